"""The tilt and the gyro's bias, from cones that follow from the limits on sensors and motion."""

import math
from typing import NamedTuple

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence._inertial import Limits, end_of_block, motion
from czdc_ros.attitude.evidence.cones import WIDEST, Cone
from czdc_ros.attitude.evidence.inertial import Box, Window, windows
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams.blocks import Blocks
from czdc_ros.attitude.streams.gyro import Gyro
from czdc_ros.attitude.streams.vectors import VectorStream
from czdc_ros.attitude.streams.velocity import LONGEST_WAIT, VelocitySample, VelocityStream
from czdc_ros.attitude.tracking.bias import LOOKBACK, BiasBounds
from czdc_ros.attitude.tracking.joint_set import JointSet
from czdc_ros.attitude.tracking.tilt import Tilt
from czdc_ros.attitude.trust import velocity as odometry
from czdc_ros.attitude.trust.allowance import Allowance
from czdc_ros.attitude.trust.bias import BLOCK
from czdc_ros.attitude.trust.gravity import State, norm_fault
from czdc_ros.attitude.trust.standstill import Standstill, StandstillVerdict
from czdc_ros.errors import EmptySetError
from czdc_ros.support.arrays import Array

_STEP = 0.95  # seconds between two steps of the set
_FRESH = 2.0  # seconds for which a window counts as the accelerometer's present word
_FOLLOW = 0.05  # seconds in which the centre follows the narrowest cone's axis
_AIDED = (odometry.State.TRUSTED, odometry.State.TOO_FAST)


class Passed(NamedTuple):
    """A block, with the row before it, and what is known of it."""

    rows: Array
    standstill: StandstillVerdict
    up: Cone | None
    bias: Box


class Withdrawn(NamedTuple):
    """What was learnt of the bias after a time no longer counts, and this box does instead."""

    bias: Box
    after: float


class InertialTilt(Tilt):
    """After `update`, `passed` has the new blocks for the heading; None stands for a break."""

    def __init__(
        self,
        config: AttitudeConfig,
        gyro: Gyro,
        accel: VectorStream,
        velocity: VelocityStream,
        log: FaultLog,
        earlier: "InertialTilt | None",
        at_start: bool,
    ) -> None:
        super().__init__(config, gyro.frame, accel, log)
        self.limits = Limits(config)
        self.bias: BiasBounds = BiasBounds(config.gyro, gyro, earlier.bias if earlier else None)
        self.passed: list[Passed | Withdrawn | None] = []
        self._velocity, self._blocks = velocity, Blocks(config, gyro.frame, velocity)
        accel.average.feed(self._blocks.integrals)
        self._odometry: odometry.VelocityTrust = odometry.VelocityTrust(
            config, earlier._odometry if earlier else None
        )
        self._standstill = Standstill(config, at_start)
        self._joint: JointSet | None = None
        self._narrowest: Cone | None = None  # of any one window, by now
        self._latest: Cone | None = None  # the narrowest of the last block's windows
        self._unaided: Cone | None = None  # to cover too, while the speed is above its limit
        self._on_trial = Allowance()  # for the cones of a refused velocity
        self._heard_at = self._followed_at = -math.inf
        self._unstepped = self._unwatched = self._odometry_epoch = 0

    def update(self, centre: Vector) -> float:
        """Return the bound on the angle between up and `centre`; pi with no guarantee."""
        now, trust = self._frame.time_ns * 1e-9, self._trust
        self.correction, self.passed = None, []
        for table, sample in self._blocks.cuts():
            self._take(table, sample, centre)
        trust.wait(now)
        verdict, speed = self._follow_verdict(), self._odometry.verdict
        latest = self._latest if now - self._heard_at < _FRESH else None
        trusted = verdict.state is State.TRUSTED
        self.cone = self._narrowest if trusted and latest and not self._unaided else None
        self.guides_centre = latest is not None and not verdict.refused
        self.up_is_good = latest is not None and not verdict.fault
        self.degraded = speed.fault is not None
        self._log.state("accel", verdict.fault or (None if latest else self._stream.absence()))
        # A biased gyro contradicts any velocity.
        self._log.state("velocity", None if verdict.state is State.BIASED else speed.fault)
        bound = self._bound(latest, centre)
        return bound if bound < WIDEST else math.pi

    def _bound(self, latest: Cone | None, centre: Vector) -> float:
        verdict, drift, one = self.verdict, self._frame.drift, self._narrowest
        self.narrowest = one.angle + drift - one.drift if one else 0.0
        if verdict.state is State.TRUSTED and one:
            bound = one.around(centre, drift)
            for cone in (self._latest, self._joint and self._joint.cover):
                bound = min(bound, cone.around(centre, drift)) if cone else bound
            unaided = self._unaided.around(centre, drift) if self._unaided else 0.0
            return max(bound, self.narrowest, unaided)
        if verdict.fallback is None or (verdict.state is State.CONTRADICTED and not latest):
            return math.pi
        bound = verdict.fallback.around(centre, drift)
        return max(bound, latest.around(centre, drift)) if latest else bound

    def _forget(self) -> None:
        """Drop the cones and the set, and what they said of the bias."""
        super()._forget()
        self._joint = self._narrowest = self._latest = self._unaided = None
        now = self._frame.time_ns * 1e-9
        self.bias.withdraw(now)
        self.passed.append(Withdrawn(self.bias.box, now - LOOKBACK - 1))

    def _take(self, table: Array, sample: VelocitySample | None, centre: Vector) -> None:
        now, _, drift = end_of_block(table)
        self._unstepped, self._unwatched = self._unstepped + 1, self._unwatched + 1
        if len(table) == 1:
            self._joint, self._unwatched = None, 0
            self._bias.interrupt()
            self.passed.append(None)
        if sample:
            self._odometry.hear(now, sample)
        else:
            stream = self._velocity
            self._odometry.hear_none(now, stream.silent_ns > LONGEST_WAIT, stream.heard)
        if now - end_of_block(table[: len(table) - self._unwatched])[0] >= BLOCK:
            self._watch(now, table[-1 - self._unwatched :])
        try:
            self._assimilate(table, self._windows(table, now, drift), centre)
        except EmptySetError:
            self.allowance_used = 1.0
            if self._odometry.verdict.state in _AIDED:
                self._odometry.contradicted(now)
                self._assimilate_anew(table, centre)
            else:
                self._gravity_contradicted(now)
        if len(table) > 2:
            self._pass(table[-3:-1], sample)

    def _assimilate_anew(self, table: Array, centre: Vector) -> None:
        now, _, drift = end_of_block(table)
        try:
            self._assimilate(table, self._windows(table, now, drift), centre)
        except EmptySetError:
            self._gravity_contradicted(now)

    def _gravity_contradicted(self, now: float) -> None:
        self._trust.set_emptied(now)
        self._blocks.restart()
        self._follow_verdict()

    def _watch(self, now: float, rows: Array) -> None:
        """Look for a wrong unit, a flipped velocity and a bias beyond its bound."""
        config, mean, self._unwatched = self._config, self._stream.mean(), 0
        if mean and mean.filled > 0.1 and mean.sample_norm < config.accel.gravity / 2:
            self._trust.refuse(now, norm_fault(mean, config.accel.gravity))
            return
        (length, x, y, z, *sums, drift), change = motion(rows)
        self._odometry.compare(now, length, (x, y, z), change)
        fault = self._odometry.verdict.fault
        aided = change is not None and not (fault and fault.kind in ("sign", "frozen"))
        if change is not None and aided:
            x, y, z = x - change[0], y - change[1], z - change[2]
        # It is the stated bound that is watched, not the learnt one.
        middle, radius = self.bias.box.ball(config.gyro.bias_bound)
        drift += (config.gyro.bias_bound + math.hypot(*middle) - radius) * length
        angle = self._latest.angle if self._latest else config.accel.angle_bound
        up = mean.direction if mean else (x, y, z)
        self._bias.add((length, x, y, z, *sums, drift), up, self._frame.drift, angle, aided)
        self._trust.judge_bias(now, self._bias.fault)

    def _windows(self, table: Array, now: float, drift: float) -> list[Window]:
        """The believed windows, after those of a refused velocity have had their trial."""
        speed = self._odometry.verdict
        if speed.epoch != self._odometry_epoch:
            self._odometry_epoch, self._on_trial = speed.epoch, Allowance()
            self.withdrawals += 1
            self._forget()
        self._follow_verdict()
        bias, self._unaided = self.bias.at(now), None
        found = windows(table, self.limits, speed.since, bias)
        if speed.state is odometry.State.TRUSTED:
            return found
        unaided = found
        if any(window.uses_velocity for window in found):
            unaided = windows(table, self.limits, math.inf, bias)
        if speed.state is odometry.State.TOO_FAST:
            best = min(unaided, key=_angle, default=None)
            self._unaided = Cone(best.axis, best.angle, drift) if best else _ANYWHERE
            return [window for window in found if window.uses_velocity]
        if speed.state is odometry.State.REFUSED:
            trial = [window for window in found if window.uses_velocity]
            if trial and not _agree(self._on_trial, now, trial, drift):
                self._odometry.contradicted(now)
                self._on_trial = Allowance()
        return unaided if speed.limits_hold else []

    def _assimilate(self, table: Array, found: list[Window], centre: Vector) -> None:
        """Raises EmptySetError if the windows cannot all be right."""
        if not found:
            return
        now, _, drift = end_of_block(table)
        best, trust = min(found, key=_angle), self._trust
        cone = Cone(best.axis, best.angle, drift)
        trust.hear(now, cone)
        self._follow_verdict()
        agree = _agree(self._allowance, now, found, drift)
        self._report_allowance()
        if not agree:
            raise EmptySetError()
        self._latest, self._heard_at, one = cone, now, self._narrowest
        if one is None or cone.angle - drift <= one.angle - one.drift:
            self._narrowest, self.budget = cone, best.budget()
        joint = self._joint
        if joint is None or self._unstepped >= len(table) or joint.cover.angle > WIDEST / 2:
            self._joint = JointSet(self._config, self.limits, cone, self.bias.at(now))
            self._unstepped = 0
            if one is None:
                trust.set_started(now, cone, suspicious=False)
        elif now - joint.bias.time >= _STEP:
            since, self._unstepped = table[-1 - self._unstepped :], 0
            # Windows of very different lengths tell the bias from up.
            chosen = [best, *(w for w in (found[0], found[-1]) if w is not best)]
            joint.update(self._config, since, chosen, self.bias.at(now), centre)
            self.bias.narrow(joint.bias)
            trust.set_updated(now, self._narrowest or cone)
        # The bound is the cone's angle plus the centre's distance from its axis.
        elapsed, self._followed_at = min(now - self._followed_at, 10.0), now
        step = rot.angle(centre, best.axis) * elapsed / (elapsed + _FOLLOW)
        self.correction = rot.rotate(rot.about(rot.normal(centre, best.axis), step), centre)

    def _pass(self, rows: Array, sample: VelocitySample | None) -> None:
        stands = sample is not None and self._odometry.verdict.state in _AIDED
        since = sample.moved_ns * 1e-9 if sample and stands else math.inf
        verdict = self._standstill.judge(rows, since, self.bias.box)
        self._log.state("standstill", verdict.fault)
        if verdict.doubts_bias:
            self._joint = None
            self.bias.forget(end_of_block(rows)[0])
            self.passed.append(Withdrawn(self.bias.box, -math.inf))
        elif verdict.bias is not None:
            self.bias.narrow(verdict.bias)
        believed = self.verdict.state is State.TRUSTED and not self._unaided
        up = self._narrowest if believed else None
        self.passed.append(Passed(rows.copy(), verdict, up, self.bias.box))


_ANYWHERE = Cone((0.0, 0.0, 1.0), math.pi, 0.0)


def _angle(window: Window) -> float:
    return window.angle


def _agree(allowance: Allowance, now: float, found: list[Window], drift: float) -> bool:
    """Whether the windows meet each other and the earlier ones. The shortest shows a step first."""
    best = min(found, key=_angle)
    allowance.add(
        now, Cone(best.axis, best.angle, drift), Cone(found[0].axis, found[0].angle, drift)
    )
    return allowance.used < 1 and best.fits and found[0].fits
