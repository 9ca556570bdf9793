"""Finds stops in the odometry's sums, which dust and dither do not move."""

import math
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.streams.waiting import LONGEST_WAIT

_STEPS = 4  # of the resolution, within which the sums of a stop stay
_DUST, _COARSEST = 1e-9, 0.02  # rad; a lone step between these shows a coarser encoder


class Stop(NamedTuple):
    """The sums have stood since `start`, and the body has turned by at most `hidden` meanwhile."""

    start: float
    hidden: float


class Stops:
    """Each sample either extends the stop or begins the next one, which may be of no length."""

    def __init__(self, config: AttitudeConfig) -> None:
        self._resolution, self._radius = config.velocity.resolution, config.motion.turn_radius
        self._tick, self._turns = math.inf, (math.inf, math.inf)
        self._start = self._time = -math.inf
        self._sums = 0.0, 0.0, 0.0, 0.0  # of the travel along x, y and z, and of the turn
        self._low = self._high = [0.0] * 4

    def add(self, time: float, velocity: Vector, yaw_rate: float | None) -> Stop:
        """Take a sample, which stands for the interval up to its time."""
        dt, self._time = time - self._time, time
        if self._radius:
            yaw_rate = 0.0
        if yaw_rate is None or not (math.isfinite(yaw_rate) and dt < LONGEST_WAIT * 1e-9):
            return self._begin(time)
        self._learn(abs(yaw_rate) * dt)
        step = max(self._resolution, self._tick if self._tick < _COARSEST else 0.0)
        (x, y, z, yaw), (a, b, c) = self._sums, velocity
        self._sums = x + a * dt, y + b * dt, z + c * dt, yaw + yaw_rate * dt
        self._low, self._high = (
            [*map(min, self._low, self._sums)],
            [*map(max, self._high, self._sums)],
        )
        travel, turn = math.dist(self._low[:3], self._high[:3]), self._high[3] - self._low[3]
        if max(travel, turn) > max(_STEPS * self._resolution, 2 * step, _DUST):
            return self._begin(time)
        # Rolling over uneven ground tilts the body, by about a radian for each metre.
        if self._radius:
            return Stop(self._start, (travel + step) / self._radius + travel)
        return Stop(self._start, turn + step + travel)

    def _begin(self, time: float) -> Stop:
        self._start = self._time = time
        self._sums, self._low, self._high = (0.0, 0.0, 0.0, 0.0), [0.0] * 4, [0.0] * 4
        return Stop(time, 0.0)

    def _learn(self, turn: float) -> None:
        (first, second), self._turns = self._turns, (self._turns[1], turn)
        if max(first, turn) < _DUST < second:
            self._tick = min(self._tick, second)
