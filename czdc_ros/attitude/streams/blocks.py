"""Cuts the time into blocks for the inertial measurement, at the stamps of the velocities."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import ZERO
from czdc_ros.attitude.streams._gyro_frame import BLOCK_WIDTH, GyroFrame, Integrals
from czdc_ros.attitude.streams.period import SECOND
from czdc_ros.attitude.streams.velocity import VelocitySample, VelocityStream
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.support.arrays import Array

_SHORTEST = 95_000_000  # ns
_KEPT = 136  # blocks: enough for the longest window
_FIRST_WAIT = SECOND // 10  # in the first seconds, for a velocity that may be on its way


class Cut(NamedTuple):
    """The end of a block. `table` is valid until the next; with one row, a new chain starts."""

    table: Array
    sample: VelocitySample | None


class Blocks:
    """Without velocities, blocks end at regular times."""

    def __init__(self, config: AttitudeConfig, frame: GyroFrame, velocity: VelocityStream) -> None:
        gyro = config.gyro
        jitter = gyro.delay_bound if gyro.delay_varies and not config.constant_dt else 0.0
        self.integrals = Integrals(frame, 1.1 * gyro.gap_tolerance, jitter)
        self._config, self._frame, self._velocity = config, frame, velocity
        self._arm = rot.unrotate(mount_rotation(config), config.mount.xyz)
        self._delay = round(config.velocity.delay_bound * SECOND)
        self._shortest = max(_SHORTEST, self._delay)
        # With no limit on the motion, a block is worth nothing that ends without a velocity.
        needed = not (config.motion.max_speed or config.motion.reach)
        self._wait = needed * min(round(config.max_sample_age * SECOND) + self._shortest, SECOND)
        self._table = np.empty((2 * _KEPT, BLOCK_WIDTH))
        self._rows = self._chain = 0
        self._samples: deque[VelocitySample] = deque(maxlen=4096)

    def restart(self) -> None:
        """Forget the blocks so far."""
        self._rows = 0

    def cuts(self) -> Iterator[Cut]:
        """The blocks that have become whole."""
        integrals, samples = self.integrals, self._samples
        if integrals.chain != self._chain:
            self._rows, self._chain = 0, integrals.chain
        samples.extend(self._velocity.take())
        end = integrals.end_ns if self._chain else -1
        while samples and samples[0].time_ns + self._delay <= end:
            sample = samples.popleft()
            if sample.time_ns >= max(self._earliest(), integrals.start_ns + self._delay):
                yield from self._cut(sample.time_ns, sample)
        if not (samples or self._velocity.is_expected):
            end -= max(self._wait, _FIRST_WAIT if end < 2 * SECOND else 0)
            if end >= self._earliest():
                yield from self._cut(end, None)

    def _earliest(self) -> int:
        return self.integrals.cut_ns + (self._shortest if self._rows else 0)

    def _cut(self, time_ns: int, sample: VelocitySample | None) -> Iterator[Cut]:
        if self._rows == len(self._table):
            self._table[:_KEPT], self._rows = self._table[_KEPT:], _KEPT
        velocity, error = (sample.velocity, sample.error) if sample else (ZERO, math.inf)
        row = self._table[self._rows]
        if self.integrals.cut(time_ns, row, velocity, error, self._arm, self._delay):
            self._rows += 1
            yield Cut(self._table[: self._rows], sample)
