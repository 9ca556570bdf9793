"""The setting for real sensors: cones around the averaged gravity and field."""

import math

from czdc_ros.attitude.centre._filter import CentreFilter
from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.estimate import Bounds, angle_bound, heading_bound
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
)
from czdc_ros.attitude.health import Fault, FaultLog
from czdc_ros.attitude.streams._gyro_frame import GyroFrame
from czdc_ros.attitude.streams.vectors import VectorStream
from czdc_ros.attitude.tracking import model
from czdc_ros.attitude.tracking.heading import Heading
from czdc_ros.attitude.tracking.model import Region, Strips, Turn
from czdc_ros.attitude.tracking.tilt import Cone, algorithm_for
from czdc_ros.attitude.trust.gravity import GravityWatch
from czdc_ros.attitude.world import world_rotation
from czdc_ros.errors import EmptySetError
from czdc_ros.filters.algorithm import Algorithm, Step
from czdc_ros.sets import ConstrainedZonotope

_HALF = math.sqrt(0.5)
_OCTAGON = (X_AXIS, (_HALF, _HALF, 0.0), Y_AXIS, (-_HALF, _HALF, 0.0))
# The averages move slowly, so most strips of one tick nearly repeat those of the last.
_LEAST_CUT = 0.02
# One tick's gyro error is tiny beside the cones, and merging it at once keeps the LPs small.
_LEAST_GAIN = 0.003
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
    ) -> None:
        self.degraded = False
        self.heading = Heading(config, frame, mag, log)
        self._gravity = GravityWatch(config, frame, accel, log)
        self._frame, self._accel, self._mag, self._centre = frame, accel, mag, centre
        self._log = log
        self._world = world_rotation(config)
        self._states: ConstrainedZonotope | None = None
        self._region = Region(IDENTITY, math.pi)
        self.reconfigure(config)
        self._connect(math.pi)

    @property
    def heading_reference(self) -> str:
        """What the heading is measured from."""
        return "magnetic" if self.heading.magnetic else "start"

    def reconfigure(self, config: AttitudeConfig) -> None:
        """Take new reduction orders."""
        self._config, orders = config, config.reduction
        self._algorithm = Algorithm(
            orders.max_constraints, orders.max_generators, 1, True, _LEAST_CUT, _LEAST_GAIN
        )
        self._tilt_algorithm = algorithm_for(self._algorithm)

    def tick(self, turn: Turn) -> Bounds:
        """Judge the sensors and run one step of the filter."""
        frame, gravity, heading = self._frame, self._gravity, self.heading
        centre = self._levelled()
        up = rot.unrotate(rot.divide(centre, frame.orientation), Z_AXIS)
        was_refused = gravity.refused
        tilt = gravity.update(self._tilt_algorithm, up)
        if gravity.refused and not was_refused:
            # The set and the field's heading both rest on the cones that are now withdrawn.
            self._states = None
            if heading.magnetic:
                heading.withdraw()
        cone = None if tilt == math.pi else Cone(up, tilt, frame.drift)
        if cone and gravity.cone and gravity.cone.around(gravity.cone.axis, frame.drift) < tilt:
            cone = gravity.cone
        if gravity.gyro_in_doubt:
            heading.forget()
            heading.watch.pardon()
        heading.update(
            centre, up if gravity.up_is_good else None, None if gravity.gyro_in_doubt else cone
        )
        self._connect(tilt)
        self.degraded = gravity.cone is None or (self._config.use_mag and not heading.uses_field)
        self._explain(cone is not None)
        if cone is None:
            self._states = None
            return Bounds(rot.multiply(self._world, centre), math.pi, math.pi)
        try:
            return self._step(turn, self._headed(centre), tilt, cone)
        except EmptySetError:
            heading.contradicted()
            self.degraded, self._states = True, None
            return Bounds(rot.multiply(self._world, centre), tilt, math.pi)

    def _explain(self, has_bound: bool) -> None:
        """A degraded status always has a fault, also while a sensor is merely not back yet."""
        fault = None
        if has_bound and self.degraded:
            fault = _ACCEL_SETTLING if self._gravity.cone is None else _MAG_SETTLING
            if any(f.sensor == fault.sensor and f.kind != fault.kind for f in self._log.faults):
                fault = None
        self._log.state("settling", fault)

    def _connect(self, tilt: float) -> None:
        """The centre listens to the sensors that are not refused, and to any if it has no other."""
        centre, watch = self._centre, self.heading.watch
        deaf = self._gravity.refused and tilt < math.pi
        self._accel.listener = None if deaf else centre.add_acceleration
        deaf = watch.fault is not None and watch.reference is not None
        self._mag.listener = None if deaf else centre.add_field

    def _levelled(self) -> Quaternion:
        """The centre in ENU, tilted into the set of up directions if it has left it."""
        middle = self._gravity.take_correction()
        if middle is not None:
            centre = self._centre.orientation()
            axis = rot.rotate(rot.divide(centre, self._frame.orientation), middle)
            self._centre.move_to(*rot.multiply(rot.align(axis, Z_AXIS), centre))
        return self._centre.orientation()

    def _headed(self, centre: Quaternion) -> Quaternion:
        """The centre, turned about the vertical to the anchor if it is far from that."""
        if self.heading.anchor is not None:
            attitude, angle = self.heading.anchor.at(self._frame)
            _, _, z, w = rot.divide(attitude, centre)
            if 2 * math.atan2(abs(z), abs(w)) > 1.5 * angle:
                return self._turned(centre, 2 * math.atan2(z, w))
        return centre

    def _turned(self, centre: Quaternion, angle: float) -> Quaternion:
        self._centre.move_to(*rot.multiply(rot.about(Z_AXIS, angle), centre))
        return self._centre.orientation()

    def _step(self, turn: Turn, in_enu: Quaternion, tilt: float, cone: Cone) -> Bounds:
        heading, centre = self.heading, rot.multiply(self._world, in_enu)
        strips, twist = self._measure(in_enu, centre, cone)
        z = math.sin(twist / 2) + MARGIN
        angle = angle_bound(tilt, heading_bound(z, tilt))
        carried = self._region.turned(turn)
        x, y, _, w = offset = rot.divide(carried.centre, centre)
        reach = carried.angle + 2 * math.atan2(math.hypot(x, y, offset[2]), w) + MARGIN
        process = None
        if self._states is None or heading.withdrawn or heading.anchor is None or reach > _WIDEST:
            sine = math.sin(tilt / 2)
            self._states = model.box_around(centre, sine, min(z, 1), angle, self._config.lp_backend)
            heading.withdrawn = False
        else:
            # `reach` shows that the set's q has the centre's sign, so `angle` holds for it.
            process, angle = model.Process(turn, self._region, True), min(angle, reach)
        step = self._algorithm.step(
            self._states,
            matrix([*model.HULL_AXES, rot.tangent(Z_AXIS, centre)], 4),
            process,
            (strips,),
            (),
            (model.norm_constraint(Region(centre, angle)),),
        )
        return self._conclude(step, in_enu, centre, tilt, z)

    def _measure(self, in_enu: Quaternion, centre: Quaternion, cone: Cone) -> tuple[Strips, float]:
        """The strips of both cones, and the angle that the heading's allows around the centre."""
        frame, anchor = self._frame, self.heading.anchor
        axis: Vector = rot.rotate(rot.divide(in_enu, frame.orientation), cone.axis)
        level = rot.multiply(self._world, rot.multiply(rot.align(axis, Z_AXIS), in_enu))
        strips = model.cone_strips(level, _OCTAGON, cone.around(cone.axis, frame.drift))
        if anchor is None:
            return strips, math.pi
        attitude, angle = anchor.at(frame)
        attitude = rot.multiply(self._world, attitude)
        across = model.cone_strips(attitude, (Z_AXIS,), angle)
        # The planes z = 0 of the two attitudes are as far apart as the attitudes are.
        x, y, z, w = rot.divide(attitude, centre)
        twist = angle + 2 * math.atan2(math.hypot(x, y, z), abs(w)) + MARGIN
        return strips.joined(across), min(twist, math.pi)

    def _conclude(
        self, step: Step, in_enu: Quaternion, centre: Quaternion, tilt: float, z: float
    ) -> Bounds:
        low, high = step.bounds.tolist()
        z = min(z, max(-low[4], high[4]))
        heading = heading_bound(z, tilt)
        self._states, self._region = step.states, Region(centre, angle_bound(tilt, heading))
        if self.heading.uses_field:
            self.heading.remember(in_enu, model.double_asin(z))
        if low[4] > 0 or high[4] < 0:
            # The centre has left the set; from the next tick on it is in the middle again.
            down = rot.rotate(self._world, Z_AXIS)[2] < 0
            self._turned(in_enu, (low[4] + high[4]) * (-1 if down else 1))
        lower, upper = (low[0], low[1], low[2], low[3]), (high[0], high[1], high[2], high[3])
        return Bounds(centre, tilt, heading, lower, upper, step.posterior)
