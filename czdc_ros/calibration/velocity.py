"""The odometry's velocity, moved to the IMU and turned into the gyro's frame."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.calibration.frames import Track
from czdc_ros.calibration.stretches import Series
from czdc_ros.support.arrays import Array

_LONGEST_HOLE = 1.5  # s


class Velocity:
    """The IMU's own velocity in the gyro's frame, from the body's corrected one."""

    def __init__(self, track: Track, body: Series, config: AttitudeConfig) -> None:
        times, values = body.between(0.0, track.end)
        self._track = track
        if len(times):
            to_imu = Rotation.from_quat(mount_rotation(config)).inv()
            rates = Series(track.times, track.rates).at(times)
            values = to_imu.apply(values) + np.cross(rates, to_imu.apply(config.mount.xyz))
            values = track.at(times).apply(values)
        self.held = Series(times, values)

    def covers(self, times: Array) -> NDArray[np.bool_]:
        """The mask of the times that have a sample close on both sides."""
        return self.held.covers(times, _LONGEST_HOLE)

    def changes(self, times: Array) -> Array:
        """From each of the times to the next; zero where it is not known."""
        known = self.covers(times)
        if not known.any():
            return np.zeros((max(len(times) - 1, 0), 3))
        return np.diff(self.held.at(times), axis=0) * (known[1:] & known[:-1])[:, None]

    def gravity_in(self, acceleration: Series) -> Series:
        """The accelerometer's readings less the vehicle's own acceleration, where that is known."""
        times, forces = acceleration
        if len(times) < 2 or not len(self.held.times):
            return acceleration
        moving = self.changes(times) / np.diff(times)[:, None]
        return Series(times[1:], forces[1:] - self._track.at(times[1:]).inv().apply(moving))
