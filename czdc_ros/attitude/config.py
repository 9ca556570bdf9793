"""Every parameter of the estimator and the node. Angles are in radians."""

import dataclasses
import difflib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from czdc_ros.attitude.parameter import Parameter, Value, parameter
from czdc_ros.errors import ConfigError

UNIT_MATRIX = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True, kw_only=True)
class ReductionConfig:
    """The size to which the set is reduced after each tick."""

    max_constraints: int = parameter(10, "Constraints kept after each tick, at most.", "", 0, 200)
    max_generators: int = parameter(
        30, "Generators kept after each tick; at least max_constraints + 4.", "", 4, 600
    )


@dataclass(frozen=True, kw_only=True)
class GyroConfig:
    """The gyro's error is a bias, a noise per axis and a share of the rate, added up."""

    bias: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "Known bias, subtracted first.", "rad/s", -1, 1
    )
    gain: tuple[float, ...] = parameter(
        UNIT_MATRIX, "Matrix, by rows, applied after the bias is subtracted.", "", -2, 2
    )
    bias_bound: float = parameter(0.01, "Bound on the norm of the bias left.", "rad/s", 0, 1)
    max_bias: float = parameter(
        0.15,
        "Inertial measurement: the most that the bias can be, if bias_bound proves wrong.",
        "rad/s",
        0,
        1,
    )
    noise_bound: float = parameter(0.002, "Bound on the noise of each axis.", "rad/s", 0, 1)
    scale_bound: float = parameter(0.02, "Bound on the error per unit of measured rate.", "", 0, 1)
    gain_bound: float = parameter(
        0.0,
        "Bound on each column's norm in a constant matrix of scale and axis errors.",
        "",
        0,
        0.25,
    )
    noise_density: float = parameter(
        0.0,
        "The noise's density, which bounds its integral; 0 for unknown.",
        "rad/s/sqrt(Hz)",
        0,
        1,
    )
    still_at_start: float = parameter(
        0.0,
        "Promise that the sensor rests this long after the first sample, which measures the bias.",
        "s",
        0,
        3600,
    )
    bias_drift: float = parameter(
        1e-5, "Bound on how fast a bias measured at rest changes.", "rad/s^2", 0, 1
    )
    max_rate: float = parameter(
        40.0, "Bound on the true rate while samples are missing or unusable.", "rad/s", 0, 1000
    )
    max_acceleration: float = parameter(
        0.0, "Bound on the body's angular acceleration; 0 for unknown.", "rad/s^2", 0, 1e6
    )
    coning_bound: float = parameter(
        0.0,
        "Bound on the drift from vibration above half the sample rate: pi x frequency x angle^2.",
        "rad/s",
        0,
        1,
    )
    piecewise_constant: bool = parameter(
        False, "Whether the rate is constant over each interval, as in a discrete-time model."
    )
    saturation: float = parameter(
        34.0, "A reading this large on one axis is taken as clipped.", "rad/s", 0.01, 1000
    )
    period: float = parameter(
        0.0, "The sensor's own time between samples; 0 learns it.", "s", 0, 10
    )
    max_interval: float = parameter(
        0.15, "A longer time between two samples is always a gap.", "s", 0.001, 10
    )
    gap_tolerance: float = parameter(
        0.02, "Missing time up to this long is bridged by the samples around it.", "s", 0, 10
    )
    delay_bound: float = parameter(
        0.0, "Bound on the stamps' error; the outputs widen by the rate times this.", "s", 0, 1
    )
    delay_varies: bool = parameter(
        True, "Whether that error may change from sample to sample, which adds up."
    )
    holds: str = parameter(
        "since_previous",
        "The interval whose mean rate a sample gives.",
        choices=("since_previous", "until_next"),
    )


@dataclass(frozen=True, kw_only=True)
class AccelConfig:
    """What is assumed of the accelerometer."""

    bias: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "Known offset, subtracted first.", "m/s^2", -10, 10
    )
    bias_bound: float = parameter(
        0.2, "Inertial measurement: bound on the norm of the constant offset left.", "m/s^2", 0, 5
    )
    scale_bound: float = parameter(
        0.01, "Inertial measurement: bound on the error per unit of acceleration.", "", 0, 0.5
    )
    noise_density: float = parameter(
        0.002, "Inertial measurement: the noise's density.", "m/s^2/sqrt(Hz)", 0, 1
    )
    window: float = parameter(4.0, "Length of the average; 0 uses single samples.", "s", 0, 60)
    angle_bound: float = parameter(
        0.1, "Bound on the angle between the average and up, at rest.", "rad", 0, 1.5
    )
    angle_per_rate: float = parameter(
        0.001, "What that bound gains per rad/s of mean rate in the window.", "s", 0, 10
    )
    gravity: float = parameter(9.81, "The reading's norm at rest.", "m/s^2", 1e-6, 1e6)
    gravity_tolerance: float = parameter(
        0.15, "The average is refused when its norm is off by more than this share.", "", 0, 1
    )
    axis_bound: float = parameter(
        0.15, "Quadratic measurement: bound on each axis' error.", "sensor units", 0, 1e6
    )
    reference: tuple[float, ...] = parameter(
        (1.0, 0.0, 0.0), "Quadratic measurement: the vector in ENU.", "sensor units"
    )


@dataclass(frozen=True, kw_only=True)
class MagConfig:
    """What is assumed of the magnetometer."""

    window: float = parameter(1.0, "Length of the average; 0 uses single samples.", "s", 0, 60)
    angle_bound: float = parameter(
        0.115, "Bound on the angle between the average and the true field, at rest.", "rad", 0, 1.5
    )
    angle_per_rate: float = parameter(
        0.001, "What that bound gains per rad/s of mean rate in the window.", "s", 0, 10
    )
    delay: float = parameter(0.0, "How far the field lags the gyro.", "s", -0.25, 0.25)
    soft_iron: tuple[float, ...] = parameter(
        UNIT_MATRIX, "Matrix, by rows, applied after mag_bias_x/y/z is subtracted."
    )
    strength: float = parameter(0.0, "The field's norm; 0 learns it.", "sensor units", 0, 1e9)
    strength_tolerance: float = parameter(
        0.1,
        "A field whose norm is off by this share, and by more than angle_bound allows, is refused.",
        "",
        0,
        10,
    )
    dip_known: bool = parameter(False, "Whether mag.dip is given; otherwise it is learnt.")
    dip: float = parameter(0.0, "The field's angle below the horizon.", "rad", -1.571, 1.571)
    dip_tolerance: float = parameter(
        0.09,
        "A field whose dip is off by this, and by more than angle_bound allows, is refused.",
        "rad",
        0,
        3.142,
    )
    heading_tolerance: float = parameter(
        0.35, "The field is refused when it turns by this more than the gyro allows.", "rad", 0, 7
    )
    lookback: float = parameter(
        10.0, "On a refusal, what the field said for this long is withdrawn too.", "s", 0, 600
    )
    relearn_time: float = parameter(
        300.0, "A refused field this long steady is learnt anew; 0 never.", "s", 0, 1e6
    )
    axis_bound: float = parameter(
        0.15, "Quadratic measurement: bound on each axis' error.", "sensor units", 0, 1e6
    )
    reference: tuple[float, ...] = parameter(
        (0.0, 1.0, 0.0), "Quadratic measurement: the vector in ENU.", "sensor units"
    )


@dataclass(frozen=True, kw_only=True)
class MotionConfig:
    """Inertial measurement: what the vehicle can do."""

    max_speed: float = parameter(
        0.0, "Bound on the speed of the body's origin; 0 for unknown.", "m/s", 0, 1000
    )
    reach: float = parameter(
        0.0, "Radius of a ball that the sensor stays in for 12 s; 0 for unknown.", "m", 0, 1000
    )
    turn_radius: float = parameter(
        0.0, "The radius of the tightest turn; 0 if it can turn on the spot.", "m", 0, 1000
    )
    sideslip: float = parameter(
        0.0,
        "The velocity is along the body's x within this and velocity.noise_bound; 0 for unknown.",
        "rad",
        0,
        1,
    )
    max_reverse_speed: float = parameter(
        5.0, "With sideslip and GNSS: above this speed the vehicle goes forward.", "m/s", 0, 1000
    )


@dataclass(frozen=True, kw_only=True)
class VelocityConfig:
    """Inertial measurement: what is assumed of the odometry."""

    scale: float = parameter(1.0, "Known factor that multiplies each sample first.", "", 1e-4, 100)
    delay: float = parameter(0.0, "The known latency of its stamps.", "s", -0.25, 0.25)
    noise_bound: float = parameter(0.1, "Bound on the norm of a sample's error.", "m/s", 0, 100)
    scale_bound: float = parameter(0.02, "What that bound gains per unit of speed.", "", 0, 0.5)
    delay_bound: float = parameter(
        0.0, "Bound on the error of its stamps after that latency.", "s", 0, 0.25
    )
    standstill: bool = parameter(
        False, "Whether the body is still while the odometry's travel and turn stand."
    )
    resolution: float = parameter(
        0.0005, "The turn, and the travel, that the odometry can hide: one step.", "rad, m", 0, 0.1
    )


@dataclass(frozen=True, kw_only=True)
class GnssConfig:
    """Inertial measurement: what is assumed of the satellite receiver."""

    velocity_bound: float = parameter(
        1.0, "Bound on the norm of a velocity's error; 0 leaves them out.", "m/s", 0, 100
    )
    position_bound: float = parameter(
        5.0,
        "Radius of a ball that the fixes' error stays in for any 12 s; 0 leaves them out.",
        "m",
        0,
        1000,
    )
    delay: float = parameter(0.0, "The known latency of the velocity's stamps.", "s", -1, 1)
    delay_bound: float = parameter(
        0.2, "Bound on the error of any of its stamps after that.", "s", 0, 1
    )
    xyz: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "The antenna's position in the body's frame.", "m", -100, 100
    )


@dataclass(frozen=True, kw_only=True)
class MountConfig:
    """The IMU's pose on the body. With one, every output is the body's attitude."""

    rpy: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "The IMU's roll, pitch and yaw on the body, as in URDF.", "rad", -7, 7
    )
    angle_bound: float = parameter(0.0, "Bound on the error of mount.rpy.", "rad", 0, 1)
    xyz: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "The IMU's position in the body's frame.", "m", -100, 100
    )
    frame: str = parameter("base_link", "The name of the body's frame, where there is a mount.")
    from_tf: bool = parameter(False, "Whether the node takes the mount from /tf_static.")


@dataclass(frozen=True, kw_only=True)
class InitialConfig:
    """Quadratic measurement: a box known to hold the quaternion at the first gyro sample."""

    centre: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0, 1.0), "The box's centre: x, y, z, w.", "", -1, 1
    )
    radius: float = parameter(0.0, "The box's half width; 0 for no prior.", "", 0, 1)


@dataclass(frozen=True, kw_only=True)
class AttitudeConfig:
    """All parameters, checked. `updated` changes them by their dotted ROS names."""

    input: str = parameter(
        "imu", "Imu and MagneticField topics, or three of vectors.", choices=("imu", "vectors")
    )
    use_mag: bool = parameter(True, "Whether to use the magnetometer.")
    use_gnss: bool = parameter(
        False, "Whether to use a satellite receiver; the heading is then from true north."
    )
    world_frame: str = parameter("enu", "The world's axes.", choices=("enu", "ned", "nwu"))
    yaw_offset: float = parameter(0.0, "Added to the yaw of every output.", "rad", -7, 7)
    declination: float = parameter(
        0.0, "How far east of true north magnetic north is.", "rad", -7, 7
    )
    mag_bias_x: float = parameter(0.0, "Hard-iron offset, subtracted first.", "sensor units")
    mag_bias_y: float = parameter(0.0, "Hard-iron offset, subtracted first.", "sensor units")
    mag_bias_z: float = parameter(0.0, "Hard-iron offset, subtracted first.", "sensor units")
    constant_dt: float = parameter(
        0.0, "Time between gyro samples, used instead of stamps; 0 uses stamps.", "s", 0, 10
    )
    publish_tf: bool = parameter(False, "Whether to publish fixed_frame to the IMU's frame.")
    reverse_tf: bool = parameter(False, "Publish the IMU's frame to fixed_frame instead.")
    fixed_frame: str = parameter("odom", "The name of the world's frame.")
    remove_gravity_vector: bool = parameter(False, "Take gravity out of imu/data.")
    remove_gyro_bias: bool = parameter(False, "Take the gyro's estimated bias out of imu/data.")
    max_tick_rate: float = parameter(
        50.0, "Most ticks a second; samples in between are integrated.", "Hz", 0.1, 10000
    )
    max_sample_age: float = parameter(
        0.5, "A vector stamped further than this from the gyro is not used.", "s", 0.001, 10
    )
    recovery_time: float = parameter(
        2.0, "How long a refused sensor must agree before it is trusted again.", "s", 0, 600
    )
    restart_time: float = parameter(
        15.0, "A contradiction that lasts this long restarts the estimator.", "s", 0, 1e6
    )
    measurement: str = parameter(
        "cone",
        "A stated cone around up, one derived from the limits of sensors and motion, or the"
        " paper's per-axis bounds on known vectors.",
        choices=("cone", "inertial", "quadratic"),
    )
    lp_backend: str = parameter(
        "kernel", "The solver of the linear programs.", choices=("kernel", "highs", "osqp")
    )
    reduction: ReductionConfig = ReductionConfig()
    gyro: GyroConfig = GyroConfig()
    accel: AccelConfig = AccelConfig()
    mag: MagConfig = MagConfig()
    motion: MotionConfig = MotionConfig()
    velocity: VelocityConfig = VelocityConfig()
    gnss: GnssConfig = GnssConfig()
    mount: MountConfig = MountConfig()
    initial: InitialConfig = InitialConfig()

    def __post_init__(self) -> None:
        for name, owner, field in _leaves(self):
            value = field.metadata["parameter"].accept(name, getattr(owner, field.name))
            object.__setattr__(owner, field.name, value)
        self._check_combinations()

    def _check_combinations(self) -> None:
        least = self.reduction.max_constraints + 4
        if self.reduction.max_generators < least:
            raise ConfigError(
                "parameter reduction.max_generators must be at least reduction.max_constraints"
                f" + 4 = {least}, got {self.reduction.max_generators}"
            )
        for name, matrix in (("mag.soft_iron", self.mag.soft_iron), ("gyro.gain", self.gyro.gain)):
            a, b, c, d, e, f, g, h, i = matrix
            if a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g) == 0:
                raise ConfigError(f"parameter {name} must be an invertible matrix")
        if self.measurement == "quadratic":
            for name, sensor in (("accel", self.accel), ("mag", self.mag)):
                if sensor.window:
                    raise ConfigError(
                        f"parameter {name}.window must be 0 for measurement quadratic"
                    )
                if not any(sensor.reference):
                    raise ConfigError(f"parameter {name}.reference must not be all zero")
            if not (self.use_mag or self.initial.radius):
                raise ConfigError(
                    "parameter use_mag must be true for measurement quadratic with no prior"
                )
        elif self.initial.radius:
            raise ConfigError("parameter initial.radius must be 0 unless measurement is quadratic")
        if self.use_gnss and self.measurement != "inertial":
            raise ConfigError(
                "parameter use_gnss needs measurement inertial; choose the profile ground_robot,"
                " drone or car"
            )
        centre, radius = self.initial.centre, self.initial.radius
        nearest = math.hypot(*(max(0.0, abs(x) - radius) for x in centre))
        if radius and not nearest <= 1 <= math.hypot(*(abs(x) + radius for x in centre)):
            raise ConfigError(
                "parameter initial.centre must be within initial.radius of a unit quaternion"
            )

    def values(self) -> dict[str, Value]:
        """Every parameter's value by its dotted name."""
        return {name: getattr(owner, field.name) for name, owner, field in _leaves(self)}

    def updated(self, values: Mapping[str, object]) -> "AttitudeConfig":
        """Return a copy with `values`, keyed by dotted name. Raises ConfigError."""
        changes: dict[str, Any] = {}
        for name, value in values.items():
            if name not in PARAMETERS:
                raise ConfigError(_unknown(name))
            group, _, leaf = name.rpartition(".")
            if group:
                section = changes.get(group, getattr(self, group))
                changes[group] = dataclasses.replace(section, **{leaf: value})
            else:
                changes[leaf] = value
        return dataclasses.replace(self, **changes)


def _leaves(owner: Any, prefix: str = "") -> Iterator[tuple[str, Any, dataclasses.Field[Any]]]:
    for field in dataclasses.fields(owner):
        if "parameter" in field.metadata:
            yield prefix + field.name, owner, field
        else:
            yield from _leaves(getattr(owner, field.name), f"{field.name}.")


def _unknown(name: str) -> str:
    close = difflib.get_close_matches(name, PARAMETERS, n=3)
    hint = f"did you mean {' or '.join(close)}? " if close else ""
    return f"parameter {name} is unknown; {hint}config/attitude.yaml lists the allowed names"


PARAMETERS: dict[str, Parameter] = {
    name: field.metadata["parameter"] for name, _, field in _leaves(AttitudeConfig())
}
