"""Boxes that hold the gyro's bias, and what a body at rest says of it."""

import math
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.config import GyroConfig
from czdc_ros.attitude.evidence.gyro import earth_rate
from czdc_ros.attitude.evidence.lemma import Bias
from czdc_ros.attitude.evidence.limits import SIGMAS
from czdc_ros.attitude.geometry.types import MARGIN, ZERO, Vector


class Box(NamedTuple):
    """Holds the gyro's bias, less gyro.bias, at `time`."""

    low: Vector
    high: Vector
    time: float

    @classmethod
    def around(cls, middle: Vector, half: float, time: float) -> "Box":
        """A cube."""
        x, y, z = middle
        return cls((x - half, y - half, z - half), (x + half, y + half, z + half), time)

    def at(self, time: float, bias_drift: float) -> "Box":
        """The box at another time."""
        (a, b, c), (x, y, z), d = self.low, self.high, bias_drift * abs(time - self.time)
        return Box((a - d, b - d, c - d), (x + d, y + d, z + d), time)

    def shared(self, other: "Box") -> "Box | None":
        """The intersection with a box of the same time, if there is one."""
        (a, b, c), (x, y, z) = map(max, self.low, other.low), map(min, self.high, other.high)
        return Box((a, b, c), (x, y, z), self.time) if a <= x and b <= y and c <= z else None

    def before_correction(self, gyro: GyroConfig) -> tuple[Vector, Vector]:
        """The ends of a box that holds the bias of the raw readings."""
        undo = np.linalg.inv(np.reshape(gyro.gain, (3, 3)))
        middle = gyro.bias + undo @ self.middle()
        half = np.abs(undo) @ np.subtract(self.high, self.low) / 2 + MARGIN
        return tuple((middle - half).tolist()), tuple((middle + half).tolist())

    def norms(self) -> tuple[float, float]:
        """The least and the largest in the box."""
        (a, b, c), (x, y, z) = self.low, self.high
        least = math.hypot(max(a, -x, 0), max(b, -y, 0), max(c, -z, 0))
        return least, math.hypot(max(-a, x), max(-b, y), max(-c, z))

    def within(self, limit: float) -> "Box | None":
        """Less what lies outside a ball: each axis has the room that the others leave."""
        least = [max(low, -high, 0.0) ** 2 for low, high in zip(self.low, self.high, strict=True)]
        left = limit**2 * (1 + MARGIN) - sum(least)
        x, y, z = (math.sqrt(max(left + own, 0.0)) for own in least)
        return self.shared(Box((-x, -y, -z), (x, y, z), self.time)) if left >= 0 else None

    def halves(self, axis: int) -> tuple["Box", "Box"]:
        """Cut across an axis."""
        (a, b, c), (x, y, z) = (
            (*end[:axis], self.middle()[axis], *end[axis + 1 :]) for end in (self.high, self.low)
        )
        return Box(self.low, (a, b, c), self.time), Box((x, y, z), self.high, self.time)

    def middle(self) -> Vector:
        """The point half way between the ends."""
        (a, b, c), (x, y, z) = self.low, self.high
        return (a + x) / 2, (b + y) / 2, (c + z) / 2

    def bias(self, limit: float) -> Bias:
        """About the box's middle m, or about zero until it pays to leave the ball of this radius.

        The distance from m is also bounded by |b|^2 - 2 m . b + |m|^2.
        """
        (a, b, c), (x, y, z), middle = self.low, self.high, self.middle()
        squared = limit * limit * (1 + MARGIN)
        for m, low, high in zip(middle, self.low, self.high, strict=True):
            squared += m * m - 2 * min(m * low, m * high)
        radius = min(math.dist(self.low, self.high) / 2, math.sqrt(max(squared, 0.0))) + MARGIN
        if radius < limit + math.hypot(*middle) / 3:
            return Bias(middle, ((x - a) / 2, (y - b) / 2, (z - c) / 2), radius)
        return Bias(ZERO, (max(-a, x), max(-b, y), max(-c, z)), limit)


def stated_box(limit: float, time: float) -> Box:
    """The box around the stated ball."""
    return Box.around(ZERO, limit, time)


def noise_at_rest(gyro: GyroConfig, length: float) -> float:
    """Bound each axis of the noise's mean."""
    return SIGMAS * gyro.noise_density / math.sqrt(length) or gyro.noise_bound


def error_at_rest(gyro: GyroConfig, length: float, travel: float, unseen: float) -> float:
    """Bound each axis of the gyro's mean reading less its last bias, but for the noise.

    `travel` is the integral of the readings' norm. `unseen` is the turn that the odometry may hide
    or the gyro may have lost, which like the Earth's is read with the gain's error.
    """
    turn = (earth_rate(gyro) + unseen / length) * (1 + math.sqrt(3) * gyro.gain_bound)
    error = turn + gyro.scale_bound * travel / length + gyro.coning_bound
    return error + gyro.bias_drift * length / 2 + MARGIN
