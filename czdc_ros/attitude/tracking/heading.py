"""What is known of the heading: the field's word, or else a memory carried by the gyro."""

import math
from collections import deque
from collections.abc import Mapping

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.cones import Anchor, Cone, east_angle, facing_north, stated_cone
from czdc_ros.attitude.evidence.pairs import Sighting
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Z_AXIS, Quaternion, Vector
from czdc_ros.attitude.health import Fault, FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import Mean, VectorStream
from czdc_ros.attitude.tracking.dead_reckoning import DeadReckoning
from czdc_ros.attitude.trust.field import (
    SNAPSHOT_PERIOD,
    FieldTrust,
    FieldVerdict,
    Observation,
    State,
)
from czdc_ros.attitude.trust.reference import FieldReading

_NO_DECLINATION = Fault(
    "mag",
    "declination",
    "with use_gnss the heading is from true north, so the field is not used until declination is"
    " set; set it, or set use_mag to false",
)
_FIELD_DIFFERS = Fault(
    "gnss",
    "field",
    "the receiver's heading and the field's differ, so there is none; check declination, the"
    " magnetometer's calibration, the mount and motion.sideslip",
)


class Heading:
    """After `update`, `anchor` is the best statement about the heading, or None.

    Statements of an earlier `epoch` no longer count. `earlier` is from before lost rotation.
    """

    def __init__(
        self,
        config: AttitudeConfig,
        frame: GyroFrame,
        stream: VectorStream,
        log: FaultLog,
        earlier: "Heading | None",
    ) -> None:
        self.anchor: Anchor | None = None
        self.magnetic = self.uses_field = False
        self.is_sharp = False  # whether the anchor knows more than the centre does
        self.epoch = 0
        self._trust: FieldTrust = FieldTrust(config, earlier._trust if earlier else None)
        self._config, self._frame, self._stream, self._log = config, frame, stream, log
        self._memory: Anchor | None = None
        # Whether the gyro has followed it since the start, which is open until the first bound.
        self._start_known: bool = not earlier or (earlier._start_known and not earlier._memory)
        self._start_known = self._start_known and not config.use_gnss
        self._carried: Sighting | None = None  # the dead reckoning's last word
        self._sighted: Anchor | None = None  # the receiver's, from magnetic north
        self._differed_at = -math.inf
        self._field_share = 0.0  # of the last measured angle, which the field's own cone makes
        self._narrowest: tuple[float, int] = (math.inf, 0)  # less the drift then; and its epoch
        self._past: deque[tuple[float, Anchor]] = deque()

    @property
    def verdict(self) -> FieldVerdict:
        """What is thought of the field."""
        return self._trust.verdict

    @property
    def reading(self) -> FieldReading | None:
        """The field that was last judged."""
        return self._trust.reading

    @property
    def budget(self) -> Mapping[str, float]:
        """The anchor's angle by its sources."""
        anchor, carried = self.anchor, self._carried
        if anchor is None:
            return {}
        if carried is not None and (anchor is carried.anchor or anchor is self._sighted):
            return carried.budget
        if not self.uses_field:
            since = self._frame.drift - anchor.drift
            return {"the last known heading": anchor.angle, "the gyro's drift since": since}
        by_field = anchor.angle * self._field_share
        return {"mag.angle_bound": by_field, "the tilt bound": anchor.angle - by_field}

    def narrowest(self) -> float:
        """The least angle that any one anchor allows by now. Call it on every tick."""
        angle, epoch = self._narrowest
        if self.anchor is None or epoch != self.epoch:
            angle = math.inf
        if self.anchor is not None:
            angle = min(angle, self.anchor.angle - self.anchor.drift)
        self._narrowest = angle, self.epoch
        return min(angle + self._frame.drift, math.pi)

    def hear_field(self) -> None:
        """From the first field on, the heading is magnetic, and unknown until that is trusted."""
        if self._config.use_gnss and not self._config.declination:
            self._log.state("north", _NO_DECLINATION)
        else:
            self.magnetic = True
            self.forget()

    def gyro_failed(self) -> None:
        """Drop all that rests on the gyro."""
        self.forget()
        self._trust.gyro_failed()

    def update(self, centre: Quaternion, up: Vector | None, cone: Cone | None) -> None:
        """Take the centre of the gyro's frame, its up if that is good, and a cone of up."""
        is_barred = self._config.use_gnss and self._stream.heard and not self.magnetic
        mean = self._judge(up) if self._config.use_mag and not is_barred else None
        if self._start_known and self._memory is None and cone is not None:
            # This defines the world: carried back to the first sample, the centre heads true.
            self._memory = Anchor(centre, 0.0, 0.0)
        state = self._trust.verdict.state
        self.anchor, self.uses_field = self._memory, False
        if state is State.CONTRADICTED:
            self.anchor = None
        elif state is State.TRUSTED and mean is not None and cone is not None:
            measured = self._measure(centre, mean, cone)
            self.anchor, self.uses_field = measured or self._memory, measured is not None
        if self._config.use_gnss and cone is not None:
            self._join_receiver()

    def carry(self, reckoning: DeadReckoning, withdrawn: bool) -> None:
        """Have the memory carried, unless the field renews it; or take the receiver's heading."""
        best, self.is_sharp = reckoning.best, reckoning.is_sharp
        self.epoch += withdrawn
        if self._config.use_gnss:
            if best is None and self._sighted is not None:
                self.forget()  # the field's memory has what the receiver said too
            if best is not self._carried:
                self._carried, self._sighted = best, best and self._from_true_north(best.anchor)
        elif self.uses_field or self._memory is None:
            if best is not None:
                reckoning.start(None)
            self._carried, self.is_sharp = None, False
        elif self._carried is None or self._memory is not self._carried.anchor:
            reckoning.start(self._memory)
            self._carried = reckoning.best
        else:
            self._carried, self._memory = best, best and best.anchor

    def _from_true_north(self, anchor: Anchor) -> Anchor:
        turn = rot.about(Z_AXIS, self._config.declination)
        return Anchor(rot.multiply(turn, anchor.attitude), anchor.angle, anchor.drift)

    def _join_receiver(self) -> None:
        """The narrower of the two headings; none if they differ, since either may be wrong."""
        field, sighted = self.anchor, self._sighted
        if field is not None and sighted is not None and not sighted.meets(field):
            self._differed_at = self._frame.time_ns * 1e-9
        differs = self._frame.time_ns * 1e-9 - self._differed_at < self._config.mag.lookback
        if self.magnetic:
            self._log.state("north", _FIELD_DIFFERS if differs else None)
        if differs:
            self.anchor, self.uses_field = None, False
            self.forget()
        elif sighted and (not field or sighted.angle - sighted.drift < field.angle - field.drift):
            self.anchor, self.is_sharp = sighted, True

    def set_emptied(self) -> None:
        """The field is the likeliest cause."""
        if self.verdict.state is State.TRUSTED:
            self._trust.set_emptied(self._frame.time_ns * 1e-9, self._frame.orientation)
            self._log.state("mag", self.verdict.fault)
            self.withdraw()
        else:
            self.forget()
        self.anchor, self.uses_field = None, False

    def remember(self, centre: Quaternion, angle: float) -> None:
        """Keep the set's own bound on z around the centre, for when the field fails."""
        now, past = self._frame.time_ns * 1e-9, self._past
        self._memory = Anchor(centre, angle, self._frame.drift)
        if not past or now - past[-1][0] >= SNAPSHOT_PERIOD:
            past.append((now, self._memory))
            while len(past) > 1 and past[1][0] <= now - self._config.mag.lookback:
                past.popleft()

    def withdraw(self) -> None:
        """Go back to before a disturbance can have begun to drag the set."""
        verdict, past = self.verdict, self._past
        young = not past or self._frame.time_ns * 1e-9 - past[0][0] < self._config.mag.lookback
        # A field that fails again before it has built up a past was trusted too soon.
        if verdict.state is State.SUSPECT or not past or (young and verdict.failures > 1):
            self.forget()
        else:
            self._memory, self._past = past[0][1], deque([past[0]])
            self.epoch += 1

    def forget(self) -> None:
        """Drop the memory."""
        self._memory, self._start_known = None, False
        self._past.clear()
        self.epoch += 1

    def _judge(self, up: Vector | None) -> Mean | None:
        """Have the average judged, and return it, if there is a good one."""
        mean, frame, before = self._stream.mean(), self._frame, self._trust.verdict
        whole = mean and mean.filled == 1 and mean.lost_angle <= self._config.mag.dip_tolerance
        if not (mean and whole and up):
            self._log.state("mag", self._stream.absence() or before.fault)
            return None
        field = mean.direction
        self._trust.observe(
            Observation(
                frame.time_ns * 1e-9, frame.orientation, frame.drift, up, field,
                rot.normal(field, up), mean.norm, rot.angle(field, up) - math.pi / 2,
            )
        )  # fmt: skip
        verdict = self._trust.verdict
        self._log.state("mag", verdict.fault)
        if before.state is State.TRUSTED and verdict.state is not State.TRUSTED:
            self.withdraw()
        if verdict.restarts != before.restarts:
            self._log.event("mag", "restart", "the heading restarted from the present field")
            self.forget()
        return mean

    def _measure(self, centre: Quaternion, mean: Mean, up: Cone) -> Anchor | None:
        """The cone around field x up, of which only the strip across the heading can cut."""
        drift, verdict = self._frame.drift, self._trust.verdict
        field = stated_cone(mean, self._config.mag, self._config.gyro)
        up_angle = up.angle + drift - up.drift
        field_angle = field.angle + verdict.wider_cone + drift - field.drift
        angle = east_angle(rot.angle(field.axis, up.axis), up_angle, field_angle)
        if verdict.dip is not None:
            # A disturbance that flattens the field must not also narrow its cone.
            angle = max(angle, east_angle(math.pi / 2 + verdict.dip, up_angle, field_angle))
        angle += verdict.wider_heading
        self._field_share = field_angle / ((field_angle + up_angle) or 1.0)
        if angle >= math.pi / 2:
            return None
        return Anchor(facing_north(centre, up.axis, field.axis), angle, drift)
