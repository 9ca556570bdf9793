"""What imu/data tells a filter downstream, in the node and in a replayed bag.

Each variance is that of an error spread evenly between its bounds or limits. None is a bound.
"""

import math

from czdc_ros.attitude.config import UNIT_MATRIX, AttitudeConfig
from czdc_ros.attitude.estimate import Estimate
from czdc_ros.attitude.estimator import AttitudeEstimator
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector, times

_UNKNOWN_ANGLE = math.pi**2 / 3
_LEAST_ERROR = 1e-6  # a variance of zero means "unknown" in a message
_RENEWAL = 500_000_000  # ns; the bias changes slowly, and its bounds cost more than a sample


class ImuOutput:
    """Call `follow` for each sample, before the others. Vectors are in the IMU's axes."""

    def __init__(self, config: AttitudeConfig) -> None:
        gyro, accel = config.gyro, config.accel
        self._config = config
        self._rate_scale = gyro.scale_bound + math.sqrt(3) * gyro.gain_bound
        if not config.remove_gyro_bias:
            self._rate_scale += math.dist(gyro.gain, UNIT_MATRIX)
        self._force_error = accel.bias_bound + math.hypot(*accel.bias) + _LEAST_ERROR
        self._force_scale, self._force_noise = accel.scale_bound, 0.0
        self._expects_north = config.use_mag or config.use_gnss
        self._removes_bias = config.remove_gyro_bias
        self._removes_gravity = config.remove_gravity_vector
        self._bias: Vector = (0.0, 0.0, 0.0)
        self._rate_error = self._bias
        self._renewed_ns: int | None = None
        self._samples = 0

    def follow(self, estimator: AttitudeEstimator, stamp_ns: int) -> None:
        """Keep up with what the estimator knows of the gyro's bias."""
        self._samples += 1
        if self._renewed_ns is not None:
            if 0 <= (span := stamp_ns - self._renewed_ns) < _RENEWAL:
                return
            sample_rate = self._samples / abs(span * 1e-9)
            self._force_noise = self._config.accel.noise_density**2 * sample_rate
        self._renewed_ns, self._samples = stamp_ns, 0
        self._renew(estimator)

    def _renew(self, estimator: AttitudeEstimator) -> None:
        ends = list(zip(*estimator.gyro_bias_bounds, strict=True))
        if self._removes_bias:
            guesses = zip(estimator.gyro_bias, ends, strict=True)
            x, y, z = (min(max(guess, low), high) for guess, (low, high) in guesses)
            self._bias = x, y, z
        noise, taken = self._config.gyro.noise_bound + _LEAST_ERROR, self._bias
        x, y, z = (max(b - lo, hi - b) + noise for b, (lo, hi) in zip(taken, ends, strict=True))
        self._rate_error = x, y, z

    def orientation_variances(self, estimate: Estimate) -> Vector:
        """A message cannot name its north, so a yaw from another than the expected is unknown."""
        x, y, z = estimate.variances()
        awaits_north = self._expects_north and estimate.heading_reference == "start"
        return x, y, _UNKNOWN_ANGLE if awaits_north else z

    def rate(self, raw: Vector) -> Vector:
        """The reading, or with remove_gyro_bias the best guess of the true rate."""
        if not self._removes_bias:
            return raw
        (x, y, z), (a, b, c) = raw, self._bias
        return times(self._config.gyro.gain, (x - a, y - b, z - c))

    def rate_variances(self, rate: Vector) -> Vector:
        """Those of what `rate` returned."""
        scaled, (x, y, z) = self._rate_scale * _size(rate), self._rate_error
        x, y, z = x + scaled, y + scaled, z + scaled
        return x * x / 3, y * y / 3, z * z / 3

    def force_variance(self, force: Vector, estimate: Estimate) -> float:
        """That of each axis of a reading, as it is published."""
        error = self._force_error + self._force_scale * _size(force)
        if self._removes_gravity:
            error += 2 * self._config.accel.gravity * math.sin(estimate.tilt_bound / 2)
        return error * error / 3 + self._force_noise


def _size(vector: Vector) -> float:
    """A broken reading must not break the covariance too."""
    size = rot.length(vector)
    return size if size < 1e6 else 1e6
