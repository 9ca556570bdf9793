"""Cuts recordings into unbroken stretches, which wait on disk so that memory stays small."""

import math
import pickle
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.attitude.health import FaultLog
from czdc_ros.attitude.streams.clock import GyroClock, TimeJumpError
from czdc_ros.attitude.streams.vectors import LARGEST_ACCELERATION
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.calibration.moments import Moment
from czdc_ros.recordings import Sample
from czdc_ros.recordings.rotations import multiply
from czdc_ros.support.arrays import Array

_SHORTEST, _LONGEST = 1.0, 120.0  # s
_FASTEST = 1000.0  # m/s, the range of motion.max_speed
_TRUTH_PATIENCE_NS, _RECEIVER_PATIENCE_NS = 60 * 10**9, 2 * 10**9
# The fits hold this many gyro samples at once; the bounds are measured on all.
_FITTED_SAMPLES = 200_000
_WIDTHS = {
    "rate": 3, "acceleration": 3, "field": 3, "truth": 4, "velocity": 3, "yaw_rate": 1,
    "gnss_velocity": 4, "fix": 4, "pose": 7,
}  # fmt: skip


class Series(NamedTuple):
    """`values` (n, k) at rising `times` (n,) in s."""

    times: Array
    values: Array

    def where(self, keep: NDArray[np.bool_ | np.intp] | slice) -> "Series":
        """The rows that a mask, a slice or indices select."""
        return Series(self.times[keep], self.values[keep])

    def between(self, start: float, end: float) -> "Series":
        """The rows from `start` up to `end`."""
        return self.where(slice(*np.searchsorted(self.times, (start, end))))

    def at(self, times: Array) -> Array:
        """Interpolate linearly; the ends are held."""
        return np.column_stack([np.interp(times, self.times, v) for v in self.values.T])

    def covers(self, times: Array, longest_hole: float) -> NDArray[np.bool_]:
        """The mask of the times that have a row close on both sides."""
        padded = np.concatenate([[-np.inf], self.times, [np.inf]])
        after = np.searchsorted(padded, times)
        return padded[after] - padded[after - 1] < longest_hole

    def integral(self) -> "Series":
        """From the first time to each, by trapezoids."""
        return Series(self.times, cumulative_trapezoid(self.values, self.times, axis=0, initial=0))


class Stretch(NamedTuple):
    """Readings over which no rotation is lost. A rate is the mean since the one before.

    Corrections apply in the IMU's axes, so all is in those, the truth too. Only the odometry is
    the body's. The receiver's rows are those of a Sample, and then their accuracy or NaN.
    """

    source: int  # which recording
    start: float  # s after that began; the times count from here
    rate: Series
    acceleration: Series
    field: Series
    truth: Series
    velocity: Series
    yaw_rate: Series
    gnss_velocity: Series
    fix: Series
    pose: Series  # the odometry's own

    @property
    def span(self) -> Moment:
        """Its place in the recording."""
        return Moment(self.source, self.start, self.start + float(self.rate.times[-1]))

    def corrected(self, config: AttitudeConfig) -> "Stretch":
        """With raw rates, accelerations and odometry corrected as the estimator does it."""
        rates = (self.rate.values - config.gyro.bias) @ np.reshape(config.gyro.gain, (3, 3)).T
        forces, odometry = self.acceleration.values - config.accel.bias, config.velocity
        times, velocities = self.velocity
        return self._replace(
            rate=Series(self.rate.times, rates),
            acceleration=Series(self.acceleration.times, forces),
            velocity=Series(times - odometry.delay, odometry.scale * velocities),
        )

    def without(self, skipped: list[Moment]) -> Iterator["Stretch"]:
        """The pieces between those moments."""
        cuts = sorted(moment for moment in skipped if moment.meets(self.span))
        begin = 0.0
        for _, start, end in [*cuts, (self.source, math.inf, math.inf)]:
            times = self.rate.between(begin, start - self.start).times
            if len(times) and times[-1] - times[0] >= _SHORTEST:
                parts = (getattr(self, n).between(times[0], times[-1] + 1e-9) for n in _WIDTHS)
                shifted = (Series(part.times - times[0], part.values) for part in parts)
                yield Stretch(self.source, self.start + float(times[0]), *shifted)
            begin = max(begin, end - self.start)


class Stretches:
    """The stretches of all recordings, less the moments that are `skipped`.

    `trouble` counts what could not be used, by its cause. `truth_mount` takes the IMU's axes to
    those of the truth's body.
    """

    def __init__(self, spool: IO[bytes], config: AttitudeConfig) -> None:
        self.trouble: Counter[str] = Counter()
        self.has_truth = self.has_receiver = self.has_pose = False
        self.skipped: list[Moment] = []
        self.spans: list[Moment] = []
        self.truth_mount = mount_rotation(config)
        self._spool, self._config = spool, config
        self._index: list[tuple[float, int, int]] = []  # mean speed, samples, place in the spool

    def add(self, source: int, samples: Iterable[Sample]) -> None:
        """Read one recording."""
        for stretch in _Cutter(source, self._config, self.trouble).cut(samples):
            self.has_truth |= len(stretch.truth.times) > 1
            self.has_receiver |= len(stretch.gnss_velocity.times) + len(stretch.fix.times) > 1
            self.has_pose |= len(stretch.pose.times) > 1
            self.spans.append(stretch.span)
            speeds = np.linalg.norm(stretch.rate.values, axis=1)
            self._index.append((speeds.mean(), len(speeds), self._spool.seek(0, 2)))
            pickle.dump(stretch, self._spool)

    def __iter__(self) -> Iterator[Stretch]:
        return (piece for _, _, place in self._index for piece in self._load(place))

    def liveliest(self) -> list[Stretch]:
        """Those that turn most, as many as the fits may hold."""
        chosen, total = [], 0
        for _, size, place in sorted(self._index, reverse=True):
            if total < _FITTED_SAMPLES:
                chosen += self._load(place)
                total += size
        return chosen

    def _load(self, place: int) -> list[Stretch]:
        self._spool.seek(place)
        stretch: Stretch = pickle.load(self._spool)
        truth = multiply(stretch.truth.values, np.array(self.truth_mount))
        stretch = stretch._replace(truth=Series(stretch.truth.times, truth))
        return list(stretch.without(self.skipped))


class _Cutter:
    """Times samples with the estimator's clock, and cuts where rotation may be lost."""

    def __init__(self, source: int, config: AttitudeConfig, trouble: Counter[str]) -> None:
        self._source, self._config, self._trouble = source, config, trouble
        # Neighbours overlap, so that every window lies whole in one of them.
        self._overlap = max(config.accel.window, config.mag.window) + 2.0
        self._now = 0.0
        self._restart()

    def cut(self, samples: Iterable[Sample]) -> Iterator[Stretch]:
        config = self._config
        for sample in samples:
            stamp, received, rate, acceleration, field, truth, _ = sample
            if rate is not None:
                try:
                    ready = self._clock.push(stamp, received, rate, acceleration)
                except TimeJumpError:
                    self._trouble["the stamps jump or stand still (constant_dt)"] += 1
                    yield from self._finish(math.inf)
                    self._restart()
                    ready = self._clock.push(stamp, received, rate, acceleration)
                for interval, rate, acceleration in ready:
                    yield from self._turn(interval * 1e-9, rate, acceleration)
            elif acceleration is not None:
                self._place("acceleration", sample, acceleration, config.max_sample_age * 1e9)
            if field is not None and config.use_mag:
                self._place("field", sample, field, config.max_sample_age * 1e9)
            if sample.velocity is not None:
                self._place("velocity", sample, sample.velocity, config.max_sample_age * 1e9)
                if sample.yaw_rate is not None:
                    self._place("yaw_rate", sample, (sample.yaw_rate,), config.max_sample_age * 1e9)
                if sample.pose is not None:
                    self._place("pose", sample, sample.pose, config.max_sample_age * 1e9)
            for name, values, accuracy in (
                ("gnss_velocity", sample.gnss_velocity, sample.gnss_velocity_accuracy),
                ("fix", sample.fix, sample.gnss_accuracy),
            ):
                if values is not None:
                    row = *values, math.nan if accuracy is None else accuracy
                    self._place(name, sample, row, _RECEIVER_PATIENCE_NS)
            if truth is not None:
                self._place("truth", sample, truth, _TRUTH_PATIENCE_NS)
        yield from self._finish(math.inf)

    def _restart(self) -> None:
        self._clock = GyroClock(self._config, FaultLog())
        self._rows = {name: array("d") for name in _WIDTHS}

    def _turn(self, dt: float, rate: Vector, acceleration: Vector | None) -> Iterator[Stretch]:
        gyro, rates = self._config.gyro, self._rows["rate"]
        if rates and not dt:
            return
        self._now += dt
        usable = all(abs(value) < gyro.saturation for value in rate)
        if not usable:
            self._trouble["a gyro sample is NaN or saturated (--gyro-unit, gyro.saturation)"] += 1
            yield from self._finish(self._now)
        elif dt > min(gyro.max_interval, self._clock.period.usual * 1e-9 + gyro.gap_tolerance):
            self._trouble["the gyro pauses (gyro.max_interval, gyro.gap_tolerance)"] += 1
            yield from self._finish(self._now)
        elif rates and self._now - rates[0] > _LONGEST + self._overlap:
            yield from self._finish(self._now - self._overlap)
        if usable:
            self._rows["rate"].extend((self._now, *rate))
            if acceleration is not None:
                self._rows["acceleration"].extend((self._now, *acceleration))

    def _place(self, name: str, sample: Sample, values: tuple[float, ...], patience: float) -> None:
        if self._rows["rate"]:
            stamp = self._clock.place(sample.stamp_ns, sample.received_ns)
            if abs(stamp - self._clock.held_back()[0]) <= patience:
                self._rows[name].extend((self._now + (stamp - self._clock.stamp) * 1e-9, *values))
            elif name not in ("yaw_rate", "pose"):
                self._trouble[f"a sample of the {name} is stamped far from the gyro's"] += 1

    def _usable(self, name: str, values: Array) -> NDArray[np.bool_]:
        if name in ("gnss_velocity", "fix"):
            largest_parts = (90.0, 360.0, 1e6) if name == "fix" else (_FASTEST,) * 3
            absurd = (np.abs(values[:, :3]) > largest_parts).any(axis=1)
            return ~(absurd | np.isnan(values[:, :2]).any(axis=1) | np.isinf(values[:, 3]))
        if name == "pose":
            return np.asarray(np.isfinite(values.sum(axis=1)))
        size = np.abs(np.hypot.reduce(values, axis=1))
        if name in ("rate", "velocity", "yaw_rate"):
            return size <= (np.inf if name == "rate" else _FASTEST)
        largest = LARGEST_ACCELERATION * self._config.accel.gravity
        return (size > 1e-30) & (size < (1e30 if name == "field" else largest))

    def _finish(self, keep_from: float) -> Iterator[Stretch]:
        rates = self._rows["rate"]
        start, end = (rates[0], rates[-4]) if rates else (0.0, 0.0)
        parts = []
        for name, rows in self._rows.items():
            table = np.array(rows).reshape(-1, 1 + _WIDTHS[name])
            self._rows[name] = array("d", table[table[:, 0] >= keep_from].tobytes())
            if end - start < _SHORTEST:
                continue
            table = table[self._usable(name, table[:, 1:])]
            table = table[(table[:, 0] >= start) & (table[:, 0] <= end)]
            table = table[np.unique(table[:, 0], return_index=True)[1]]
            parts.append(Series(table[:, 0] - start, table[:, 1:]))
        if parts:
            if self._config.gyro.holds == "until_next":
                times, values = parts[0]
                parts[0] = Series(times, np.vstack([values[:1], values[:-1]]))
            yield Stretch(self._source, start, *parts)
