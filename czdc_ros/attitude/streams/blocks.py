"""Cuts the time into blocks for the inertial measurement, at the stamps of the velocities."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.streams._gyro_frame import GyroFrame, Integrals
from czdc_ros.attitude.streams.block import Block, Reading, nearest
from czdc_ros.attitude.streams.gnss import GnssStream
from czdc_ros.attitude.streams.velocity import VelocitySample, VelocityStream

_SHORTEST, _USUAL, _RECENT = 95_000_000, 100_000_000, 1_900_000_000  # ns
_KEPT = 820  # blocks: enough for the longest baseline
_PIECE = 0.47  # s
_SETTLING = 0.15  # s for which a body may rock after its wheels have stopped, or before they turn
PROMISED = -1.0  # as the start of a stop: gyro.still_at_start


class Piece(NamedTuple):
    """About half a second of blocks, after the one in `start`. All or none lie in one stop."""

    start: Block
    blocks: list[Block]
    stop: float | None  # its start
    hidden: float  # rad by which the body may have turned in the stop so far


class Blocks:
    """`list` has the recent ones, with no time between them. The first only marks the start."""

    def __init__(
        self,
        config: AttitudeConfig,
        frame: GyroFrame,
        velocity: VelocityStream,
        gnss: GnssStream,
        at_start: bool,
    ) -> None:
        gyro, self._velocity, self._gnss = config.gyro, velocity, gnss
        jitter = gyro.delay_bound if gyro.delay_varies and not config.constant_dt else 0.0
        until_next, tolerance = gyro.holds == "until_next", 1.1 * gyro.gap_tolerance
        self.integrals = Integrals(frame, tolerance, jitter, gyro.delay_bound, until_next)
        self.list: list[Block] = []
        self._frame, self._doubt = frame, config.velocity.delay_bound + gyro.delay_bound
        self._promised = gyro.still_at_start if at_start else 0.0
        self._has_stops, self._decided = config.velocity.standstill, -math.inf
        self._open: deque[Block] = deque()  # in no piece yet, after the last that is

    def cuts(self) -> Iterator[VelocitySample | None]:
        """Add each block that has become whole, and yield the velocity at its end."""
        integrals, samples = self.integrals, self._velocity.placed
        end = integrals.end_ns
        if end < 0:
            return
        if not self.list and (self._cut(integrals.cut_ns) or self._cut(end)):
            yield None
        while self.list and samples and samples[0].time_ns <= end:
            sample = samples.popleft()
            yield from self._fill(sample.time_ns - _SHORTEST)
            is_new = sample.time_ns >= integrals.cut_ns + _SHORTEST and self._cut(sample.time_ns)
            block = nearest(self.list, sample.time_ns * 1e-9)
            offset = abs(block.time - sample.time_ns * 1e-9)
            if block.velocity is None and offset < _USUAL * 1e-9:
                block.velocity = Reading(sample.velocity, self._doubt + offset)
            if is_new:
                self._mark(sample)
                yield sample
        if not (samples or self._velocity.is_expected):
            yield from self._fill(end)

    def pieces(self) -> Iterator[Piece]:
        """Those of whose blocks it is known by now whether they lie in a stop."""
        waits, blocks = self._has_stops and self._velocity.is_expected, self._open
        while len(blocks) > 1:
            start, taken, stop = blocks[0], list[Block](), blocks[1].stop and blocks[1].stop[0]
            for n in range(1, len(blocks)):
                block = blocks[n]
                if waits and block.time > self._decided:
                    return
                if (block.stop and block.stop[0]) != stop:
                    break
                taken.append(block)
                if block.time - start.time >= _PIECE:
                    break
            else:
                return
            for _ in taken:
                blocks.popleft()
            last = taken[-1]
            yield Piece(
                start, taken, stop, last.stop[1] + start.sway + last.sway if last.stop else 0.0
            )

    def _fill(self, until: int) -> Iterator[None]:
        """With no odometry, in step with the receiver's velocities if there are any."""
        while self.integrals.cut_ns + _SHORTEST <= until:
            time = max(self.integrals.cut_ns + _USUAL, self._frame.time_ns - _RECENT)
            in_step = None if self._velocity.is_expected else self._gnss.in_step(time, _USUAL)
            if (in_step or 0) > until or not self._cut(in_step or min(time, until)):
                return
            yield None

    def _cut(self, time_ns: int) -> bool:
        fields = self.integrals.cut(time_ns)
        if fields is not None:
            block = Block(fields)
            block.stop = (PROMISED, 0.0) if block.time <= self._promised else None
            self.list.append(block)
            self._open.append(block)
            if len(self.list) > _KEPT + 64:
                del self.list[:64]
        return fields is not None

    def _mark(self, sample: VelocitySample) -> None:
        """A stop's edges do not count: the stamps may be off, and the body may rock."""
        edge = _SETTLING + self._doubt
        self._decided = sample.time_ns * 1e-9 - edge
        for block in self._open if sample.stop.start < self._decided else ():
            inside = sample.stop.start + edge <= block.time - block.length
            if inside and block.time <= self._decided and block.stop is None:
                block.stop = sample.stop
