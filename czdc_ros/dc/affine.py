"""The parts that every way of linearising a function shares."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from czdc_ros.dc.function import Function
from czdc_ros.dc.linearization import Linearization
from czdc_ros.dc.rounding import TINY, Ball, down, gamma, require_moderate, up
from czdc_ros.sets import ConstrainedZonotope, inner
from czdc_ros.support.arrays import Array


class Affine(NamedTuple):
    """States that a function of z = (x, w) lies in `matrix` z + [`lower`, `upper`]."""

    matrix: Array
    lower: Array
    upper: Array

    @classmethod
    def through(cls, point: Array, reach: Array, value: Ball, slopes: Ball) -> "Affine":
        """Enclose value + slopes (z - point) for |z - point| <= reach."""
        require_moderate("the state", point, reach)
        constant = value.centre - slopes.centre @ point
        error = value.radius + slopes.radius @ reach
        size = np.abs(value.centre) + np.abs(slopes.centre) @ np.abs(point) + error
        return cls(slopes.centre, *Ball(constant, error + gamma(len(point)) * size + TINY).ends())

    def plus(self, lower: Array, upper: Array) -> "Affine":
        """Add an interval."""
        return Affine(self.matrix, down(self.lower + lower), up(self.upper + upper))


@dataclass(frozen=True)
class Call:
    """A function with one step's inputs and noise set. A `series` solves an ODE."""

    function: Function
    inputs: Array
    noise: ConstrainedZonotope | None = None
    series: bool = False

    def joint(self, states: ConstrainedZonotope) -> ConstrainedZonotope:
        """Return the set of z = (x, w)."""
        return states if self.noise is None else inner.product(states, self.noise)

    def tangent(self, point: Array, reach: Array) -> Affine:
        """Enclose the exact tangent at `point`, within `reach` of it."""
        return Affine.through(point, reach, *self.function.tangent(point, self.inputs))

    def linearization(self, affine: Affine, coarse: bool = False) -> Linearization:
        """Separate the noise from the states."""
        n, (matrix, lower, upper) = len(self.function.states), affine
        result = Linearization(np.ascontiguousarray(matrix[:, :n]), lower, upper, None, coarse)
        if self.noise is None:
            return result
        return with_noise(result, self.noise.affine_map(matrix[:, n:]))


def with_noise(linear: Linearization, noise: ConstrainedZonotope) -> Linearization:
    """Add a set to a linearisation. A box joins the interval, which saves generators."""
    if linear.noise is not None:
        return linear._replace(noise=linear.noise.minkowski_sum(noise))
    if noise.n_constraints or (np.count_nonzero(noise.generators, axis=0) > 1).any():
        return linear._replace(noise=noise)
    lower, upper = noise.interval_hull()
    return linear._replace(lower=down(linear.lower + lower), upper=up(linear.upper + upper))


def rough_box(zonotope: ConstrainedZonotope) -> Ball:
    """Return a box around the set that ignores its constraints, and so needs no LP."""
    matrix, offset, slack = (rows[: zonotope.dimension] for rows in inner.rows(zonotope))
    return Ball(offset, (np.abs(matrix).sum(axis=1) + slack) * (1 + gamma(matrix.shape[1])))
