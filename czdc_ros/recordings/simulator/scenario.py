"""What the simulator is asked to make."""

import math
from dataclasses import dataclass

from czdc_ros.errors import InputError
from czdc_ros.recordings.rotations import usable
from czdc_ros.recordings.sample import Quaternion, Vector
from czdc_ros.recordings.simulator.motion import MOTIONS
from czdc_ros.support.arrays import checked

_RANGES = {
    "duration": (0.0, 1e9),
    "imu_rate": (0.1, 1e6),
    "field_rate": (0.0, 1e6),
    "start_time": (0.0, 2e9),
    "still_at_start": (0.0, 1e9),
    "gyro_bias": (0.0, 100.0),
    "gyro_noise": (0.0, 100.0),
    "gyro_scale": (0.0, 1.0),
    "accel_noise": (0.0, 1e6),
    "field_noise": (0.0, 1e9),
    "field_strength": (0.0, 1e9),
    "dip": (-math.pi / 2, math.pi / 2),
    "field_delay": (-60.0, 60.0),
    "magnet_from": (0.0, 1e9),
    "disturbance_from": (0.0, 1e9),
    "disturbance_ramp": (0.0, 1e9),
    "gyro_noise_density": (0.0, 100.0),
    "accel_noise_density": (0.0, 1e6),
    "accel_scale": (0.0, 1.0),
    "velocity_rate": (0.0, 1e6),
    "velocity_noise": (0.0, 1e6),
    "velocity_scale": (0.0, 1.0),
    "velocity_delay": (-60.0, 60.0),
    "yaw_rate_noise": (0.0, 100.0),
    "velocity_fault_from": (0.0, 1e9),
    "velocity_fault_for": (0.0, 1e9),
    "slip": (-1e6, 1e6),
    "gnss_rate": (0.0, 1000.0),
    "gnss_velocity_noise": (0.0, 1e6),
    "gnss_position_noise": (0.0, 1e4),
    "gnss_delay": (-60.0, 60.0),
    "gnss_stamp_error": (0.0, 1.0),
    "gnss_fault_from": (0.0, 1e9),
    "gnss_fault_for": (0.0, 1e9),
    "gnss_jump": (-1e4, 1e4),
}
_LENGTHS = {
    "hard_iron": 3,
    "soft_iron": 9,
    "magnet": 3,
    "disturbance": 3,
    "gyro_gain": 9,
    "accel_offset": 3,
    "gnss_antenna": 3,
    "gnss_origin": 3,
}
_UNIT_MATRIX = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
VELOCITY_FAULTS = ("slip", "stale", "frozen", "sign")
GNSS_FAULTS = ("outage", "jump", "frozen", "ned")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A simulated recording, in s, Hz, rad, m and tesla. Times count from the first sample.

    The default errors lie within the estimator's default bounds. The field reads
    soft_iron (Rᵀ (earth + disturbance) + magnet) + hard_iron + noise.
    """

    duration: float = 60.0
    imu_rate: float = 200.0
    field_rate: float | None = 100.0  # at most one an IMU sample; None or 0 for no magnetometer
    seed: int = 0
    motion: str = "gentle"  # rest, gentle, fast, tumble, ground, drone, patrol, car or mixed
    start: Quaternion | None = None  # None draws it, level for the vehicles
    start_time: float = 0.0  # the first stamp
    still_at_start: float = 0.0
    corners: bool = False  # noise and scale errors at their bounds, not uniform within them
    gyro_bias: float = 0.005  # the norm of a constant bias
    gyro_noise: float = 0.002  # bound on each axis, as are the other noises
    gyro_scale: float = 0.01  # bound on each axis' constant scale error
    accel_noise: float = 0.1
    field_noise: float = 5e-7
    field_strength: float = 48e-6
    dip: float = math.radians(60)
    hard_iron: Vector = (0.0, 0.0, 0.0)
    soft_iron: tuple[float, ...] = _UNIT_MATRIX  # by rows
    field_delay: float = 0.0  # how far the field lags its stamp
    magnet: Vector = (0.0, 0.0, 0.0)  # fixed to the sensor
    magnet_from: float = 0.0
    disturbance: Vector = (0.0, 0.0, 0.0)  # fixed in the world; its value after the ramp
    disturbance_from: float = 0.0
    disturbance_ramp: float = 30.0
    gyro_gain: tuple[float, ...] = _UNIT_MATRIX  # by rows; multiplies the true rate
    # A density, per sqrt(Hz), replaces that sensor's other noise by one whose integral over any
    # time T is within 6 density sqrt(T) on each axis.
    gyro_noise_density: float = 0.0
    accel_noise_density: float = 0.0
    accel_offset: Vector = (0.0, 0.0, 0.0)
    accel_scale: float = 0.0  # bound on each axis' constant scale error
    velocity_rate: float = 0.0  # at most one an IMU sample; 0 for no odometry
    velocity_noise: float = 0.05  # bound on the norm
    velocity_scale: float = 0.01  # bound on the constant scale error
    velocity_delay: float = 0.0  # how far the odometry lags its stamp
    yaw_rate_noise: float = 0.01
    velocity_fault: str | None = None  # slip, stale, frozen or sign
    velocity_fault_from: float = 0.0
    velocity_fault_for: float = 1e9
    slip: float = 2.0  # what slipping wheels add to the forward speed
    gnss_rate: float = 0.0  # at most one an IMU sample; 0 for no satellite receiver
    gnss_velocity_noise: float = 0.3  # bound on the norm
    gnss_position_noise: float = 1.5  # bound on the norm
    gnss_delay: float = 0.0  # how far its velocity lags its stamp
    gnss_stamp_error: float = 0.0  # bound on the further error of all its stamps
    gnss_antenna: Vector = (0.0, 0.0, 0.0)  # in the body's frame
    gnss_origin: Vector = (45.0, 7.0, 200.0)  # latitude and longitude in degrees, and altitude
    gnss_fault: str | None = None  # outage, jump, frozen or ned
    gnss_fault_from: float = 0.0
    gnss_fault_for: float = 1e9
    gnss_jump: float = 10.0  # how far east a jump puts the fixes

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if not (name == "field_rate" and value is None) and not least <= value <= most:
                raise InputError(f"{name} must be from {least:g} to {most:g}, got {value}")
        for name, length in _LENGTHS.items():
            checked(name, getattr(self, name), (length,))
        if self.seed < 0:
            raise InputError(f"seed must not be negative, got {self.seed}")
        if self.motion not in MOTIONS:
            raise InputError(f"motion must be one of {', '.join(MOTIONS)}, got {self.motion!r}")
        for aid, faults in (("velocity", VELOCITY_FAULTS), ("gnss", GNSS_FAULTS)):
            fault = getattr(self, f"{aid}_fault")
            if fault not in (None, *faults):
                raise InputError(f"{aid}_fault must be one of {', '.join(faults)}, got {fault!r}")
            if fault and not getattr(self, f"{aid}_rate"):
                raise InputError(f"{aid}_rate must be above 0 for the {aid} to have a fault")
        if not (abs(self.gnss_origin[0]) <= 85 and abs(self.gnss_origin[2]) <= 1e5):
            raise InputError(
                "gnss_origin must be within 85 degrees of latitude and 100 km of height"
            )
        if self.start is not None and not usable(tuple(checked("start", self.start, (4,)))):
            raise InputError("start must be a quaternion x, y, z, w that is not zero")
