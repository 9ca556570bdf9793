"""A second look at a recording: what its samples say without the estimator."""

import math
from array import array
from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.evaluation.sensors import Corrections
from czdc_ros.recordings import Sample
from czdc_ros.support.arrays import Array

_MOST_ROWS = 300_000  # of each sensor; with more, the survey is not `whole`
_LONGEST_STEP = 1.0  # seconds; a longer step of the stamps is a pause, and no interval
_POSE_STEP, _FIX_STEP = 0.5, 2.0  # seconds over which positions give a speed
_DEGREE = 111_700.0  # m of latitude or longitude, at most


class Track(NamedTuple):
    """Finite `values` (n, width) at rising `times` (n,), in seconds."""

    times: Array
    values: Array

    def means(self, edges: Array) -> Array:
        """The mean between each two neighbouring times; NaN where there is no sample."""
        sums = np.cumsum(np.vstack([np.zeros(self.values.shape[1]), self.values]), axis=0)
        rows = np.searchsorted(self.times, edges, "right")
        counts = np.diff(rows)[:, None]
        return np.where(counts, np.diff(sums[rows], axis=0) / np.maximum(counts, 1), np.nan)


class _Peak:
    """The largest value that lasts for two of three samples, so that a glitch does not count."""

    def __init__(self) -> None:
        self.value = 0.0
        self._last = deque([0.0] * 3, maxlen=3)

    def add(self, value: float) -> None:
        if value < 1e6:
            self._last.append(value)
            self.value = max(self.value, sorted(self._last)[1])


class Survey:
    """The tracks are in the body's axes, and corrected as the parameters say.

    The top speeds are of the whole recording, by the velocity, by its pose and by a receiver.
    """

    def __init__(self, samples: Iterable[Sample], config: AttitudeConfig) -> None:
        rate, force, field, velocity, yaw_rate = rows = [array("d") for _ in range(5)]
        speed, pose_speed, gnss_speed, fix_speed = (_Peak() for _ in range(4))
        self.has_fixes, self.whole = False, True
        origin, placed, fixed = None, None, None
        for sample in samples:
            stamp = sample.stamp_ns or sample.received_ns
            origin = stamp if origin is None else origin
            time = (stamp - origin) * 1e-9
            turning = None if sample.yaw_rate is None else (sample.yaw_rate,)
            values = sample.rate, sample.acceleration, sample.field, sample.velocity, turning
            for kept, vector in zip(rows, values, strict=True):
                if vector is not None:
                    if len(kept) < 4 * _MOST_ROWS:
                        kept.extend((time, *vector))
                    else:
                        self.whole = False
            if sample.velocity is not None:
                speed.add(config.velocity.scale * math.hypot(*sample.velocity))
            if sample.pose is not None and not (placed and 0 <= time - placed[0] < _POSE_STEP):
                if placed and time > placed[0]:
                    pose_speed.add(math.dist(sample.pose[:3], placed[1]) / (time - placed[0]))
                placed = time, sample.pose[:3]
            if sample.gnss_velocity is not None:
                gnss_speed.add(math.hypot(*(v for v in sample.gnss_velocity if not math.isnan(v))))
            if sample.fix is not None and not (fixed and 0 <= time - fixed[0] < _FIX_STEP):
                if fixed and time > fixed[0]:
                    fix_speed.add(_level_distance(sample.fix, fixed[1]) / (time - fixed[0]))
                fixed, self.has_fixes = (time, sample.fix), True
        corrections = Corrections(config)
        self.stamps = np.array(rate[::4])  # the gyro's, as they came
        self.raw_rates = _track(rate, 3)
        self.rates = self.raw_rates._replace(values=corrections.rates(self.raw_rates.values))
        forces, fields = _track(force, 3), _track(field, 3)
        self.forces = forces._replace(values=corrections.forces(forces.values))
        self.fields = fields._replace(values=corrections.fields(fields.values))
        self.velocities, self.yaw_rates = _track(velocity, 3), _track(yaw_rate, 1)
        self.top_speed, self.top_pose_speed = speed.value, pose_speed.value
        self.top_gnss_speed = gnss_speed.value or fix_speed.value

    @cached_property
    def intervals(self) -> Array:
        """Between the gyro's different readings, in seconds, without the pauses."""
        times, values = self.rates
        fresh = np.r_[True, np.diff(values, axis=0).any(axis=1)][: len(times)]
        steps = np.diff(times[fresh])
        return steps[steps <= _LONGEST_STEP]

    @cached_property
    def period(self) -> float:
        """The gyro's usual interval; NaN if it has too few."""
        return float(np.median(self.intervals)) if len(self.intervals) >= 8 else math.nan

    def edges(self, step: float) -> Array:
        """Times about this far apart, over the gyro's samples."""
        times = self.rates.times
        return times[np.unique(times // step, return_index=True)[1]]

    @cached_property
    def force_noise(self) -> float:
        """The density of the accelerometer's roughest axis, in the roughest tenth of the time.

        Neither a smooth motion counts, nor a vibration that cancels within a tenth of a second.
        """
        times, values = self.forces
        period = float(np.median(np.diff(times)))
        size = max(round(0.1 / period), 1)
        means = values[: len(values) // size * size].reshape(-1, size, 3).mean(axis=1)
        pieces = np.array_split(np.diff(means, 2, axis=0), max(len(means) // 40, 1))
        variances = [(piece**2).mean(axis=0).max() / 6 for piece in pieces]
        return math.sqrt(np.quantile(variances, 0.9) * size * period)


def _level_distance(one: Sequence[float], other: Sequence[float]) -> float:
    """Between two fixes that are near each other, in m; NaN if one is not finite."""
    if not math.isfinite(one[0] + one[1] + other[0] + other[1]):
        return math.nan
    east = math.remainder(one[1] - other[1], 360) * math.cos(math.radians(one[0]))
    return _DEGREE * math.hypot(one[0] - other[0], east)


def _track(flat: "array[float]", width: int) -> Track:
    """Of rows that share a time, the first counts."""
    rows = np.array(flat).reshape(-1, width + 1)
    rows = rows[(np.abs(rows[:, 1:]) < 1e12).all(axis=1)]
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    return Track(rows[:, 0], rows[:, 1:])
