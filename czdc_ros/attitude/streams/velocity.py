"""The odometry's samples, placed in time and turned into the IMU's axes."""

import math
from collections import deque
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams._repeats import Repeats
from czdc_ros.attitude.streams.clock import GyroClock
from czdc_ros.attitude.streams.period import SECOND
from czdc_ros.attitude.streams.vectors import stale
from czdc_ros.attitude.world import mount_rotation

LONGEST_WAIT = 3 * SECOND // 2  # a velocity may come at 1 Hz, and late
_SHORTEST_WAIT = 3 * SECOND // 10
_FASTEST = 1e4  # m/s


class VelocitySample(NamedTuple):
    """The velocity of the body's origin, within `error`. Times are in the gyro's frame."""

    time_ns: int
    velocity: Vector
    error: float
    changed_ns: int  # since when the samples have been equal
    is_held: bool  # whether that is unlikely for this sensor
    moved_ns: int  # the first sample since which velocity and yaw rate are zero; else its own time


class VelocityStream:
    """Each sample waits until the gyro has reached its stamp."""

    def __init__(self, config: AttitudeConfig, frame: GyroFrame, log: FaultLog) -> None:
        self.heard = False
        self.waiting: deque[tuple[int, int, Vector, float | None]] = deque(maxlen=4096)
        self._config, self._log = config.velocity, log
        self._mount, self._max_age = mount_rotation(config), round(config.max_sample_age * SECOND)
        self._repeats = Repeats(1e-4)
        self.restart(frame)

    def restart(self, frame: GyroFrame) -> None:
        """Carry on in a new frame."""
        self._frame, self._arrived_ns, self._interval = frame, 0, math.inf
        self._placed: list[VelocitySample] = []
        self._last: VelocitySample | None = None
        self._stood = False

    @property
    def silent_ns(self) -> int:
        """For how long none has come."""
        return self._frame.time_ns - self._arrived_ns

    @property
    def is_expected(self) -> bool:
        """Whether the next one is worth waiting for."""
        wait = min(max(2.5 * self._interval, _SHORTEST_WAIT), LONGEST_WAIT)
        return self.heard and self.silent_ns <= wait

    def take(self) -> list[VelocitySample]:
        """The samples that were placed since the last call."""
        placed, self._placed = self._placed, []
        return placed

    def place_waiting(self, clock: GyroClock, before: int) -> None:
        """Place the samples whose time has come. `before` is the gyro's earlier stamp."""
        while self.waiting:
            stamp, received, velocity, yaw_rate = self.waiting[0]
            stamp = clock.place(stamp, received)
            age = clock.stamp - stamp
            if clock.stamp - clock.newest - self._max_age <= age < 0:
                if not clock.uses_receive_time:
                    self.waiting[0] = stamp, received, velocity, yaw_rate
                return
            self.waiting.popleft()
            if not math.hypot(*velocity) < _FASTEST:
                message = "velocities that are NaN, infinite or absurd are skipped"
                self._log.event("velocity", "invalid", message)
            elif abs(age) <= self._max_age:
                self._place(self._frame.time_ns - age, velocity, yaw_rate)
            elif not 0 < age <= clock.stamp - before + self._max_age:
                self._log.event("velocity", "stale", stale("velocity", age), abs(age))

    def _place(self, time_ns: int, in_body: Vector, yaw_rate: float | None) -> None:
        last, config, speed = self._last, self._config, math.hypot(*in_body)
        if last and time_ns <= last.time_ns:
            return
        velocity, stands = rot.unrotate(self._mount, in_body), speed == 0 and yaw_rate == 0
        changed = moved = time_ns
        if last:
            interval = time_ns - last.time_ns
            self._interval = max(interval, min(0.9 * self._interval, 2 * interval))
            changed = last.changed_ns if velocity == last.velocity else changed
            moved = last.moved_ns if stands and self._stood and interval < LONGEST_WAIT else moved
        # The scale errs on the true speed.
        error = (config.noise_bound + config.scale_bound * speed) / (1 - config.scale_bound)
        is_held = speed > 0 and self._repeats.count(*in_body, True) > 0
        self._last = VelocitySample(time_ns, velocity, error, changed, is_held, moved)
        self._placed.append(self._last)
        self.heard, self._stood, self._arrived_ns = True, stands, self._frame.time_ns
