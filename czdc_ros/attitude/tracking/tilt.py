"""What the two ways to bound the tilt give. Neither ever sees the field."""

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.estimate import NO_BUDGET
from czdc_ros.attitude.evidence.cones import Cone
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import VectorStream
from czdc_ros.attitude.tracking.dead_reckoning import DeadReckoning
from czdc_ros.attitude.trust.gravity import GravityVerdict


class Tilt:
    """After `update`, `cone` is the accelerometer's word if it is believed, and None otherwise.

    `up_is_good` says that nothing is known to mislead the centre's tilt. `correction` is where the
    centre's up should go; with `guides_centre`, that replaces the accelerometer. No bound is below
    `narrowest`, the least angle that any one cone allows by now. `withdrawals` counts the times
    that cones which had been believed were taken back, and `gyro_withdrawals` those at which the
    frame's drift was too. A `reckoning` carries a heading better than that drift does.
    """

    def __init__(
        self,
        config: AttitudeConfig,
        frame: GyroFrame,
        stream: VectorStream,
        log: FaultLog,
        verdict: GravityVerdict,
    ) -> None:
        self.cone: Cone | None = None
        self.correction: Vector | None = None
        self.reckoning: DeadReckoning | None = None
        self.up_is_good = self.guides_centre = self.degraded = False
        self.narrowest = self.allowance_used = 0.0
        self.withdrawals = self.gyro_withdrawals = 0
        self.budget, self.verdict = NO_BUDGET, verdict
        self._config, self._frame, self._stream, self._log = config, frame, stream, log

    def reconfigure(self, config: AttitudeConfig) -> None:
        """Take new reduction orders."""
        self._config = config

    def update(self, centre: Vector) -> float:
        """Return the bound on the angle between up and `centre`; pi with no guarantee."""
        raise NotImplementedError

    def follow(self, verdict: GravityVerdict) -> GravityVerdict:
        """Take the present verdict on the accelerometer."""
        before, self.verdict = self.verdict, verdict
        self.withdrawals += verdict.refused and not before.refused
        if verdict.restarts > before.restarts:
            message = "the estimator restarted because the accelerometer and the gyro disagree"
            self._log.event("accel", "restart", message)
        return verdict
