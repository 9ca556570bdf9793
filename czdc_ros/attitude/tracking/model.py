"""The attitude as a model for the general filter: its process, measurements and constraint.

Every remainder is bounded on a `Region`, a ball that is known to hold the true quaternion. It takes
the place of the polytope in Lemma 1: the functions are quadratic, so the convex parts of their
eigen-splits have closed-form maxima on a ball, and no LP or vertex is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from czdc_ros.arrays import Array
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry._small_arrays import matrix, negated
from czdc_ros.attitude.geometry.types import AXES, MARGIN, Quaternion, Vector
from czdc_ros.dc.linearization import Linearization
from czdc_ros.sets import ConstrainedZonotope

HULL_AXES: list[Quaternion] = [(x, y, z, w) for x, y, z, w in np.eye(4).tolist()]
_ZERO = np.zeros(4)


class Turn(NamedTuple):
    """The rotation that the gyro measured over a tick.

    The true one is D `rotation`, where D turns by at most `angle`. The integral of the rate error,
    in the body's frame at the tick's start, lies in a box with half widths `box` along `axes`,
    plus a ball of radius `ball`.
    """

    rotation: Quaternion
    angle: float
    axes: Quaternion
    box: Vector
    ball: float


class Region(NamedTuple):
    """The unit quaternions within a rotation of `angle` from `centre`, with its sign."""

    centre: Quaternion
    angle: float

    def turned(self, turn: Turn) -> "Region":
        """Where the region is after the turn."""
        centre = rot.normalize(rot.multiply(self.centre, turn.rotation))
        return Region(centre, self.angle + turn.angle + MARGIN)


class Strips(NamedTuple):
    """A relation that is linear already: `lower` <= `rows` x <= `upper`."""

    rows: list[tuple[float, ...]]
    lower: list[float]
    upper: list[float]

    def joined(self, other: "Strips") -> "Strips":
        """Both relations at once."""
        return Strips(self.rows + other.rows, self.lower + other.lower, self.upper + other.upper)

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Restate the strips as a relation; there is no remainder."""
        rows = matrix(self.rows, states.dimension)
        return Linearization(rows, negated(self.upper), negated(self.lower))


def zonotope(generators: Array, centre: Array, slack: float = MARGIN) -> ConstrainedZonotope:
    """Make a zonotope from the model's own numbers, without the checks of the constructor."""
    size = len(centre)
    return ConstrainedZonotope._from_rows(size, generators, centre, negated([-slack] * size))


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


class Process(NamedTuple):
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
        turn, (centre, angle) = self.turn, self.region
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


def cone_strips(aligned: Quaternion, normals: tuple[Vector, ...], angle: float) -> Strips:
    """Strips for: a body vector, turned into the world, is within `angle` of its reference.

    `aligned` is any attitude that takes the vector exactly there, and `normals` are unit vectors
    normal to the reference. The error q aligned^-1 moves the reference by twice the arc sine of its
    part normal to it. That part is linear in q, so there is no remainder, for q or for -q.
    """
    half = math.sin(min(angle, math.pi) / 2) + MARGIN
    count = len(normals)
    return Strips([rot.tangent(n, aligned) for n in normals], [-half] * count, [half] * count)


def east_angle(between: float, up_angle: float, field_angle: float) -> float:
    """Bound the error of field x up, given the two errors and the angle `between` the two.

    The true normal n is normal to both true vectors, so its products with the measured ones are at
    most the sines of their errors. That confines n's part in the measured plane to a parallelogram.
    """
    if not up_angle + field_angle < min(between, math.pi - between):
        return math.pi
    a, b = math.sin(up_angle), math.sin(field_angle)
    corner = math.sqrt(a * a + b * b + 2 * a * b * abs(math.cos(between)))
    return double_asin((corner + MARGIN) / math.sin(between)) / 2 if corner < 1 else math.pi


def double_asin(sine: float) -> float:
    """The rotation whose quaternion has a part of this size, rounded up; 2 pi if none has."""
    sine += MARGIN
    return 2 * math.asin(sine) if sine < 1 else 2 * math.pi


def component_strips(
    region: Region, reference: Vector, axes: list[Vector], readings: Vector, bound: float
) -> Strips:
    """Strips for the quadratic measurement: reference . R(q) axis = reading, within `bound`.

    With q = (v, w) c, p = R(c) axis and |q| = 1, the left side is r . p + 2 w v . (p x r) plus the
    quadratic form 2 (v . p)(v . r) - 2 |v|^2 r . p. Its eigenvalues lie in -r . p +- |r|, which
    bounds the positive and the negative part of its split. Rows that cannot cut are left out.
    """
    centre, half = region.centre, min(region.angle, math.pi) / 2
    sine, sag = math.sin(half), 1 - math.cos(half)
    length = math.hypot(*reference)
    rows, lower, upper = strips = Strips([], [], [])
    for axis, reading in zip(axes, readings, strict=True):
        p = rot.rotate(centre, axis)
        predicted = p[0] * reference[0] + p[1] * reference[1] + p[2] * reference[2]
        gradient = rot.vector_product(p, reference)
        reach = 2 * sine * math.hypot(*gradient)
        width = bound + reach * sag + MARGIN * (length + bound)
        low = reading - predicted - width - (length - predicted) * sine * sine
        high = reading - predicted + width + (length + predicted) * sine * sine
        if low > -reach or high < reach:
            rows.append(rot.tangent(gradient, centre, 2))
            lower.append(low)
            upper.append(high)
    return strips
