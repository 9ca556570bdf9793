"""What the two ways to bound the tilt share. Neither ever sees the field."""

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.estimate import NO_BUDGET
from czdc_ros.attitude.evidence.cones import Cone
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import VectorStream
from czdc_ros.attitude.trust.allowance import Allowance, warning
from czdc_ros.attitude.trust.bias import BiasWatch
from czdc_ros.attitude.trust.gravity import (
    GravityTrust,
    GravityVerdict,
    State,
)


class Tilt:
    """After `update`, `cone` is the accelerometer's word if it is believed, and None otherwise.

    `up_is_good` says that nothing is known to mislead the centre's tilt. `correction` is where the
    centre's up should go; with `guides_centre`, that replaces the accelerometer. No bound is below
    `narrowest`, the least angle that any one cone allows by now. `withdrawals` counts the times
    that cones which had been believed were taken back.
    """

    def __init__(
        self, config: AttitudeConfig, frame: GyroFrame, stream: VectorStream, log: FaultLog
    ) -> None:
        self.cone: Cone | None = None
        self.correction: Vector | None = None
        self.up_is_good = self.guides_centre = self.degraded = False
        self.narrowest = self.allowance_used = 0.0
        self.withdrawals = 0
        self.budget = NO_BUDGET
        self._config, self._frame, self._stream, self._log = config, frame, stream, log
        self._trust = GravityTrust(config)
        self._allowance, self._bias = Allowance(), BiasWatch(config)
        self._followed = self._trust.verdict

    @property
    def verdict(self) -> GravityVerdict:
        """What is thought of the accelerometer."""
        return self._trust.verdict

    def reconfigure(self, config: AttitudeConfig) -> None:
        """Take new reduction orders."""
        self._config = config

    def update(self, centre: Vector) -> float:
        """Return the bound on the angle between up and `centre`; pi with no guarantee."""
        raise NotImplementedError

    def _follow_verdict(self) -> GravityVerdict:
        verdict, before = self._trust.verdict, self._followed
        if verdict is not before:
            self._followed = verdict
            self.withdrawals += verdict.refused and not before.refused
            if verdict.epoch != before.epoch:
                self._forget()
            if verdict.restarts != before.restarts:
                message = "the estimator restarted because the accelerometer and the gyro disagree"
                self._log.event("accel", "restart", message)
        return verdict

    def _forget(self) -> None:
        """Drop the cones so far."""
        self._allowance = Allowance()
        self._log.state("allowance", None)

    def _report_allowance(self) -> None:
        self.allowance_used = self._allowance.used
        trusted = self.verdict.state is State.TRUSTED
        self._log.state("allowance", warning(self.allowance_used) if trusted else None)
