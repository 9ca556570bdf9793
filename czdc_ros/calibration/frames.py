"""The estimator's own gyro frame and averages, driven over a stretch."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.streams._gyro_frame import Average, GyroFrame
from czdc_ros.attitude.streams.vectors import Mean
from czdc_ros.calibration.stretches import Series
from czdc_ros.support.arrays import Array

_READINGS_A_WINDOW = 32


class Means(NamedTuple):
    """Full averages in the gyro's frame, a row each; `rate` is the mean speed in the window."""

    times: Array
    direction: Array
    norm: Array
    rate: Array


def angles(first: Array, second: Array) -> Array:
    """The angles between vectors, row by row."""
    across = np.linalg.norm(np.cross(first, second), axis=-1)
    return np.arctan2(across, (first * second).sum(axis=-1))


def one_sign(quaternions: Array) -> Array:
    """The same rotations, each with the sign nearest to the one before."""
    flips = np.where((quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0, -1.0, 1.0)
    return quaternions * np.cumprod(np.append(1.0, flips))[: len(quaternions), None]


def _nanoseconds(times: Array) -> Array:
    return np.rint(times * 1e9).astype(np.int64)


class Track:
    """The gyro of one stretch, integrated after `bias` is subtracted."""

    def __init__(self, rate: Series, bias: Array) -> None:
        self.times, self.end = rate.times, float(rate.times[-1])
        self.rates = rate.values - bias
        self._intervals = np.diff(_nanoseconds(rate.times), prepend=0)
        frame, self._quaternions = GyroFrame(), np.empty((len(rate.times), 4))
        for k, (interval, turning) in enumerate(self._steps()):
            frame.turn(interval, *turning, 0.0, 0.0, 0.0)
            self._quaternions[k] = frame.orientation
        self._travel = np.cumsum(np.linalg.norm(self.rates, axis=1) * self._intervals * 1e-9)

    def _steps(self) -> "zip[tuple[int, tuple[float, float, float]]]":
        return zip(self._intervals.tolist(), self.rates.tolist(), strict=True)

    def at(self, times: Array) -> Rotation:
        """From the body to the gyro's frame."""
        return Rotation.from_quat(Series(self.times, self._quaternions).at(times))

    def travel(self, times: Array) -> Array:
        """The integral of the speed of rotation since the start."""
        return np.interp(times, self.times, self._travel)

    def integrals(self, factors: Array, times: Array) -> Array:
        """(n, 3, 3, k): the integrals up to `times` of the matrix of `at`, times each column of
        `factors`. Those are given at the track's own times, or once."""
        matrices = Rotation.from_quat(self._quaternions).as_matrix().reshape(-1, 9)
        sums = [Series(self.times, matrices * f[:, None]).integral().at(times) for f in factors.T]
        return np.stack(sums, axis=-1).reshape(len(times), 3, 3, -1)

    def integral(self, vectors: Series) -> Series:
        """Of vectors in the IMU's axes, taken in the gyro's frame."""
        return Series(self.times, self.at(self.times).apply(vectors.at(self.times))).integral()

    def means(self, vectors: Series, window: float, longest_hole: float) -> Means:
        """The averages on which the estimator's bounds are stated."""
        vectors = vectors.between(0.0, self.end)
        frame, steps = GyroFrame(), self._steps()
        average, rows, due = Average(frame, window, longest_hole), [], 0
        stamps = _nanoseconds(vectors.times).tolist()
        for stamp, vector in zip(stamps, vectors.values.tolist(), strict=True):
            while frame.time_ns < stamp:
                interval, turning = next(steps)
                frame.turn(interval, *turning, 0.0, 0.0, 0.0)
            average.add(stamp, *vector)
            if stamp >= due and (fields := average.mean()) and (mean := Mean(*fields)).filled == 1:
                rows.append((stamp * 1e-9, *mean.direction, mean.norm, mean.rate))
                due = stamp + round(window * 1e9 / _READINGS_A_WINDOW)
        table = np.array(rows).reshape(-1, 6)
        return Means(table[:, 0], table[:, 1:4], table[:, 4], table[:, 5])
