"""The corrections and the mount, for rows of samples: what the estimator does to each one."""

import numpy as np

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.recordings.rotations import inverse, multiply, to_body
from czdc_ros.support.arrays import Array


class Corrections:
    """Takes raw vectors, (n, 3) in the IMU's axes, to corrected ones in the body's."""

    def __init__(self, config: AttitudeConfig) -> None:
        self._config = config
        self._unmount = inverse(np.array(mount_rotation(config)))
        self._axes = to_body(self._unmount, np.eye(3))  # the IMU's on the body, by rows

    def _apply(self, raw: Array, offset: tuple[float, ...], matrix: object) -> Array:
        with np.errstate(all="ignore"):
            return (raw - offset) @ (np.reshape(np.array(matrix), (3, 3)).T @ self._axes)

    def rates(self, raw: Array) -> Array:
        """In rad/s."""
        return self._apply(raw, self._config.gyro.bias, self._config.gyro.gain)

    def forces(self, raw: Array) -> Array:
        """In m/s^2."""
        return self._apply(raw, self._config.accel.bias, np.eye(3))

    def fields(self, raw: Array) -> Array:
        """In the sensor's unit."""
        config = self._config
        hard_iron = config.mag_bias_x, config.mag_bias_y, config.mag_bias_z
        return self._apply(raw, hard_iron, config.mag.soft_iron)

    def attitudes(self, of_imu: Array) -> Array:
        """The body's attitudes, (n, 4), from the IMU's."""
        return multiply(of_imu, self._unmount)
