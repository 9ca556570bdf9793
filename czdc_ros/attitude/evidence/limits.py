"""The user's limits as the inertial measurement's proofs use them."""

import math

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.gyro import USUAL_TOP_SPEED, earth_rate
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import X_AXIS
from czdc_ros.attitude.world import mount_rotation

SIGMAS = 6  # a weighted sum of noise keeps within this many standard deviations on each axis
GRAVITY_TOLERANCE = 0.005  # gravity on Earth is within this share of 9.81
LONGEST = 12.0  # s, for which the accelerometer's offset is constant; no window is longer


class Limits:
    """Each bounds a norm, so a density has its 6 sigma on three axes. Vectors are the sensor's."""

    def __init__(self, config: AttitudeConfig) -> None:
        gyro, accel, velocity, motion = config.gyro, config.accel, config.velocity, config.motion
        root_3, mount = math.sqrt(3), mount_rotation(config)
        # Undoing a gain error enlarges that error, and every other one of the gyro.
        self.magnified = 1 / (1 - root_3 * gyro.gain_bound)
        self.gain = gyro.gain_bound * self.magnified
        self.bias_drift = gyro.bias_drift * self.magnified
        self.noise_bound = root_3 * gyro.noise_bound * self.magnified
        self.noise_density = root_3 * SIGMAS * gyro.noise_density * self.magnified

        self.gravity = accel.gravity
        self.offset = accel.bias_bound
        # Each scale errs on the true value, which may be the larger one.
        self.scale = accel.scale_bound / (1 - accel.scale_bound)
        self.force_noise = root_3 * SIGMAS * accel.noise_density
        self.coriolis = 2 * earth_rate(gyro) * (motion.max_speed or USUAL_TOP_SPEED)

        self.max_speed, self.reach, self.sideslip = motion.max_speed, motion.reach, motion.sideslip
        self.reverse_speed = motion.max_reverse_speed
        self.velocity_noise = velocity.noise_bound / (1 - velocity.scale_bound)
        self.velocity_scale = velocity.scale_bound / (1 - velocity.scale_bound)
        self.slip_noise = velocity.noise_bound
        self.gnss_velocity = config.gnss.velocity_bound
        self.gnss_position = config.gnss.position_bound

        self.mount = config.mount.angle_bound
        self.forward = rot.unrotate(mount, X_AXIS)
        self.arm = rot.unrotate(mount, config.mount.xyz)  # from the body's origin to the sensor
        (a, b, c), (x, y, z) = config.mount.xyz, config.gnss.xyz
        self.antenna_arm = rot.unrotate(mount, (a - x, b - y, c - z))  # and from the antenna

    def gyro_noise(self, weight: float, squared: float) -> float:
        """Bound the noise's weighted integral, from the integrals of the weight and its square."""
        bound = self.noise_bound * weight
        return min(bound, self.noise_density * math.sqrt(squared)) if self.noise_density else bound
