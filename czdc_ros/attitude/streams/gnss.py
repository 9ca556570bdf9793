"""The satellite receiver's samples, placed in time and attached to the ends of blocks."""

import math
from collections import deque
from typing import NamedTuple

from geographiclib.geodesic import Geodesic

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import ZERO, Vector
from czdc_ros.attitude.health import FaultLog, rounded_up
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams._repeats import Repeats
from czdc_ros.attitude.streams.block import Block, Reading, nearest
from czdc_ros.attitude.streams.clock import GyroClock
from czdc_ros.attitude.streams.period import SECOND
from czdc_ros.attitude.streams.waiting import LONGEST_WAIT, MOST_WAITING, due

_LATEST = 11 * SECOND // 10  # a sample may arrive this late
_SPACING = {"velocity": 0.18, "fix": 0.45}  # s; closer samples add little but cost
_REPEATED = 1.05  # s, for which a logger may repeat a sample under new stamps
_FASTEST = 1e4  # m/s


class Sample(NamedTuple):
    """East, north and up in m/s; or latitude, longitude and altitude. The last may be NaN."""

    time: float
    vector: Vector


class Channel:
    """The velocities, or the fixes. `held_for` is for how long they have repeated one value."""

    def __init__(self, name: str, limit: str, bound: float, delay: float) -> None:
        self.name, self.limit, self.bound, self.delay = name, limit, bound, round(delay * SECOND)
        self.waiting: deque[tuple[int, int, Vector]] = deque(maxlen=MOST_WAITING)
        self.repeats = Repeats(0.0)
        self.restart()

    def restart(self) -> None:
        """Carry on in a new frame."""
        self.placed: deque[Sample] = deque(maxlen=MOST_WAITING)
        self.last: Sample | None = None  # with a value of its own
        self.time = self.attached = -math.inf
        self.interval, self.held_for, self.is_held = math.inf, 0.0, False

    def place(self, time: float, vector: Vector) -> None:
        """Keep a sample, unless it is a copy of the one before."""
        last = self.last
        if time <= self.time:
            return
        self.interval = time - self.time
        self.time, is_moving = time, self.name == "velocity" and any(vector[:2])
        self.is_held = is_moving and self.repeats.count(vector[0], vector[1], 0.0, True) > 0
        if last and last.vector[:2] == vector[:2] and any(vector[:2]):
            self.held_for = time - last.time
            if self.held_for < _REPEATED:
                return
        else:
            self.last, self.held_for = Sample(time, vector), 0.0
        self.placed.append(Sample(time, vector))


class GnssStream:
    """A sample that the receiver itself doubts is withheld."""

    def __init__(self, config: AttitudeConfig, frame: GyroFrame, log: FaultLog) -> None:
        gnss, self.heard, self._log = config.gnss, False, log
        self.velocities = Channel(
            "velocity", "gnss.velocity_bound", gnss.velocity_bound, gnss.delay
        )
        self.fixes = Channel("fix", "gnss.position_bound", gnss.position_bound, 0.0)
        self._doubt = gnss.delay_bound + config.gyro.delay_bound
        self._max_age = max(round(config.max_sample_age * SECOND), _LATEST) + abs(
            self.velocities.delay
        )
        self.restart(frame)

    def restart(self, frame: GyroFrame) -> None:
        """Carry on in a new frame."""
        self._frame, self._arrived_ns = frame, 0
        self._earlier: Sample | None = None  # the fix before those that are placed
        self._place: Vector | None = None  # of the last fix that was attached
        self._way = ZERO  # to it, in m east and north
        self.velocities.restart()
        self.fixes.restart()

    @property
    def is_waiting(self) -> bool:
        """Whether there are samples to place."""
        return bool(self.velocities.waiting or self.fixes.waiting)

    @property
    def is_overdue(self) -> bool:
        """Whether none has come for too long."""
        return self._frame.time_ns - self._arrived_ns > LONGEST_WAIT + _LATEST * (
            not self._arrived_ns
        )

    def add(
        self, channel: Channel, stamp: int, received: int, vector: Vector, accuracy: float | None
    ) -> None:
        """Take a sample of either kind. A time of zero is unset, and stays so."""
        x, y, z = vector
        is_possible = abs(x) <= 90 and abs(y) <= 360 and (x or y)
        if channel is self.velocities:
            is_possible = math.hypot(x, y) < _FASTEST
        if not channel.bound:
            return
        if accuracy == math.inf:
            self._log.event(
                "gnss", "no_fix", "the receiver has no fix, so its samples are withheld"
            )
        elif not is_possible:
            message = f"a {channel.name} of the receiver is NaN or impossible, and is skipped"
            self._log.event("gnss", "invalid", message)
        elif accuracy is not None and accuracy > channel.bound:
            message = (
                f"the receiver gives its {channel.name} an accuracy of {accuracy:.3g}, worse than"
                f" {channel.limit}, so it is withheld; if that is usual, raise the limit"
            )
            remedy = ((channel.limit, rounded_up(4 * accuracy)),)
            self._log.event("gnss", "accuracy", message, accuracy, remedy)
        else:
            times = stamp and stamp - channel.delay, received and received - channel.delay
            channel.waiting.append((*times, (x, y, z if abs(z) < 1e6 else math.nan)))

    def place_waiting(self, clock: GyroClock, before: int) -> None:
        """Place the samples whose time has come. `before` is the gyro's earlier stamp."""
        for channel in (self.velocities, self.fixes):
            for age, vector in due(
                channel.waiting, clock, before, self._max_age, "gnss", self._log
            ):
                channel.place((self._frame.time_ns - age) * 1e-9, vector)
                self.heard, self._arrived_ns = True, self._frame.time_ns

    def in_step(self, time_ns: int, step_ns: int) -> int | None:
        """The nearest time on a grid of about that step, on which the next velocities may lie."""
        last, interval = self.velocities.time * SECOND, self.velocities.interval * SECOND
        if not (interval < LONGEST_WAIT and abs(time_ns - last) < 2 * LONGEST_WAIT):
            return None
        step = interval / max(int(interval / step_ns + 0.1), 1)
        return round(last + round((time_ns - last) / step) * step)

    def attach(self, blocks: list[Block]) -> None:
        """Give the blocks the samples that they have reached."""
        velocities, fixes, now = self.velocities, self.fixes, blocks[-1].time
        while velocities.placed and velocities.placed[0].time <= now:
            time, vector = velocities.placed.popleft()
            block = nearest(blocks, time)
            if block.time - velocities.attached >= _SPACING["velocity"]:
                velocities.attached = block.time
                block.gnss_velocity = Reading(vector, self._doubt + abs(block.time - time))
        while fixes.placed and fixes.placed[0].time <= now:
            earlier, self._earlier = self._earlier, fixes.placed.popleft()
            block = nearest(blocks, self._earlier.time, before=True)
            if block.time - fixes.attached >= _SPACING["fix"]:
                self._attach_fix(block, earlier or self._earlier, self._earlier)

    def _attach_fix(self, block: Block, earlier: Sample, later: Sample) -> None:
        """On the line between two fixes, as the way made since the first."""
        before, after = block.time - earlier.time, later.time - block.time
        if not after:
            before = 0.0
        if not (min(before, after) >= 0 and before <= LONGEST_WAIT * 1e-9):
            return
        (a, b, _), (x, y, height), share = (
            earlier.vector,
            later.vector,
            after / (before + after or 1),
        )
        place = x + share * (a - x), y + share * math.remainder(b - y, 360), height
        east, north, _ = self._way
        if self._place is not None:
            line = Geodesic.WGS84.Inverse(*self._place[:2], *place[:2])
            turn = math.remainder(line["azi2"] - line["azi1"], 360)
            bearing = math.radians(line["azi1"] + turn / 2)
            way = line["s12"] * (1 + (0.0 if math.isnan(height) else height) / Geodesic.WGS84.a)
            east, north = east + way * math.sin(bearing), north + way * math.cos(bearing)
        self._place, self._way, self.fixes.attached = place, (east, north, height), block.time
        block.fix = Reading(self._way, self._doubt, before, after)
