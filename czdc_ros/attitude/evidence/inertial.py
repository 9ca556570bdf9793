"""The inertial measurement's windows, and what a standstill says of the bias.

The windows' proofs are in _inertial.pyx and the files that it includes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.config import GyroConfig
from czdc_ros.attitude.evidence._inertial import Limits, reach_windows, speed_windows
from czdc_ros.attitude.geometry.types import MARGIN, ZERO, Vector
from czdc_ros.support.arrays import Array

SIGMAS = 6
SOURCES = (
    "velocity.noise_bound and scale_bound",
    "velocity.delay_bound",
    "motion.max_speed",
    "motion.reach",
    "accel.bias_bound",
    "accel.scale_bound",
    "accel.noise_density",
    "gyro.bias_bound",
    "gyro.bias_drift",
    "gyro.gain_bound",
    "gyro.noise_bound",
    "gyro.scale_bound, coning and lost samples",
    "sampling",
)


class Box(NamedTuple):
    """Holds the gyro's bias, less gyro.bias, at `time`."""

    low: Vector
    high: Vector
    time: float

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
        middle = gyro.bias + undo @ np.add(self.low, self.high) / 2
        half = np.abs(undo) @ np.subtract(self.high, self.low) / 2 + MARGIN
        return tuple((middle - half).tolist()), tuple((middle + half).tolist())

    def within(self, bias_bound: float) -> "Box":
        """Less what lies outside the stated ball: each axis has the room that the others leave."""
        least = [max(low, -high, 0.0) ** 2 for low, high in zip(self.low, self.high, strict=True)]
        left = bias_bound**2 * (1 + MARGIN) - sum(least)
        x, y, z = (math.sqrt(max(left + own, 0.0)) for own in least)
        return self.shared(Box((-x, -y, -z), (x, y, z), self.time)) or self

    def middle(self) -> Vector:
        """The point half way between the ends."""
        (a, b, c), (x, y, z) = self.low, self.high
        return (a + x) / 2, (b + y) / 2, (c + z) / 2

    def radius(self, bias_bound: float) -> float:
        """Bound the bias' distance from the middle m, also by |b|^2 - 2 m . b + |m|^2."""
        squared = bias_bound**2
        for m, low, high in zip(self.middle(), self.low, self.high, strict=True):
            squared += m * m - 2 * min(m * low, m * high)
        in_ball = math.sqrt(max(squared, 0.0) + MARGIN * bias_bound**2)
        return min(math.dist(self.low, self.high) / 2, in_ball) + MARGIN

    def ball(self, bias_bound: float) -> tuple[Vector, float]:
        """A middle and a radius that hold the bias; the stated ball until it pays to leave it."""
        middle, radius = self.middle(), self.radius(bias_bound)
        pays = radius < bias_bound + math.hypot(*middle) / 3
        return (middle, radius) if pays else (ZERO, bias_bound)


def stated_box(gyro: GyroConfig, time: float) -> Box:
    """The box around the stated ball."""
    bound = gyro.bias_bound
    return Box((-bound, -bound, -bound), (bound, bound, bound), time)


class Window(NamedTuple):
    """Up, at the window's end, is within `angle` of `axis`.

    Across the axis, `seen` is up plus `effect` (by columns) times the bias, within `rest`.
    """

    length: float
    axis: Vector
    angle: float
    uses_velocity: bool
    fits: bool  # whether the mean is as long as the limits allow
    terms: tuple[float, ...]  # by SOURCES
    seen: Vector
    effect: Sequence[Vector]
    rest: float

    def budget(self) -> dict[str, float]:
        """The angle by its sources."""
        named = {name: term for name, term in zip(SOURCES, self.terms, strict=True) if term}
        return {**named, "remainder": max(self.angle - sum(self.terms), 0.0)}


class Carry(NamedTuple):
    """Over some blocks, up gains `effect` b + `shift`, what the gain does, and an error.

    Column j of the gain matrix moves it by `gain`[3 j : 3 j + 3] times itself, and all three by at
    most `by_gain`. Matrices are by columns. The error is bounded `across` the axis and `along` it.
    """

    effect: list[Vector]
    shift: Vector
    gain: list[Vector]
    by_gain: float
    across: float
    along: float


def windows(table: Array, limits: Limits, usable_from: float, bias: Box) -> list[Window]:
    """Every window that ends with the table, as does `bias`. Velocities count from a time on."""
    found = speed_windows(table, limits, usable_from, bias)
    return [Window(*fields) for fields in found + reach_windows(table, limits)]


def bias_at_rest(gyro: GyroConfig, length: float, turn: Vector, travel: float, end: float) -> Box:
    """A body at rest leaves the bias, the noise and the free error in the gyro's mean reading."""
    noise = SIGMAS * gyro.noise_density / math.sqrt(length) or gyro.noise_bound
    error = noise + gyro.scale_bound * travel / length + gyro.coning_bound
    error += gyro.bias_drift * length / 2 + MARGIN
    x, y, z = turn[0] / length, turn[1] / length, turn[2] / length
    return Box((x - error, y - error, z - error), (x + error, y + error, z + error), end)


def relevelling(tilt: float, step: float) -> float:
    """Bound the change of a heading error when the reference is tilted by `step`.

    It is the area of the spherical triangle of the true up and the two references, whose sides at
    the first reference are `tilt` and `step`.
    """
    sine = math.tan(tilt / 2) * math.tan(step / 2) + MARGIN
    return 2 * math.asin(sine) if sine < 1 else math.pi
