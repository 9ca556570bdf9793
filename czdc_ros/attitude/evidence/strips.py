"""Measurements as strips on the quaternion."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.evidence.cones import east_angle
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry._small_arrays import matrix, negated
from czdc_ros.attitude.geometry.types import MARGIN, Quaternion, Vector, double_asin
from czdc_ros.dc.linearization import Linearization
from czdc_ros.sets import ConstrainedZonotope


@dataclass(frozen=True)
class Turn:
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


@dataclass(frozen=True)
class Region:
    """The unit quaternions within a rotation of `angle` from `centre`, with its sign."""

    centre: Quaternion
    angle: float

    def turned(self, turn: Turn) -> "Region":
        """Where the region is after the turn."""
        centre = rot.normalize(rot.multiply(self.centre, turn.rotation))
        return Region(centre, self.angle + turn.angle + MARGIN)


@dataclass(frozen=True)
class Strips:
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


class Reading(NamedTuple):
    """A sample of the quadratic measurement, each axis within `bound`."""

    reference: Vector
    axes: list[Vector]  # the sensor's axes when it was read, in the present body frame
    values: Vector
    bound: float


def cone_strips(aligned: Quaternion, normals: tuple[Vector, ...], angle: float) -> Strips:
    """Strips for: a body vector, turned into the world, is within `angle` of its reference.

    `aligned` is any attitude that takes the vector exactly there, and `normals` are unit vectors
    normal to the reference. The error q aligned^-1 moves the reference by twice the arc sine of its
    part normal to it. That part is linear in q, so there is no remainder, for q or for -q.
    """
    half = math.sin(min(angle, math.pi) / 2) + MARGIN
    count = len(normals)
    return Strips([rot.tangent(n, aligned) for n in normals], [-half] * count, [half] * count)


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
    strips = Strips([], [], [])
    for axis, reading in zip(axes, readings, strict=True):
        p = rot.rotate(centre, axis)
        predicted = p[0] * reference[0] + p[1] * reference[1] + p[2] * reference[2]
        gradient = rot.vector_product(p, reference)
        reach = 2 * sine * math.hypot(*gradient)
        width = bound + reach * sag + MARGIN * (length + bound)
        low = reading - predicted - width - (length - predicted) * sine * sine
        high = reading - predicted + width + (length + predicted) * sine * sine
        if low > -reach or high < reach:
            strips.rows.append(rot.tangent(gradient, centre, 2))
            strips.lower.append(low)
            strips.upper.append(high)
    return strips


def two_vector_region(first: Reading, second: Reading) -> Region | None:
    """The region within the cone of one vector and the cone of the normal to both.

    The two axes are perpendicular, so the cones bound x^2 + y^2 and y^2 + z^2 of the error.
    """
    vectors, angles = [], []
    for r in (first, second):
        x, y, z = (np.array(r.values) @ np.array(r.axes)).tolist()
        vectors.append((x, y, z))
        angles.append(double_asin(math.sqrt(3) * r.bound / math.hypot(*r.reference)) / 2)
    across = east_angle(rot.angle(vectors[0], vectors[1]), *angles)
    # The margin allows for the normal of two references that are as little as 1e-3 apart.
    sine = math.hypot(math.sin(angles[0] / 2), math.sin(across / 2)) + 1e-9
    if sine > 0.7 or not 1e-3 < rot.angle(first.reference, second.reference) < math.pi - 1e-3:
        return None
    level = rot.align(vectors[0], first.reference)
    normal = rot.rotate(level, rot.normal(vectors[0], vectors[1]))
    wanted = rot.normal(first.reference, second.reference)
    axis = rot.normal(wanted, rot.vector_product(first.reference, wanted))
    turn = math.atan2(np.dot(rot.vector_product(normal, wanted), axis), np.dot(normal, wanted))
    return Region(rot.multiply(rot.about(axis, turn), level), double_asin(sine))
