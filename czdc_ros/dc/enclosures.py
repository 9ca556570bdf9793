"""Polytopes with few vertices around a set, on which a remainder is bounded."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from czdc_ros.dc.rounding import TINY, Ball, gamma
from czdc_ros.sets import ConstrainedZonotope, inner
from czdc_ros.support.arrays import Array


class Polytope(NamedTuple):
    """Every point of the set is within `slack` of centre + edges xi, for some |xi| <= 1.

    `slack` also bounds the rounding error of a computed vertex, and `radius` is that of a box
    about `centre` that holds the set and the vertices.
    """

    centre: Array
    edges: Array
    slack: Array
    radius: Array

    @classmethod
    def of(cls, centre: Array, edges: Array, slack: Array) -> "Polytope":
        """Add the rounding of the vertices to `slack`."""
        extent, relative = np.abs(edges).sum(axis=1), gamma(len(centre))
        slack = slack + relative * (np.abs(centre) + extent + slack) + TINY
        return cls(centre, edges, slack, (extent + slack) * (1 + relative))

    def times(self, other: "Polytope") -> "Polytope":
        """Return the Cartesian product."""
        k = len(self.centre)
        edges = np.zeros((k + len(other.centre),) * 2)
        edges[:k, :k], edges[k:, k:] = self.edges, other.edges
        centre = np.concatenate([self.centre, other.centre])
        return Polytope.of(centre, edges, np.concatenate([self.slack, other.slack]))


@cache
def corners(dimension: int) -> Array:
    """Return the vertices of [-1, 1]^dimension as rows."""
    bits = np.arange(2**dimension)[:, None] >> np.arange(dimension) & 1
    result = 2.0 * bits - 1.0
    result.flags.writeable = False
    return result


def box(zonotope: ConstrainedZonotope) -> Polytope:
    """The interval hull (Proposition 1)."""
    centre, radius = Ball.around(*zonotope.interval_hull())
    return Polytope.of(centre, np.diag(radius), np.zeros(len(centre)))


def parallelotope(zonotope: ConstrainedZonotope, axes: Array | None = None) -> Polytope:
    """The tightest parallelotope with the axes that order reduction leaves (Proposition 3)."""
    edges, centre, slack = inner.rows(zonotope.parallelotope(axes))
    return Polytope.of(centre, edges, slack)


def principal(zonotope: ConstrainedZonotope) -> Polytope:
    """The tightest parallelotope along the principal axes of the factors that are free to move."""
    units, axes = _principal_axes(zonotope)
    return parallelotope(zonotope, units * axes)


def principal_normals(zonotope: ConstrainedZonotope) -> Array:
    """Return the normals of that parallelotope's faces, as rows."""
    units, axes = _principal_axes(zonotope)
    return np.asarray((axes * (units.min() / units)).T)


def _principal_axes(zonotope: ConstrainedZonotope) -> tuple[Array, Array]:
    generators, constraints = zonotope.generators, zonotope.constraint_matrix
    if len(constraints):
        constraints = constraints / (np.abs(constraints).sum(axis=1, keepdims=True) + TINY)
        fixed = np.linalg.qr(constraints.T)[0]
        generators = generators - generators @ fixed @ fixed.T
    # Scaling makes the axes independent of the states' units.
    units = np.linalg.norm(generators, axis=1, keepdims=True) + 1e-100
    scaled = generators / units
    return units, np.linalg.eigh(scaled @ scaled.T)[1]


Enclosure = Callable[[ConstrainedZonotope], Polytope]
ENCLOSURES: dict[str, tuple[Enclosure, ...]] = {
    "best": (parallelotope, box, principal),
    "box": (box,),
    "parallelotope": (parallelotope,),
}
