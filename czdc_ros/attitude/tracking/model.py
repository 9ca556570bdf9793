"""The attitude as a model for the general filter: its process and its constraint.

Every remainder is bounded on a `Region`, a ball that is known to hold the true quaternion. It takes
the place of the polytope in Lemma 1: the functions are quadratic, so the convex parts of their
eigen-splits have closed-form maxima on a ball, and no LP or vertex is needed.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from czdc_ros.attitude.evidence.strips import Region, Strips, Turn
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry._small_arrays import matrix, negated
from czdc_ros.attitude.geometry.types import AXES, MARGIN, Quaternion
from czdc_ros.dc.linearization import Linearization
from czdc_ros.filters.algorithm import Algorithm
from czdc_ros.sets import ConstrainedZonotope, inner
from czdc_ros.support.arrays import Array

HULL_AXES: list[Quaternion] = [(x, y, z, w) for x, y, z, w in np.eye(4).tolist()]
_ZERO = np.zeros(4)
# The averages move slowly, so most strips of one tick nearly repeat those of the last.
_LEAST_CUT = 0.02
# One tick's gyro error is tiny beside the cones, and merging it at once keeps the LPs small.
_LEAST_GAIN = 0.003


@cache
def algorithm(max_constraints: int, max_generators: int) -> Algorithm:
    """Algorithm 1 as it runs on cones."""
    return Algorithm(max_constraints, max_generators, 1, True, _LEAST_CUT, _LEAST_GAIN)


def zonotope(generators: Array, centre: Array, slack: float = MARGIN) -> ConstrainedZonotope:
    """Make a zonotope from the model's own numbers, without the checks of the constructor."""
    size = len(centre)
    return inner.from_rows(size, generators, centre, negated([-slack] * size))


def hull_axes(mount: Quaternion) -> list[Quaternion]:
    """The rows that give the body's quaternion, q mount^-1, from the sensor's q."""
    return [rot.multiply(axis, mount) for axis in HULL_AXES]


def right_product(q: Quaternion) -> Array:
    """The matrix of p -> p q."""
    x, y, z, w = q
    return matrix([(w, z, -y, x), (-z, w, x, y), (y, -x, w, z), (-x, -y, -z, w)], 4)


def error_axes(centre: Quaternion) -> list[Quaternion]:
    """The rows that give x, y and z of E = q centre^-1 from q."""
    return [rot.tangent(axis, centre) for axis in AXES]


def box_around(
    centre: Quaternion, across: float, along: float, angle: float, backend: str
) -> ConstrainedZonotope:
    """A first set: errors with |x|, |y| <= `across`, |z| <= `along`, w >= 0 and this `angle`."""
    sag = (1 - math.cos(min(angle, math.pi) / 2)) / 2
    generators = np.array([*error_axes(centre), centre]).T * (across, across, along, sag)
    states = zonotope(np.ascontiguousarray(generators), (1 - sag) * np.array(centre))
    return states if backend == "kernel" else states.with_backend(backend)


@dataclass(frozen=True)
class Process:
    """q -> q D `turn.rotation`, with the gyro's error inside the product.

    D' = D e / 2 for the rate error e, so D = 1 + d + r, where d is half the integral of e and
    |r| <= angle^2 / 8. With c the region's centre, q D = q + c d + (q - c)(D - 1) + c r. The third
    term is bilinear; its norm is |q - c| |D - 1|, the value of its best DC split on the two balls.

    With `in_world_axes` the error counts as a ball, boxed along the world's axes. Those of one tick
    and the next are then parallel, and the reduction merges them at no loss.
    """

    turn: Turn
    region: Region
    in_world_axes: bool

    def linearize(self, states: ConstrainedZonotope | None = None) -> Linearization:
        """The noise is a box along four orthonormal directions, remainder included."""
        turn, centre, angle = self.turn, self.region.centre, self.region.angle
        rest = turn.angle * (math.sin(min(angle, 2 * math.pi) / 4) + turn.angle / 8) + MARGIN
        after = rot.multiply(centre, turn.rotation)
        if self.in_world_axes:
            columns = [rot.tangent(axis, after, turn.angle / 2 + rest) for axis in AXES]
        else:
            to_world = rot.multiply(centre, turn.axes)
            columns = [
                rot.tangent(rot.rotate(to_world, axis), after, (half + turn.ball) / 2 + rest)
                for axis, half in zip(AXES, turn.box, strict=True)
            ]
        columns.append((after[0] * rest, after[1] * rest, after[2] * rest, after[3] * rest))
        noise = zonotope(matrix(columns, 4, True), _ZERO, 0.0)
        return Linearization(right_product(turn.rotation), _ZERO, _ZERO, noise)


def norm_constraint(region: Region) -> Strips:
    """|q|^2 - 1 = 2 c . (q - c) + |q - c|^2 is convex, so its remainder is one-sided."""
    nearest = math.cos(min(region.angle, 2 * math.pi) / 2)
    return Strips([region.centre], [nearest - MARGIN], [1 + MARGIN])
