"""Fits a satellite receiver's samples to the accelerometer's integrals.

In each window the integrals are turned onto the samples, so neither an attitude nor a truth is
needed. What is left is the quick part of the receiver's error, and what the IMU adds to that.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.config import PARAMETERS, AttitudeConfig
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.calibration import drift
from czdc_ros.calibration.drift import Drift, columns_at, cross, integrated
from czdc_ros.calibration.fitting import Determined, LinearFit
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.support.arrays import Array

LONGEST_DELAY = PARAMETERS["gnss.delay"].high
WINDOW, _SHORTEST = 12.0, 5.0  # s
_LONGEST_HOLE = 2.5  # s
_LEAST_SAMPLES = 6
_FLOOR = 0.005  # m/s or m
_STEP = 0.05  # s, of the difference that gives the effect of a delay
DELAY_DOUBT_LIMIT = 0.12  # s
_DELAY = slice(drift.COUNT, drift.COUNT + 1)
_UP = np.array([0.0, 0.0, 1.0])
_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # of WGS 84


class Samples(NamedTuple):
    """East, north and up: a velocity if `order` is 1, and a position if it is 2."""

    series: Series
    order: int
    has_up: bool  # without it, up is zero

    @classmethod
    def of(cls, stretch: Stretch, order: int) -> "Samples":
        """The stretch's velocities or fixes."""
        times, values = stretch.gnss_velocity if order == 1 else stretch.fix
        values, known = values[:, :3].copy(), ~np.isnan(values[:, 2])
        # A height is held across the fixes that lack one.
        held = np.interp(times, times[known], values[known, 2]) if order == 2 and known.any() else 0
        values[:, 2] = np.where(known, values[:, 2], held)
        if order == 2 and len(times):
            values = _path(values)
        return cls(Series(times, values), order, bool(known.all()))


def _path(fixes: Array) -> Array:
    """Sums the steps in each one's own level frame, as the integral of the velocity does."""
    latitude, height = np.radians(fixes[:, 0]), fixes[:, 2]
    longitude = np.unwrap(np.radians(fixes[:, 1]))
    flat = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    across = (_RADIUS / np.sqrt(flat) + height) * np.cos(latitude)
    along = _RADIUS * (1 - _ECCENTRICITY_SQUARED) / flat**1.5 + height
    steps = across[1:] * np.diff(longitude), along[1:] * np.diff(latitude), np.diff(height)
    return np.vstack([np.zeros(3), np.cumsum(np.column_stack(steps), axis=0)])


def windows(series: Series, length: float, hop: float) -> Iterator[Series]:
    """Overlapping parts without a hole, of that length where there is so much."""
    cuts = np.flatnonzero(np.diff(series.times) > _LONGEST_HOLE) + 1
    for rows in np.split(np.arange(len(series.times)), cuts):
        run = series.where(rows)
        if len(rows) and (spare := run.times[-1] - run.times[0] - length) >= _SHORTEST - length:
            for start in np.linspace(0.0, max(spare, 0.0), 1 + int(np.ceil(max(spare, 0) / hop))):
                part = run.between(run.times[0] + start, run.times[0] + start + length + 1e-6)
                if len(part.times) >= _LEAST_SAMPLES:
                    yield part


class Window(NamedTuple):
    """The misfit (n, 3) at `times`, and what the IMU's errors and a delay give, (n, 3, k)."""

    times: Array
    misfit: Array
    design: Array
    has_up: bool


class Comparison:
    """Of one corrected stretch's samples of one order with its IMU."""

    def __init__(self, stretch: Stretch, config: AttitudeConfig, order: int) -> None:
        self._samples, self._gravity = Samples.of(stretch, order), config.accel.gravity
        imu, mount = Drift(stretch), Rotation.from_quat(mount_rotation(config))
        arm = mount.inv().apply(np.subtract(config.gnss.xyz, config.mount.xyz))
        rates = Series(imu.track.times, imu.track.rates).at(imu.times)
        sums = imu.sums + imu.track.at(imu.times).apply(np.cross(rates, arm))
        columns = np.concatenate([sums[..., None], imu.errors], axis=2)
        self._times, self._turns = imu.times, imu.turns
        self._columns = columns if order == 1 else integrated(imu.times, columns)
        self._sums = Series(imu.times, self._columns[..., 0])
        reach, covered = LONGEST_DELAY + _STEP, stretch.acceleration.covers(imu.times, 0.5)
        inner = self._samples.series.between(reach, imu.times[-1] - reach)
        self._parts = [
            part
            for part in windows(inner, WINDOW, WINDOW / 2)
            if covered[slice(*np.searchsorted(imu.times, part.times[[0, -1]]))].all()
        ]

    def roughly(self, delay: float) -> float:
        """The squared misfit, less what a constant drift of the gyro would explain."""
        total = 0.0
        for part in self._parts:
            _, turned, target = self._aligned(part, delay)
            misfit = (turned - target)[:, : 2 + self._samples.has_up]
            powers = np.vander(part.times - part.times.mean(), self._samples.order + 2)
            total += float(np.sum(_without(powers, misfit) ** 2))
        return total

    def windows(self, delay: float) -> Iterator[Window]:
        """Each without what its own start, attitude and gravity explain."""
        order = self._samples.order
        for part in self._parts:
            rotation, turned, target = self._aligned(part, delay)
            times, ages = part.times - delay, part.times - part.times.mean()
            sums, axes = self._sums.at(times), np.broadcast_to(np.eye(3), (len(times), 3, 3))
            # Count the frame's errors from the window's middle; the rest is its attitude.
            middle = columns_at(self._times, self._turns, np.array([times.mean()]))
            by_imu = columns_at(self._times, self._columns[..., 1:], times) - cross(middle, sums)
            by_delay = (self._sums.at(times + _STEP) - self._sums.at(times - _STEP)) / (2 * _STEP)
            design = rotation.as_matrix() @ np.concatenate([by_imu, by_delay[..., None]], axis=2)
            own = [axes * ages[:, None, None] ** power for power in range(order)]
            own += [cross(axes, turned), np.outer(ages**order, _UP)[..., None]]
            both = np.concatenate([(turned - target)[..., None], design], axis=2)
            basis = np.concatenate(own, axis=2).reshape(3 * len(times), -1)
            left = _without(basis, both.reshape(3 * len(times), -1)).reshape(both.shape)
            yield Window(times, left[..., 0], left[..., 1:], self._samples.has_up)

    def _aligned(self, part: Series, delay: float) -> tuple[Rotation, Array, Array]:
        order, ages = self._samples.order, part.times - part.times.mean()
        powers = np.vander(ages, order)
        target = _without(powers, part.values + np.outer(ages**order / order, self._gravity * _UP))
        sums = _without(powers, self._sums.at(part.times - delay))
        left, _, right = np.linalg.svd(target.T @ sums)
        rotation = Rotation.from_matrix(left * (1, 1, np.linalg.det(left @ right)) @ right)
        return rotation, rotation.apply(sums), target


def _without(basis: Array, values: Array) -> Array:
    return values - basis @ np.linalg.lstsq(basis, values, rcond=1e-9)[0]


class ReceiverFit(NamedTuple):
    """The whole latency, and the whole of gyro.bias."""

    delay: Determined
    bias: Determined


def fit_windows(parts: list[Window], config: AttitudeConfig, knows_bias: bool) -> LinearFit:
    """Its unknowns are the IMU's errors, and then a further delay."""
    keep = np.vstack([np.tile((1.0, 1.0, part.has_up), (len(part.times), 1)) for part in parts])
    design = np.concatenate([part.design for part in parts]) * keep[..., None]
    misfit = np.concatenate([part.misfit for part in parts]) * keep
    sizes = np.array([*drift.sizes(config, knows_bias), LONGEST_DELAY])
    return LinearFit(design, misfit, _FLOOR, sizes)


def fit_receiver(
    stretches: Sequence[Stretch], config: AttitudeConfig, order: int, knows_bias: bool
) -> ReceiverFit | None:
    """None if there are too few samples of that order."""
    stretches = [
        s
        for s in stretches
        if len(s.acceleration.times) and len((s.gnss_velocity, s.fix)[order - 1].times)
    ]
    compared = [Comparison(stretch.corrected(config), config, order) for stretch in stretches]
    grid = np.linspace(-LONGEST_DELAY, LONGEST_DELAY, 21)
    delay = float(grid[np.argmin([sum(c.roughly(d) for c in compared) for d in grid.tolist()])])
    for left in range(5, -1, -1):
        parts = [window for comparison in compared for window in comparison.windows(delay)]
        if not parts:
            return None
        fit = fit_windows(parts, config, knows_bias)
        step, bias = fit.determined(_DELAY, DELAY_DOUBT_LIMIT), drift.better_bias(fit, config)
        delay = float(np.clip(delay + step.value[0], -LONGEST_DELAY, LONGEST_DELAY))
        moved = not knows_bias and np.linalg.norm(bias.value - config.gyro.bias) > 1e-3
        if not left or not (moved or abs(step.value[0]) > 2e-3):
            break
        if moved:
            config = config.updated({"gyro.bias": tuple(bias.value.tolist())})
            compared = [Comparison(s.corrected(config), config, order) for s in stretches]
    doubt = step.doubt + drift.sampling(stretches)
    return ReceiverFit(Determined(np.array([delay]), step.hidden, doubt), bias)
