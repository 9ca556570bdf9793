"""The accelerometer's and the magnetometer's samples, placed in time and averaged."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import Fault, FaultLog
from czdc_ros.attitude.streams._gyro_frame import Average, GyroFrame
from czdc_ros.attitude.streams._repeats import Repeats
from czdc_ros.attitude.streams.clock import GyroClock

_NAMES = {"accel": "acceleration", "mag": "magnetic field"}
_MOST_WAITING = 16384
_FROZEN_AFTER = 0.25  # seconds
LARGEST_ACCELERATION = 30  # g: the corner of the widest common range


def longest_hole(window: float) -> float:
    """Missing accelerations no longer cancel, so their average stands only short holes."""
    return window / 32


@dataclass(frozen=True)
class Mean:
    """A triangular average in the gyro's frame, up to the sample at `time_ns`."""

    direction: Vector
    norm: float
    sample_norm: float  # the mean of the samples' norms
    body_norm: float  # of the same average taken without the gyro
    rate: float  # the mean speed of rotation, rad/s
    lost_angle: float  # the angle by which rotation lost within the window may have moved it
    time_ns: int
    drift: float  # of the gyro's frame at that time
    filled: float  # the share of the window; an average is a measurement only at 1
    net_turn: float  # the mean net rotation since the samples, about axes across `direction`


class VectorStream:
    """One sensor's vectors. Each waits until the gyro has reached its stamp."""

    def __init__(
        self,
        sensor: str,
        frame: GyroFrame,
        log: FaultLog,
        *,
        window: float,
        longest_hole: float,
        max_age: float,
        largest: float = 1e30,
        delay: float = 0.0,
    ) -> None:
        self.sensor = sensor
        self.heard = False  # whether a usable vector has come
        self.average = Average(frame, window, longest_hole)
        self.waiting: deque[tuple[int, int, Vector]] = deque(maxlen=_MOST_WAITING)
        self._listener: Callable[[float, float, float], None] | None = None
        self._frame, self._log = frame, log
        self._max_age, self._delay = round((max_age + abs(delay)) * 1e9), round(delay * 1e9)
        self._patience = round(max(max_age, min(window, 2 * max_age + longest_hole)) * 1e9)
        self._window = window * 1e9
        self._largest = largest * largest
        self._repeats, self._changed_ns = Repeats(0.0), 0

    def send_to(self, listener: Callable[[float, float, float], None] | None) -> None:
        """Pass each vector on from now, in the present body frame."""
        self._listener = listener

    def take_over(self, earlier: "VectorStream") -> None:
        """Carry on from the stream of an earlier frame."""
        self.waiting, self.heard, self._repeats = earlier.waiting, earlier.heard, earlier._repeats

    def is_usable(self, vector: Vector, at_rest: bool) -> bool:
        """Whether the vector can be a new reading; one that cannot is counted."""
        x, y, z = vector
        if not 1e-60 < x * x + y * y + z * z < self._largest:
            what = f"{_NAMES[self.sensor]} samples that are NaN, all zero or too large"
            self._log.event(self.sensor, "invalid", f"{what} for their unit are skipped")
            return False
        if not self._repeats.count(x, y, z, at_rest):
            self._changed_ns = self._frame.time_ns
            return True
        if (held := (self._frame.time_ns - self._changed_ns) * 1e-9) > _FROZEN_AFTER:
            what = f"the {_NAMES[self.sensor]} has repeated one reading for {held:.3g} s"
            self._log.event(self.sensor, "frozen", f"{what}; held samples are skipped", held)
        return False

    def place_waiting(self, clock: GyroClock, before: int) -> None:
        """Average the waiting vectors whose time has come. `before` is the gyro's earlier stamp."""
        waiting, self.heard = self.waiting, True
        while waiting:
            stamp, received, vector = waiting[0]
            if stamp == 0 or clock.uses_receive_time:
                stamp = clock.place(stamp, received)
                if not clock.uses_receive_time:
                    waiting[0] = stamp, received, vector
            age = clock.stamp - stamp + self._delay
            if clock.stamp - clock.newest - self._max_age <= age < 0:
                return
            waiting.popleft()
            if abs(age) <= self._max_age:
                # Of a burst, only the last sample belongs to the time of its stamp.
                if not (waiting and stamp and 0 <= waiting[0][0] - stamp <= clock.period.close):
                    self.place(age, vector)
            elif not 0 < age <= clock.stamp - before + self._max_age:  # else it fell into a gap
                self._log.event(self.sensor, "stale", stale(_NAMES[self.sensor], age), abs(age))

    def place(self, age_ns: int, vector: Vector) -> None:
        """Average a vector that is this much older than the last gyro sample."""
        x, y, z = vector
        present = self.average.add(self._frame.time_ns - age_ns, x, y, z)
        if present is not None and self._listener is not None:
            self._listener(*present)

    def is_silent(self, last_ns: int) -> bool:
        """Whether a sensor last heard at this time counts as missing."""
        return self._frame.time_ns - last_ns > self._patience

    def mean(self) -> Mean | None:
        """The present average, or None while the sensor is silent."""
        fields = self.average.mean()
        return None if fields is None or self.is_silent(fields[6]) else Mean(*fields)

    def absence(self) -> Fault | None:
        """The fault to report while there is no average; None until one is overdue."""
        last = self.average.last_sample()
        if not self.is_silent(last[0] if last else 0):
            if last and 0 < self._window < self.average.last_interval:
                what = f"{_NAMES[self.sensor]} samples are further apart than {self.sensor}.window"
                return Fault(self.sensor, "slow", f"{what}; lengthen it")
            return None
        advice = "; set use_mag to false if there is no magnetometer" * (self.sensor == "mag")
        return Fault(self.sensor, "missing", f"no usable {_NAMES[self.sensor]} arrives{advice}")


def stale(name: str, age_ns: int) -> str:
    """The message for a sensor on another clock."""
    return (
        f"{name} stamps are {abs(age_ns) * 1e-9:.3g} s {'behind' if age_ns > 0 else 'ahead of'} the"
        " gyro's, so the samples are not used; stamp both from one clock"
    )
