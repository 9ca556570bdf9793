"""Decides when the accelerometer is believed, and bounds the tilt. It never sees the field."""

import math
from collections import deque

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import Fault, FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import Mean, VectorStream
from czdc_ros.attitude.tracking import tilt
from czdc_ros.attitude.tracking.tilt import Cone, UpSet
from czdc_ros.errors import EmptySetError
from czdc_ros.filters.algorithm import Algorithm

# The set takes a new cone this many times a window; an average changes little in between.
_UPDATES = 32
# Seconds within which a second contradiction counts as the same, persistent one.
_MEMORY = 60.0
_STANDARD_GRAVITY = 9.81
_SLIGHT_STRAY = 0.05

_CONTRADICTION = Fault(
    "accel",
    "contradiction",
    "the accelerometer contradicts the gyro; likely causes are rates in deg/s, swapped axes, a bias"
    " above gyro.bias_bound, or a lasting acceleration beyond accel.angle_bound",
)


class GravityWatch:
    """After `update`, `cone` is the accelerometer's word if it is believed, and None otherwise.

    `up_is_good` says that nothing is known to mislead the centre's tilt.
    """

    def __init__(
        self, config: AttitudeConfig, frame: GyroFrame, stream: VectorStream, log: FaultLog
    ) -> None:
        self.cone: Cone | None = None
        self.refused = self._doubted = self.up_is_good = False
        self._config, self._frame, self._stream, self._log = config, frame, stream, log
        self._set: UpSet | None = None
        self._past: deque[tuple[float, Cone]] = deque()
        self._fallback: Cone | None = None  # from before the accelerometer was refused
        self._heard: Cone | None = None
        self._fault: Fault | None = None
        self._started = self._updated = self._disagreed = self._refused_at = 0.0
        self._contradicted = self._silent_until = -math.inf

    @property
    def gyro_in_doubt(self) -> bool:
        """Whether the two contradict each other, so that nothing may rest on the gyro alone."""
        return self._fault is _CONTRADICTION

    def take_correction(self) -> Vector | None:
        """The middle of the set, once, if the centre was found outside it."""
        if self._set is None or self.cone is None:
            return None
        middle, self._set.middle = self._set.middle, None
        return middle

    def update(self, algorithm: Algorithm, centre: Vector) -> float:
        """Return the bound on the angle between up and `centre`; pi with no guarantee."""
        now, mean = self._frame.time_ns * 1e-9, self._stream.mean()
        self._heard = None
        if mean is not None:
            self._listen(now, mean, algorithm, centre)
        self.cone = None if self.refused or now < self._silent_until else self._heard
        bound = self._bound(now, centre)
        if now >= self._silent_until and not self.refused and self._heard:
            self._fault = None
        self.up_is_good = mean is not None and self._fault is None and mean.stray < _SLIGHT_STRAY
        self._log.state("accel", self._stream.absence() if mean is None else self._fault)
        return bound

    def _listen(self, now: float, mean: Mean, algorithm: Algorithm, centre: Vector) -> None:
        accel = self._config.accel
        angle = mean.bound(accel.angle_bound, accel.angle_per_rate, self._config.gyro.scale_bound)
        # Lost rotation shortens the average as it turns it, which is no fault of the sensor's.
        allowed = accel.gravity_tolerance + mean.stray
        if mean.filled < 1:
            if mean.filled > 0.1 and mean.sample_norm < 0.3 * accel.gravity:
                self._fault = _norm_fault(mean, accel.gravity)
        elif mean.sample_norm < accel.gravity * (1 - accel.gravity_tolerance):
            self._refuse(now, _norm_fault(mean, accel.gravity))
        elif abs(mean.norm / accel.gravity - 1) > allowed:
            # Samples of full length with a short mean point all ways in the gyro's frame.
            if mean.norm < accel.gravity * (1 - accel.gravity_tolerance / 3) < mean.sample_norm:
                self._restart(now, persistent=False)
            else:
                self._refuse(now, _norm_fault(mean, accel.gravity))
        elif angle < tilt.WIDEST:
            self._heard = cone = Cone(mean.direction, angle, mean.drift)
            if self.refused:
                self._reconsider(now, cone)
            if self._set is None:
                self._start(now, cone, mean)
            elif now - self._updated >= accel.window / _UPDATES:
                self._assimilate(now, self._set, algorithm, cone, centre)

    def _start(self, now: float, cone: Cone, mean: Mean) -> None:
        self._set = UpSet(cone, self._config.lp_backend)
        self._started = self._updated = now
        if self._fallback is None and not self._past:
            # Samples that agree better without the gyro than with it suggest a wrong gyro, which
            # the set can prove only after a while. The squared spread is twice the shortening.
            with_gyro, without = (1 - n / mean.sample_norm for n in (mean.norm, mean.body_norm))
            if 2 * with_gyro > max((cone.angle / 2) ** 2, 6 * without):
                self._silent_until = max(self._silent_until, now + self._config.accel.window)
            self._past.append((now, cone))

    def _assimilate(
        self, now: float, up: UpSet, algorithm: Algorithm, cone: Cone, centre: Vector
    ) -> None:
        self._updated = now
        if up.cover.angle + cone.drift - up.cover.drift > tilt.WIDEST:
            self._set = UpSet(cone, self._config.lp_backend)
            return
        try:
            up.update(algorithm, cone, centre)
        except EmptySetError:
            again, self._contradicted = now - self._contradicted < _MEMORY, now
            if again or now < self._silent_until:
                self._restart(now, persistent=True)
            else:
                self._refuse(now, _CONTRADICTION)
                self._doubted = True
            return
        if not self.refused:
            self._past.append((now, up.cover))
            while len(self._past) > 1 and self._past[1][0] <= now - self._config.accel.window:
                self._past.popleft()

    def _refuse(self, now: float, fault: Fault) -> None:
        """What disturbs the average now has been dragging the set for up to a window."""
        if not self.refused:
            believed = self._past and now >= self._silent_until
            self._fallback = self._past[0][1] if believed else None
            self._past.clear()
            self.refused, self._refused_at = True, now
        self._set, self._fault, self._disagreed = None, fault, now

    def _reconsider(self, now: float, cone: Cone) -> None:
        if self._fallback is not None and not self._fallback.meets(cone):
            if not self._doubted:
                self._refused_at = now
            self._fault, self._disagreed, self._doubted = _CONTRADICTION, now, True
            if now - self._refused_at > self._config.restart_time:
                self._restart(now, persistent=False)
        elif now - self._disagreed >= self._config.recovery_time:
            self.refused = self._doubted = False
            self._past.append((now, self._fallback or cone))
            self._fallback = self._set = None

    def _restart(self, now: float, persistent: bool) -> None:
        """Forget everything and stay silent; if `persistent`, until a new set outlasts the last."""
        if now >= self._silent_until:
            message = "the estimator restarted because the accelerometer and the gyro disagree"
            self._log.event("accel", "restart", message)
        silence = self._config.recovery_time + self._config.accel.window
        if persistent:
            silence = max(silence, 2 * min(now - self._started, _MEMORY))
        self._contradicted = now + silence
        self._silent_until = max(self._silent_until, now + silence)
        self._set = self._fallback = self._heard = None
        self._past.clear()
        self._fault, self.refused, self._doubted = _CONTRADICTION, False, False

    def _bound(self, now: float, centre: Vector) -> float:
        drift = self._frame.drift
        heard = self._heard.around(centre, drift) if self._heard else math.pi
        if now < self._silent_until:
            bound = math.pi
        elif self.refused:
            bound = self._fallback.around(centre, drift) if self._fallback else math.pi
            if self._doubted:
                # Either may be right. A wrong gyro spoils the average, but not the last sample.
                bound = max(bound, heard, self._around_last_sample(centre))
        else:
            bound = min(heard, self._set.cover.around(centre, drift)) if self._set else heard
        return bound if bound < tilt.WIDEST else math.pi

    def _around_last_sample(self, centre: Vector) -> float:
        last = self._stream.average.last_sample()
        if last is None:
            return math.pi
        return rot.angle(rot.rotate(last[2], last[1]), centre) + self._config.accel.angle_bound


def _norm_fault(mean: Mean, gravity: float) -> Fault:
    seen = f"the mean acceleration is {mean.norm:.3g} m/s^2, not {gravity:g}"
    if 0.85 < mean.norm * _STANDARD_GRAVITY / gravity < 1.15 and mean.norm > 0.8 * mean.sample_norm:
        advice = "it seems to be in g; convert it to m/s^2, or set accel.gravity to 1"
        return Fault("accel", "in_g", f"{seen}: {advice}")
    if mean.norm < 0.3 * gravity:
        advice = "the driver seems to have removed gravity; publish the raw acceleration"
        return Fault("accel", "gravity_removed", f"{seen}: {advice}")
    return Fault("accel", "norm", f"{seen}: a lasting acceleration, or a wrong scale")
