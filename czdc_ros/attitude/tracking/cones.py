"""The setting for real sensors: cones around up and the field."""

import math
from collections.abc import Mapping

from czdc_ros.attitude.centre import steering
from czdc_ros.attitude.centre._filter import CentreFilter
from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.estimate import Bounds, angle_bound, heading_bound
from czdc_ros.attitude.evidence.cones import Cone
from czdc_ros.attitude.evidence.strips import Region, Strips, Turn, cone_strips
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry._small_arrays import matrix
from czdc_ros.attitude.geometry.types import (
    IDENTITY,
    MARGIN,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Quaternion,
    Vector,
    double_asin,
)
from czdc_ros.attitude.health import Fault, FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import VectorStream
from czdc_ros.attitude.tracking import model
from czdc_ros.attitude.tracking.heading import Heading
from czdc_ros.attitude.tracking.tilt import Tilt
from czdc_ros.attitude.trust.reference import FieldReading
from czdc_ros.attitude.world import mount_rotation, world_rotation
from czdc_ros.errors import EmptySetError
from czdc_ros.filters.algorithm import Step
from czdc_ros.sets import ConstrainedZonotope

_HALF = math.sqrt(0.5)
_OCTAGON = (X_AXIS, (_HALF, _HALF, 0.0), Y_AXIS, (-_HALF, _HALF, 0.0))
# A set is carried on while it keeps to one of q and -q with room to spare.
_WIDEST = 2.6
_ACCEL_SETTLING = Fault("accel", "settling", "the average has yet to move past an interruption")
_MAG_SETTLING = Fault(
    "mag",
    "settling",
    "the field gives no heading: it is not trusted yet, or the bounds are too wide for its dip",
)


class ConeTracker:
    """Runs the filter on the quaternion, in the frame of the outputs, around the centre."""

    def __init__(
        self,
        config: AttitudeConfig,
        frame: GyroFrame,
        accel: VectorStream,
        mag: VectorStream,
        log: FaultLog,
        centre: CentreFilter,
        tilt: Tilt,
        earlier: "ConeTracker | None",
    ) -> None:
        self.degraded = False
        self._heading: Heading = Heading(
            config, frame, mag, log, earlier._heading if earlier else None
        )
        self._tilt, self._hull_axes = tilt, model.hull_axes(mount_rotation(config))
        self._frame, self._accel, self._mag, self._centre = frame, accel, mag, centre
        self._log = log
        self._world = world_rotation(config)
        self._states: ConstrainedZonotope | None = None
        self._region = Region(IDENTITY, math.pi)
        self._epoch = 0
        self.reconfigure(config)
        self._connect(math.pi)

    @property
    def heading_reference(self) -> str:
        """What the heading is measured from."""
        if self._config.use_gnss:
            return "gnss"
        return "magnetic" if self._heading.magnetic else "start"

    @property
    def field_reading(self) -> FieldReading | None:
        """The field that was last judged."""
        return self._heading.reading

    @property
    def allowance_used(self) -> float:
        """The share of the allowed error that the cones of up prove to be in use."""
        return self._tilt.allowance_used

    @property
    def budget(self) -> Mapping[str, float]:
        """The angle of the narrowest cone of up, by its sources."""
        return self._tilt.budget

    @property
    def heading_budget(self) -> Mapping[str, float]:
        """The angle of the best statement about the heading, by its sources."""
        return self._heading.budget

    def reconfigure(self, config: AttitudeConfig) -> None:
        """Take new reduction orders."""
        self._config, orders = config, config.reduction
        # A new strip replaces the old one beside it, so the octagon, the heading's and the norm's
        # are all to keep.
        constraints = min(orders.max_constraints, len(_OCTAGON) + 2)
        self._algorithm = model.algorithm(constraints, orders.max_generators)
        self._tilt.reconfigure(config)

    def tick(self, turn: Turn) -> Bounds:
        """Judge the sensors and run one step of the filter."""
        frame, gravity, heading = self._frame, self._tilt, self._heading
        if self._mag.heard and not heading.magnetic:
            heading.hear_field()
        if gravity.correction is not None:
            if gravity.guides_centre:
                self._centre.add_acceleration(*self._as_force(gravity.correction))
            steering.level(self._centre, frame.orientation, gravity.correction)
        of_frame = rot.divide(self._centre.orientation(), frame.orientation)
        up, before = rot.unrotate(of_frame, Z_AXIS), gravity.withdrawals
        gyro_before = gravity.gyro_withdrawals
        tilt = gravity.update(up)
        verdict = gravity.verdict
        if gravity.withdrawals != before:
            # The set and the field's heading both rest on the cones that are now withdrawn.
            self._states = None
            if heading.magnetic:
                heading.withdraw()
        cone = None if tilt == math.pi else Cone(up, tilt, frame.drift)
        if cone and gravity.cone and gravity.cone.around(gravity.cone.axis, frame.drift) < tilt:
            cone = gravity.cone
        if verdict.doubts_gyro:
            heading.gyro_failed()
        elif heading.magnetic and gravity.gyro_withdrawals != gyro_before:
            heading.forget()
        if gravity.reckoning is not None:
            heading.carry(gravity.reckoning, gravity.withdrawals != before)
        heading.update(
            of_frame, up if gravity.up_is_good else None, None if verdict.doubts_gyro else cone
        )
        self._connect(tilt)
        self.degraded = gravity.cone is None or (self._config.use_mag and not heading.uses_field)
        self.degraded = self.degraded or gravity.degraded
        self._explain(cone is not None and not gravity.degraded)
        if cone is not None:
            if heading.anchor is not None:
                attitude, angle = heading.anchor.at(frame.orientation, frame.drift)
                steering.head(self._centre, attitude, 0.0 if heading.is_sharp else 1.5 * angle)
            try:
                return self._step(turn, self._centre.orientation(), tilt, cone)
            except EmptySetError:
                heading.set_emptied()
                self.degraded = True
        self._states = None
        return Bounds(rot.multiply(self._world, self._centre.orientation()), tilt, math.pi)

    def _as_force(self, up: Vector) -> Vector:
        (x, y, z), gravity = rot.unrotate(self._frame.orientation, up), self._config.accel.gravity
        return gravity * x, gravity * y, gravity * z

    def _explain(self, has_bound: bool) -> None:
        """A degraded status always has a fault, also while a sensor is merely not back yet."""
        fault = None
        if has_bound and self.degraded:
            fault = _ACCEL_SETTLING if self._tilt.cone is None else _MAG_SETTLING
            if any(
                f.sensor in (fault.sensor, "gnss") and f.kind != fault.kind
                for f in self._log.faults
            ):
                fault = None
        self._log.state("settling", fault)

    def _connect(self, tilt: float) -> None:
        """The centre listens to the sensors that are not refused, and to any if it has no other."""
        field = self._heading.verdict
        refused = self._tilt.guides_centre or (self._tilt.verdict.refused and tilt < math.pi)
        self._accel.send_to(None if refused else self._centre.add_acceleration)
        refused = field.fault is not None and field.dip is not None
        refused = refused or (self._config.use_gnss and not self._heading.uses_field)
        self._mag.send_to(None if refused else self._centre.add_field)

    def _step(self, turn: Turn, in_enu: Quaternion, tilt: float, cone: Cone) -> Bounds:
        heading, centre = self._heading, rot.multiply(self._world, in_enu)
        strips, twist = self._measure(in_enu, centre, cone)
        z = math.sin(twist / 2) + MARGIN
        angle = angle_bound(tilt, heading_bound(z, tilt))
        carried = self._region.turned(turn)
        reach = carried.angle + rot.rotation_angle(rot.divide(carried.centre, centre)) + MARGIN
        process = None
        withdrawn, self._epoch = heading.epoch != self._epoch, heading.epoch
        if self._states is None or withdrawn or heading.anchor is None or reach > _WIDEST:
            sine = math.sin(tilt / 2)
            self._states = model.box_around(centre, sine, min(z, 1), angle, self._config.lp_backend)
        else:
            # `reach` shows that the set's q has the centre's sign, so `angle` holds for it.
            process, angle = model.Process(turn, self._region, True), min(angle, reach)
        step = self._algorithm.step(
            self._states,
            matrix([*self._hull_axes, rot.tangent(Z_AXIS, centre)], 4),
            process,
            (strips,),
            (),
            (model.norm_constraint(Region(centre, angle)),),
        )
        return self._conclude(step, in_enu, centre, tilt, z)

    def _measure(self, in_enu: Quaternion, centre: Quaternion, cone: Cone) -> tuple[Strips, float]:
        """The strips of both cones, and the angle that the heading's allows around the centre."""
        frame, anchor = self._frame, self._heading.anchor
        axis: Vector = rot.rotate(rot.divide(in_enu, frame.orientation), cone.axis)
        level = rot.multiply(self._world, rot.multiply(rot.align(axis, Z_AXIS), in_enu))
        strips = cone_strips(level, _OCTAGON, cone.around(cone.axis, frame.drift))
        if anchor is None:
            return strips, math.pi
        attitude, angle = anchor.at(frame.orientation, frame.drift)
        attitude = rot.multiply(self._world, attitude)
        across = cone_strips(attitude, (Z_AXIS,), angle)
        # The planes z = 0 of the two attitudes are as far apart as the attitudes are.
        x, y, z, w = rot.divide(attitude, centre)
        twist = angle + rot.rotation_angle((x, y, z, abs(w))) + MARGIN
        return strips.joined(across), min(twist, math.pi)

    def _conclude(
        self, step: Step, in_enu: Quaternion, centre: Quaternion, tilt: float, z: float
    ) -> Bounds:
        low, high = step.bounds.tolist()
        z = min(z, max(-low[4], high[4]))
        heading = heading_bound(z, tilt)
        self._states, self._region = step.states, Region(centre, angle_bound(tilt, heading))
        if self._heading.uses_field:
            angle = max(double_asin(z), self._heading.narrowest())
            self._heading.remember(rot.divide(in_enu, self._frame.orientation), angle)
        if low[4] > 0 or high[4] < 0:
            # The centre has left the set; from the next tick on it is in the middle again.
            down = rot.rotate(self._world, Z_AXIS)[2] < 0
            steering.turn(self._centre, (low[4] + high[4]) * (-1 if down else 1))
        lower, upper = (low[0], low[1], low[2], low[3]), (high[0], high[1], high[2], high[3])
        # Cones that barely overlap leave a tiny set, and that is a sign of a breaking assumption.
        least = min(self._tilt.narrowest, tilt), self._heading.narrowest()
        return Bounds(centre, tilt, max(heading, least[1]), lower, upper, step.posterior, least)
