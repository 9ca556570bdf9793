"""How the IMU's own errors enter the integral of its acceleration, for the fits to an aid."""

from collections.abc import Iterable

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.calibration.fitting import Determined, LinearFit
from czdc_ros.calibration.frames import Track
from czdc_ros.calibration.gain import sensitivity
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.support.arrays import Array

GRID = 0.02  # s
# The unknowns are the gyro's gain by rows, its bias, and the accelerometer's offset.
COUNT, BIAS = 15, slice(9, 12)
_BIAS_DOUBT_LIMIT = 0.02  # rad/s


def cross(turns: Array, vectors: Array) -> Array:
    """Each column of `turns` (n, 3, k) across its row of `vectors` (n, 3)."""
    return np.cross(turns, vectors[:, :, None], axis=1)


def columns_at(times: Array, columns: Array, at: Array) -> Array:
    """Interpolate `columns` (n, 3, k)."""
    return Series(times, columns.reshape(len(times), -1)).at(at).reshape(len(at), 3, -1)


def integrated(times: Array, columns: Array) -> Array:
    """The running integrals of `columns` (n, 3, k)."""
    return Series(times, columns).integral().values


class Drift:
    """Of one corrected stretch, at `times`, in the gyro's frame.

    `sums` (n, 3) is the integral of the acceleration. Errors x of the IMU turn the frame by
    `turns` @ x, and add `errors` @ x to the sums; both are (n, 3, COUNT).
    """

    def __init__(self, stretch: Stretch) -> None:
        self.track = track = Track(stretch.rate, np.zeros(3))
        self.times = times = np.arange(0.0, track.end, GRID)
        self.sums = track.integral(stretch.acceleration).at(times)
        turns = sensitivity(track, times)
        self.turns = np.concatenate([turns, np.zeros((len(times), 3, 3))], axis=2)
        steps = cross((turns[1:] + turns[:-1]) / 2, np.diff(self.sums, axis=0))
        by_gyro = np.concatenate([np.zeros_like(steps[:1]), np.cumsum(steps, axis=0)])
        self.errors = np.concatenate([by_gyro, turns[..., BIAS]], axis=2)


def sizes(config: AttitudeConfig, knows_bias: bool) -> list[float]:
    """How large each of the IMU's errors may be."""
    gyro = config.gyro
    bias = gyro.bias_bound if knows_bias else max(gyro.bias_bound, gyro.max_bias)
    limits = [gyro.gain_bound + gyro.scale_bound] * 9 + [bias] * 3 + [config.accel.bias_bound] * 3
    return [max(limit, 1e-6) for limit in limits]


def sampling(stretches: Iterable[Stretch]) -> float:
    """The doubt about any delay, in s: a force may be its interval's mean, or that at its stamp."""
    steps = (np.diff(stretch.acceleration.times) for stretch in stretches)
    return max((float(np.median(step)) / 2 for step in steps if len(step)), default=0.0)


def better_bias(fit: LinearFit, config: AttitudeConfig) -> Determined:
    """gyro.bias after a fit whose first unknowns are the IMU's."""
    step = fit.determined(BIAS, _BIAS_DOUBT_LIMIT)
    bias = config.gyro.bias + np.linalg.solve(np.reshape(config.gyro.gain, (3, 3)), step.value)
    return step._replace(value=bias.clip(-1, 1))
