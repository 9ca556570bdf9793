"""The tilt, from the gyro and the stated cones around the averaged acceleration alone."""

import math

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.cones import WIDEST, Cone, stated_cone
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import Mean, VectorStream
from czdc_ros.attitude.tracking.up_set import UpSet
from czdc_ros.attitude.trust.gravity import (
    GravityTrust,
    GravityVerdict,
    State,
    agrees_better_without_gyro,
)
from czdc_ros.errors import EmptySetError

# The set takes a new cone this many times a window; an average changes little in between.
_UPDATES = 32
_SLIGHT_LOSS = 0.05


class Tilt:
    """After `update`, `cone` is the accelerometer's word if it is believed, and None otherwise.

    `up_is_good` says that nothing is known to mislead the centre's tilt, and `correction` is where
    the centre's up should go if it was found outside the set.
    """

    def __init__(
        self, config: AttitudeConfig, frame: GyroFrame, stream: VectorStream, log: FaultLog
    ) -> None:
        self.cone: Cone | None = None
        self.correction: Vector | None = None
        self.up_is_good = False
        self._config, self._frame, self._stream, self._log = config, frame, stream, log
        self._trust = GravityTrust(config)
        self._set: UpSet | None = None
        self._epoch = self._restarts = 0
        self._updated = 0.0

    @property
    def verdict(self) -> GravityVerdict:
        """What is thought of the accelerometer."""
        return self._trust.verdict

    def reconfigure(self, config: AttitudeConfig) -> None:
        """Take new reduction orders."""
        self._config = config

    def update(self, centre: Vector) -> float:
        """Return the bound on the angle between up and `centre`; pi with no guarantee."""
        now, mean, trust = self._frame.time_ns * 1e-9, self._stream.mean(), self._trust
        heard = self.correction = None
        if mean is not None and trust.has_right_norm(now, mean):
            cone = stated_cone(mean, self._config.accel, self._config.gyro.scale_bound)
            if cone.angle < WIDEST:
                heard = cone
                self._assimilate(now, cone, mean, centre)
        trust.wait(now)
        verdict = self._follow_verdict()
        self.cone = heard if verdict.state is State.TRUSTED else None
        self.up_is_good = mean is not None and not verdict.fault and mean.lost_angle < _SLIGHT_LOSS
        self._log.state("accel", self._stream.absence() if mean is None else verdict.fault)
        if self.cone is None:
            self.correction = None
        bound = self._bound(verdict, heard, centre)
        return bound if bound < WIDEST else math.pi

    def _follow_verdict(self) -> GravityVerdict:
        verdict = self._trust.verdict
        if verdict.epoch != self._epoch:
            self._set, self._epoch = None, verdict.epoch
        if verdict.restarts != self._restarts:
            self._restarts = verdict.restarts
            message = "the estimator restarted because the accelerometer and the gyro disagree"
            self._log.event("accel", "restart", message)
        return verdict

    def _assimilate(self, now: float, cone: Cone, mean: Mean, centre: Vector) -> None:
        config, trust = self._config, self._trust
        trust.hear(now, cone)
        self._follow_verdict()
        if self._set is None:
            self._set, self._updated = UpSet(cone, config.lp_backend), now
            trust.set_started(now, cone, agrees_better_without_gyro(mean, cone))
        elif now - self._updated >= config.accel.window / _UPDATES:
            self._updated, cover = now, self._set.cover
            if cover.angle + cone.drift - cover.drift > WIDEST:
                self._set = UpSet(cone, config.lp_backend)
                return
            try:
                self.correction = self._set.update(config.reduction, cone, centre)
                trust.set_updated(now, self._set.cover)
            except EmptySetError:
                trust.set_emptied(now)

    def _bound(self, verdict: GravityVerdict, heard: Cone | None, centre: Vector) -> float:
        drift = self._frame.drift
        latest = heard.around(centre, drift) if heard else math.pi
        if verdict.state is State.TRUSTED:
            return min(latest, self._set.cover.around(centre, drift)) if self._set else latest
        if verdict.fallback is None:
            return math.pi
        bound = verdict.fallback.around(centre, drift)
        if verdict.state is State.REFUSED:
            return bound
        # Either may be right. A wrong gyro spoils the average, but not the last sample.
        last = self._stream.average.last_sample()
        sample = rot.angle(rot.rotate(last[2], last[1]), centre) if last else math.pi
        return max(bound, latest, sample + self._config.accel.angle_bound)
