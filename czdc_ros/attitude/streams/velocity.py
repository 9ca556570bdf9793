"""The odometry's samples, placed in time and turned into the IMU's axes."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams._repeats import Repeats
from czdc_ros.attitude.streams.clock import GyroClock
from czdc_ros.attitude.streams.period import SECOND
from czdc_ros.attitude.streams.stops import Stop, Stops
from czdc_ros.attitude.streams.waiting import LONGEST_WAIT, MOST_WAITING, due
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.errors import InputError

Pose = tuple[float, ...]

_SHORTEST_WAIT = 3 * SECOND // 10
_FASTEST = 1e4  # m/s
_DUST = 1e-9  # m/s


class VelocitySample(NamedTuple):
    """The velocity of the body's origin, within `error`. Times are in the gyro's frame."""

    time_ns: int
    velocity: Vector
    error: float
    changed_ns: int  # since when the samples have been equal
    is_held: bool  # whether that is unlikely for this sensor
    stop: Stop
    pose: Pose | None  # of the same message


def checked_pose(pose: Sequence[float]) -> Pose:
    """Raises InputError."""
    try:
        x, y, z, a, b, c, d = map(float, pose)
    except (TypeError, ValueError):
        raise InputError(f"pose must be x, y, z and a quaternion, got {pose!r}") from None
    return x, y, z, a, b, c, d


class VelocityStream:
    """`placed` has the samples that the gyro has reached."""

    def __init__(self, config: AttitudeConfig, frame: GyroFrame, log: FaultLog) -> None:
        self.heard = False
        self.waiting: deque[tuple[int, int, tuple[Vector, float | None, Pose | None]]]
        self.waiting = deque(maxlen=MOST_WAITING)
        self._config, self._log = config, log
        self._mount, self._max_age = mount_rotation(config), round(config.max_sample_age * SECOND)
        self._repeats = Repeats(1e-4)
        self.restart(frame)

    def restart(self, frame: GyroFrame) -> None:
        """Carry on in a new frame."""
        self.placed: deque[VelocitySample] = deque(maxlen=MOST_WAITING)
        self._frame, self._arrived_ns, self._interval = frame, 0, math.inf
        self._last: VelocitySample | None = None
        self._stops = Stops(self._config)

    @property
    def is_overdue(self) -> bool:
        """Whether none has come for too long."""
        return self._frame.time_ns - self._arrived_ns > LONGEST_WAIT

    @property
    def is_expected(self) -> bool:
        """Whether the next one is worth waiting for."""
        wait = min(max(2.5 * self._interval, _SHORTEST_WAIT), LONGEST_WAIT)
        return self.heard and self._frame.time_ns - self._arrived_ns <= wait

    def place_waiting(self, clock: GyroClock, before: int) -> None:
        """Place the samples whose time has come. `before` is the gyro's earlier stamp."""
        for age, sample in due(self.waiting, clock, before, self._max_age, "velocity", self._log):
            if math.hypot(*sample[0]) < _FASTEST:
                self._place(self._frame.time_ns - age, *sample)
            else:
                message = "velocities that are NaN, infinite or absurd are skipped"
                self._log.event("velocity", "invalid", message)

    def _place(
        self, time_ns: int, in_body: Vector, yaw_rate: float | None, pose: Pose | None
    ) -> None:
        last, config, speed = self._last, self._config.velocity, math.hypot(*in_body)
        if last and time_ns <= last.time_ns:
            return
        velocity, changed = rot.unrotate(self._mount, in_body), time_ns
        if last:
            interval = time_ns - last.time_ns
            self._interval = max(interval, min(0.9 * self._interval, 2 * interval))
            changed = last.changed_ns if velocity == last.velocity else changed
        # The scale errs on the true speed.
        error = (config.noise_bound + config.scale_bound * speed) / (1 - config.scale_bound)
        is_held = speed > _DUST and self._repeats.count(*in_body, True) > 0
        stop = Stop(time_ns * 1e-9, 0.0)
        if config.standstill:
            stop = self._stops.add(time_ns * 1e-9, in_body, yaw_rate)
        self._last = VelocitySample(time_ns, velocity, error, changed, is_held, stop, pose)
        self.placed.append(self._last)
        self.heard, self._arrived_ns = True, self._frame.time_ns
