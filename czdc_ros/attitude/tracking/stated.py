"""The tilt, from the gyro and the stated cones around the averaged acceleration alone."""

import math

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.cones import WIDEST, Cone, stated_cone
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import Mean, VectorStream
from czdc_ros.attitude.tracking.tilt import Tilt
from czdc_ros.attitude.tracking.up_set import UpSet
from czdc_ros.attitude.trust.allowance import Allowance, warning
from czdc_ros.attitude.trust.bias import BLOCK, BiasWatch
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


class StatedTilt(Tilt):
    """Intersects the cones over time."""

    def __init__(
        self, config: AttitudeConfig, frame: GyroFrame, stream: VectorStream, log: FaultLog
    ) -> None:
        self._trust = GravityTrust(config)
        super().__init__(config, frame, stream, log, self._trust.verdict)
        self._allowance, self._bias = Allowance(), BiasWatch(config)
        self._set: UpSet | None = None
        self._updated = 0.0
        self._least = math.inf  # `narrowest`, less the drift

    def update(self, centre: Vector) -> float:
        """Return the bound on the angle between up and `centre`; pi with no guarantee."""
        now, mean, trust = self._frame.time_ns * 1e-9, self._stream.mean(), self._trust
        heard = self.correction = None
        if mean is not None:
            self._watch_bias(now, mean)
        if mean is not None and trust.has_right_norm(now, mean):
            cone = stated_cone(mean, self._config.accel, self._config.gyro)
            if cone.angle < WIDEST:
                self._assimilate(now, cone, mean, centre)
                self._follow_verdict()
                heard, self._least = cone, min(self._least, cone.angle - cone.drift)
        trust.wait(now)
        verdict = self._follow_verdict()
        self.cone = heard if verdict.state is State.TRUSTED else None
        self.up_is_good = mean is not None and not verdict.fault and mean.lost_angle < _SLIGHT_LOSS
        self._log.state("accel", self._stream.absence() if mean is None else verdict.fault)
        if self.cone is None:
            self.correction = None
        self.narrowest = self._least + self._frame.drift if self._least < math.inf else 0.0
        bound = max(self._bound(verdict, heard, centre), self.narrowest)
        return bound if bound < WIDEST else math.pi

    def _watch_bias(self, now: float, mean: Mean) -> None:
        block = self._stream.average.take_block(BLOCK)
        if block:
            # Shorter averages are not stated to cancel motion, and a wrong unit is another fault.
            if mean.sample_norm > self._config.accel.gravity / 2:
                self._bias.add(block, mean.direction, mean.drift, self._config.accel.angle_bound)
                self._trust.judge_bias(now, self._bias.fault)
        elif block is not None:
            self._bias.interrupt()

    def _follow_verdict(self) -> GravityVerdict:
        verdict = self._trust.verdict
        if verdict.epoch != self.verdict.epoch:
            self._set, self._least, self._allowance = None, math.inf, Allowance()
            self._log.state("allowance", None)
        return self.follow(verdict)

    def _assimilate(self, now: float, cone: Cone, mean: Mean, centre: Vector) -> None:
        config, trust = self._config, self._trust
        trust.hear(now, cone)
        self._follow_verdict()
        if self._set is None:
            self._set, self._updated = UpSet(cone, config.lp_backend), now
            lags = self._bias.drift > cone.angle
            trust.set_started(now, cone, lags or agrees_better_without_gyro(mean, cone))
            self._account(now, cone, mean)
        elif now - self._updated >= config.accel.window / _UPDATES:
            self._updated, cover = now, self._set.cover
            self._account(now, cone, mean)
            if cover.angle + cone.drift - cover.drift > WIDEST:
                self._set = UpSet(cone, config.lp_backend)
                return
            try:
                self.correction = self._set.update(config.reduction, cone, centre)
                cover = self._set.cover
                least = max(cover.angle, self._least + cover.drift)
                trust.set_updated(now, Cone(cover.axis, least, cover.drift))
            except EmptySetError:
                self.allowance_used = 1.0
                trust.set_emptied(now)

    def _account(self, now: float, cone: Cone, mean: Mean) -> None:
        self._allowance.add(now, cone)
        self.allowance_used, trusted = (
            self._allowance.used,
            self._trust.verdict.state is State.TRUSTED,
        )
        self._log.state("allowance", warning(self.allowance_used) if trusted else None)
        stated = self._config.accel.angle_bound
        self.budget = {
            "accel.angle_bound": stated,
            "accel.angle_per_rate": max(cone.angle - stated - mean.lost_angle, 0.0),
            "lost samples": mean.lost_angle,
        }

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
