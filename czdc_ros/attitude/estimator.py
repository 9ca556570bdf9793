"""The attitude estimator: samples in, estimates out. It knows time only from the stamps."""

import math
from collections import deque
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass
from numbers import Real

from czdc_ros.attitude.centre._filter import CentreFilter
from czdc_ros.attitude.config import UNIT_MATRIX, AttitudeConfig
from czdc_ros.attitude.estimate import DEGRADED, INITIALIZING, OK, Bounds, Estimate, publish
from czdc_ros.attitude.evidence.bias import stated_box
from czdc_ros.attitude.evidence.strips import Turn
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import IDENTITY, Quaternion, Vector, times
from czdc_ros.attitude.health import Fault, FaultLog
from czdc_ros.attitude.inertial import InertialTilt
from czdc_ros.attitude.streams.clock import FALSE_START, GyroClock, TimeJumpError
from czdc_ros.attitude.streams.corrections import corrected
from czdc_ros.attitude.streams.gnss import GnssStream
from czdc_ros.attitude.streams.gyro import Gyro, RotationLostError
from czdc_ros.attitude.streams.vectors import LARGEST_ACCELERATION, VectorStream, longest_hole
from czdc_ros.attitude.streams.velocity import VelocityStream, checked_pose
from czdc_ros.attitude.tracking.cones import ConeTracker
from czdc_ros.attitude.tracking.quadratic import QuadraticTracker
from czdc_ros.attitude.tracking.stated import StatedTilt
from czdc_ros.attitude.trust.reference import FieldReading
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.errors import ConfigError, InputError

RECONFIGURABLE = ("reduction.max_constraints", "reduction.max_generators", "max_tick_rate")

_TICKS_KEPT = 128
_GYRO_EVENTS = ("gyro.gap", "gyro.invalid", "gyro.saturated", "gyro.frozen")


@dataclass(frozen=True)
class _Tick:
    estimate: Estimate
    orientation: Quaternion  # of the body in the gyro's frame
    drift: float


class _Estimator:
    """All of AttitudeEstimator. Once compiled, this class can be neither patched nor added to."""

    def __init__(self, config: AttitudeConfig | None = None) -> None:
        self._config = config = config or AttitudeConfig()
        self._log = FaultLog()
        self._mount = mount_rotation(config) if any(config.mount.rpy) else IDENTITY
        self._hard_iron = config.mag_bias_x, config.mag_bias_y, config.mag_bias_z
        self._accel_bias = config.accel.bias if any(config.accel.bias) else None
        self._corrects_field = any(self._hard_iron) or config.mag.soft_iron != UNIT_MATRIX
        self._begin(first=True)

    @property
    def config(self) -> AttitudeConfig:
        """The parameters in use."""
        return self._config

    @property
    def faults(self) -> tuple[Fault, ...]:
        """What is wrong now."""
        return self._log.faults

    @property
    def counts(self) -> Mapping[str, int]:
        """How often each fault has occurred, by `sensor.kind`; skipped samples count singly."""
        return dict(self._log.counts)

    @property
    def gyro_bias(self) -> Vector:
        """The centre's estimate of the gyro's bias, in rad/s. It is no bound."""
        (a, b, c), (x, y, z) = self._config.gyro.bias, self._centre.bias()
        if self._inertial is not None:
            box = self._inertial.bias.box
            x, y, z = map(min, map(max, (x, y, z), box.low), box.high)
        return a + x, b + y, c + z

    @property
    def gyro_bias_bounds(self) -> tuple[Vector, Vector]:
        """Lower and upper bounds on the bias in the IMU's axes, as gyro.bias would take it."""
        gyro, now = self._config.gyro, self._frame.time_ns * 1e-9
        box = self._inertial.bias.at(now) if self._inertial else stated_box(gyro.bias_bound, now)
        return box.before_correction(gyro)

    @property
    def field_reading(self) -> FieldReading | None:
        """The field that was last judged, beside what was expected of it."""
        return self._tracker.field_reading

    def reset(self) -> None:
        """Start again. The prior and still_at_start speak of the first start only."""
        self._log.clear()
        self._begin(first=False)

    def reconfigure(self, config: AttitudeConfig) -> None:
        """Change the reduction orders or the tick rate while running. Raises ConfigError."""
        old = self._config.values()
        for name, value in config.values().items():
            if value != old[name] and name not in RECONFIGURABLE:
                allowed = ", ".join(RECONFIGURABLE)
                raise ConfigError(f"parameter {name} cannot change while running; {allowed} can")
        self._config = config
        self._tracker.reconfigure(config)

    def add_acceleration(
        self, stamp_ns: int, acceleration: Sequence[float], received_ns: int = 0
    ) -> None:
        """Take an acceleration that comes apart from the gyro."""
        vector = _vector("acceleration", stamp_ns, acceleration)
        if self._accel.is_usable(vector, self._gyro.reads_rest):
            force = _less(vector, self._accel_bias)
            self._accel.waiting.append((stamp_ns, received_ns, force))

    def add_field(self, stamp_ns: int, field: Sequence[float], received_ns: int = 0) -> None:
        """Take a magnetic field."""
        vector = _vector("field", stamp_ns, field)
        if self._config.use_mag and self._mag.is_usable(vector, self._gyro.reads_rest):
            if self._corrects_field:
                vector = times(self._config.mag.soft_iron, _less(vector, self._hard_iron))
            self._mag.waiting.append((stamp_ns, received_ns, vector))

    def add_velocity(
        self,
        stamp_ns: int,
        velocity: Sequence[float],
        yaw_rate: float | None = None,
        received_ns: int = 0,
        pose: Sequence[float] | None = None,
    ) -> None:
        """Take the velocity of the body's origin in the body's frame, in m/s.

        Only the inertial measurement uses it. `yaw_rate` is the odometry's own, for a standstill.
        `pose` is its own too, as x, y, z and a quaternion, and serves to check the velocity.
        """
        vector = _vector("velocity", stamp_ns, velocity)
        yaw_rate = _number("yaw_rate", yaw_rate)
        if self._inertial is not None:
            stamp_ns, received_ns, vector = corrected(self._config, stamp_ns, received_ns, vector)
            sample = vector, yaw_rate, None if pose is None else checked_pose(pose)
            self._velocity.waiting.append((stamp_ns, received_ns, sample))

    def add_gnss_velocity(
        self,
        stamp_ns: int,
        east_north_up: Sequence[float],
        accuracy: float | None = None,
        received_ns: int = 0,
    ) -> None:
        """Take the antenna's velocity in m/s, with use_gnss. Up may be NaN, or be left out.

        `accuracy` is the receiver's own, as one standard deviation of the level part.
        """
        vector = _vector("east_north_up", stamp_ns, _with_up(east_north_up))
        if self._config.use_gnss:
            self._gnss.add(
                self._gnss.velocities, stamp_ns, received_ns, vector, _number("accuracy", accuracy)
            )

    def add_fix(
        self,
        stamp_ns: int,
        latitude: float,
        longitude: float,
        altitude: float | None = None,
        accuracy: float | None = None,
        received_ns: int = 0,
    ) -> None:
        """Take the antenna's position on WGS 84, in degrees and m, with use_gnss.

        `altitude` may be NaN. `accuracy` is as above, and infinite if the receiver has no fix.
        """
        vector = _vector(
            "fix", stamp_ns, (latitude, longitude, math.nan if altitude is None else altitude)
        )
        if self._config.use_gnss:
            self._gnss.add(
                self._gnss.fixes, stamp_ns, received_ns, vector, _number("accuracy", accuracy)
            )

    def add_gyro(
        self, stamp_ns: int, rate: Sequence[float], received_ns: int = 0
    ) -> Estimate | None:
        """Take a rate that comes apart from the acceleration."""
        return self.add_imu(stamp_ns, rate, None, received_ns)

    def add_imu(
        self,
        stamp_ns: int,
        rate: Sequence[float],
        acceleration: Sequence[float] | None,
        received_ns: int = 0,
    ) -> Estimate | None:
        """Take a rate with the acceleration of the same time."""
        turning = _vector("rate", stamp_ns, rate)
        force = None if acceleration is None else _vector("acceleration", stamp_ns, acceleration)
        if force is not None:
            usable = self._accel.is_usable(force, self._gyro.reads_rest)
            force = _less(force, self._accel_bias) if usable else None
        # From before this sample, whose interval may be a gap.
        before, usual = self._clock.stamp, self._clock.period.usual
        try:
            ready = self._clock.push(stamp_ns, received_ns, turning, force)
        except TimeJumpError as jump:
            self.reset()
            self._log.event("clock", "restart", f"the estimator restarted because {jump}")
            ready = self._clock.push(stamp_ns, received_ns, turning, force)
        clock = self._clock
        for interval, turning, force in ready:
            if interval == FALSE_START:
                self._resume()
                interval, usual = 0, 0.0
            try:
                self._gyro.add(interval, usual or clock.period.usual, turning, clock.doubt)
            except RotationLostError:
                self._resume()
                message = "the estimator restarted because rotation was lost"
                self._log.event("gyro", "restart", message)
            if force is not None:
                self._accel.place(0, force)
        if self._accel.waiting:
            self._accel.place_waiting(clock, before or clock.stamp)
        if self._mag.waiting:
            self._mag.place_waiting(clock, before or clock.stamp)
        if self._velocity.waiting:
            self._velocity.place_waiting(clock, before or clock.stamp)
        if self._config.use_gnss and self._gnss.is_waiting:
            self._gnss.place_waiting(clock, before or clock.stamp)
        if self._frame.time_ns < self._due_ns or self._gyro.held_for:
            return None
        estimate = self._tick()
        # A first stamp of zero may be unset, and then its time is not known yet.
        return (
            estimate if clock.stamp or not received_ns or estimate.status != INITIALIZING else None
        )

    def latest(self) -> Estimate | None:
        """The last tick's estimate, carried by the gyro to its newest sample."""
        if not self._ticks:
            return None
        tick = self._ticks[-1]
        estimate, orientation, drift = tick.estimate, tick.orientation, tick.drift
        stamp, held, has_gap = self._clock.held_back()
        if estimate.stamp_ns == stamp and not self._gyro.pending_loss:
            return estimate
        turn = rot.multiply(rot.invert(orientation), self._body_in_frame(self._frame.orientation))
        centre = rot.normalize(rot.multiply(estimate.orientation, turn))
        unknown = self._frame.drift - drift + self._gyro.pending_loss + self._stamp_angle()
        unknown += self._gyro.held_for * (self._config.gyro.max_rate + self._gyro.speed)
        if held:
            unknown += self._gyro.fastest(held, has_gap) * (stamp - self._clock.stamp) * 1e-9
        bounds = Bounds(centre, estimate.tilt_bound, estimate.heading_bound).widened(unknown)
        status = estimate.status if bounds.tilt < math.pi else INITIALIZING
        latest = publish(stamp, status, bounds, estimate.heading_reference, self.faults)
        latest.allowance_used, latest.budget = estimate.allowance_used, estimate.budget
        latest.heading_budget = estimate.heading_budget
        return latest

    def check(
        self, stamp_ns: int, orientation: Quaternion, *, tilt_only: bool = False
    ) -> float | None:
        """The angle by which another filter's orientation lies outside the set at its stamp.

        None if there is no guarantee for that time: it is too old, ahead of the gyro, or before the
        first bound. The gyro carries the orientation to the tick before, and its drift is allowed.
        """
        then = self._frame.at(self._frame.time_ns + min(stamp_ns - self._clock.stamp, 1))
        tick = next((t for t in reversed(self._ticks) if t.estimate.stamp_ns <= stamp_ns), None)
        if then is None or tick is None or tick.estimate.status == INITIALIZING:
            return None
        back = rot.multiply(rot.invert(self._body_in_frame(then[0])), tick.orientation)
        distance = tick.estimate.distance_outside(
            rot.multiply(orientation, back), tilt_only=tilt_only
        )
        return max(distance - max(then[1] - tick.drift, 0.0), 0.0)

    def _begin(self, first: bool) -> None:
        self._clock = GyroClock(self._config, self._log)
        self._centre = CentreFilter(self._config.gyro.bias_bound, self._mount)
        config = self._config
        # The inertial measurement takes a promised rest as a standstill.
        at_rest = first and config.measurement != "inertial"
        self._gyro = Gyro(config.gyro, self._centre, self._log, at_rest, not config.constant_dt)
        self._velocity = VelocityStream(config, self._gyro.frame, self._log)
        self._gnss = GnssStream(config, self._gyro.frame, self._log)
        self._inertial: InertialTilt | None = None
        self._build(first)

    def _build(self, first: bool, earlier: ConeTracker | None = None) -> None:
        config, log = self._config, self._log
        self._frame = frame = self._gyro.frame
        age, accel, mag = config.max_sample_age, config.accel, config.mag
        self._accel = VectorStream(
            "accel",
            frame,
            log,
            window=accel.window,
            longest_hole=longest_hole(accel.window),
            max_age=age,
            largest=LARGEST_ACCELERATION * accel.gravity
            if config.measurement != "quadratic"
            else 1e30,
        )
        self._mag = VectorStream(
            "mag", frame, log, window=mag.window, longest_hole=age, max_age=age, delay=mag.delay
        )
        streams = frame, self._accel, self._mag, log
        self._tracker: ConeTracker | QuadraticTracker
        if config.measurement == "quadratic":
            self._tracker = QuadraticTracker(config, *streams, use_prior=first)
        else:
            if config.measurement == "inertial":
                aids = self._accel, self._velocity, self._gnss
                self._inertial = InertialTilt(config, self._gyro, aids, log, self._inertial, first)
            tilt = self._inertial or StatedTilt(config, frame, self._accel, log)
            self._tracker = ConeTracker(config, *streams, self._centre, tilt, earlier)
        self._ticks: deque[_Tick] = deque(maxlen=_TICKS_KEPT)
        self._due_ns = self._ticked_ns = 0

    def _resume(self) -> None:
        """Start again after lost rotation, keeping what does not depend on the attitude."""
        earlier, accel, mag = self._tracker, self._accel, self._mag
        self._centre.forget_tilt()
        self._centre.forget_heading()
        self._gyro.restart()
        self._velocity.restart(self._gyro.frame)
        self._gnss.restart(self._gyro.frame)
        self._build(False, earlier if isinstance(earlier, ConeTracker) else None)
        self._accel.take_over(accel)
        self._mag.take_over(mag)

    def _body_in_frame(self, sensor: Quaternion) -> Quaternion:
        return sensor if self._mount is IDENTITY else rot.divide(sensor, self._mount)

    def _stamp_angle(self) -> float:
        """The rotation that fits into the doubt about the stamp."""
        return self._gyro.speed * (self._config.gyro.delay_bound + self._clock.burst_span * 1e-9)

    def _tick(self) -> Estimate:
        frame, tracker, log = self._frame, self._tracker, self._log
        now, period = frame.time_ns, round(1e9 / self._config.max_tick_rate)
        # A tick may come a tenth early, so that jitter skips none; the mean rate is still kept.
        self._due_ns = max(self._due_ns, now - period // 5) + period - (0 if now else period // 10)
        log.advance((now - self._ticked_ns) * 1e-9)
        self._ticked_ns = now
        bounds = tracker.tick(Turn(*frame.take_turn()))
        if angle := self._stamp_angle() + self._config.mount.angle_bound:
            bounds = bounds.widened(angle)
        if bounds.tilt >= math.pi:
            status, bounds = INITIALIZING, Bounds(bounds.centre, math.pi, math.pi)
        elif tracker.degraded or (log.faults and any(map(log.has_event, _GYRO_EVENTS))):
            status = DEGRADED
        else:
            status = OK
        estimate = publish(
            self._clock.stamp, status, bounds, tracker.heading_reference, log.faults, self._mount
        )
        estimate.allowance_used = tracker.allowance_used
        if status != INITIALIZING:
            estimate.budget, estimate.heading_budget = tracker.budget, tracker.heading_budget
            if mount := self._config.mount.angle_bound:
                estimate.budget = _with_mount(estimate.budget, mount)
                estimate.heading_budget = _with_mount(estimate.heading_budget, mount)
        self._ticks.append(_Tick(estimate, self._body_in_frame(frame.orientation), frame.drift))
        return estimate


class AttitudeEstimator(_Estimator):
    """Bounds the attitude from gyro, accelerometer and magnetometer samples.

    Stamps are integer nanoseconds. `received_ns` stands in for stamps that a driver leaves at zero.
    Vectors are in the IMU's axes: rad/s, m/s^2, and the field in any one unit. A gyro sample
    returns an Estimate when it is a tick. Bad samples never raise; they show in `faults`.

    >>> estimator = AttitudeEstimator()
    >>> for k in range(501):
    ...     estimator.add_field(k * 10_000_000, (0, 20e-6, -40e-6))
    ...     estimate = estimator.add_imu(k * 10_000_000, (0, 0, 0), (0, 0, 9.81))
    >>> estimate.status, round(estimate.tilt_bound, 2)
    ('ok', 0.1)
    """


def _vector(name: str, stamp_ns: int, values: Sequence[float]) -> Vector:
    try:
        x, y, z = values
        if type(stamp_ns) is not int:
            stamp_ns.__index__()
        return float(x), float(y), float(z)
    except AttributeError:
        raise InputError(f"stamp_ns must be an integer of nanoseconds, got {stamp_ns!r}") from None
    except (TypeError, ValueError):
        raise InputError(f"{name} must be three numbers, got {values!r}") from None


def _number(name: str, value: float | None) -> float | None:
    if value is not None and not isinstance(value, Real):
        raise InputError(f"{name} must be a number or None, got {value!r}")
    return value


def _with_up(values: Sequence[float]) -> Sequence[float]:
    return (*values, math.nan) if isinstance(values, Sized) and len(values) == 2 else values


def _with_mount(budget: Mapping[str, float], angle: float) -> Mapping[str, float]:
    return budget and {**budget, "mount.angle_bound": budget.get("mount.angle_bound", 0.0) + angle}


def _less(vector: Vector, offset: tuple[float, ...] | None) -> Vector:
    if offset is None:
        return vector
    return vector[0] - offset[0], vector[1] - offset[1], vector[2] - offset[2]
