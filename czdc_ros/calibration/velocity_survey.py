"""Compares the velocity with the accelerometer's integral, both in the gyro's frame."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.calibration.frames import Track
from czdc_ros.calibration.moments import Moment, Peak
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.calibration.survey import TruthUse
from czdc_ros.calibration.truth import Reference
from czdc_ros.calibration.velocity import Velocity
from czdc_ros.support.arrays import Array

MOST_GLITCHES = 8
_GLITCH, _AROUND = 0.6, 0.15  # s: the longest span that is one event, and what is added around it
_LONGEST_WINDOW = 12.0  # s
_GRID = 0.05  # s
_UP = np.array([0.0, 0.0, 1.0])


@dataclass
class VelocitySurvey:
    """What velocity.noise_bound needs, with the margin, and what speed the data proves."""

    has_velocity: bool = False
    least: Peak = field(default_factory=Peak)  # with every other error at its limit
    # The worst moments, each with what is needed once all worse ones are left out.
    glitches: list[tuple[float, Moment]] = field(default_factory=list)
    most: float = 0.0  # with no other error but the accelerometer's offset
    seconds: float = 0.0  # of travel with truth
    duration: float = 0.0
    top_speed: Peak = field(default_factory=Peak)


def survey_velocity(
    stretches: Iterable[Stretch], config: AttitudeConfig, use: TruthUse | None, factor: float
) -> VelocitySurvey:
    """Measure against the other limits in `config`; `factor` is the margin."""
    found, accel, limits = VelocitySurvey(), config.accel, config.velocity
    allowed = accel.bias_bound + accel.scale_bound * accel.gravity
    for stretch in (raw.corrected(config) for raw in stretches):
        track, span = Track(stretch.rate, np.zeros(3)), stretch.span
        velocity, grid = Velocity(track, stretch.velocity, config), np.arange(0.0, track.end, _GRID)
        found.duration += track.end
        truth, tilt = None, 0.0
        if use and len((reference := Reference(track, stretch.truth, use.lag)).times):
            truth, tilt = reference, use.uncertainty
        if config.use_gnss and config.gnss.velocity_bound:
            times, rows = stretch.gnss_velocity
            speeds = np.linalg.norm(np.nan_to_num(rows[:, :3]), axis=1)
            found.top_speed.include(speeds - config.gnss.velocity_bound, span, times)
        held, measured = velocity.held, len(velocity.held.times) > 0
        if measured:
            speeds, found.has_velocity = np.linalg.norm(held.values, axis=1), True
            slowest = speeds * (1 - limits.scale_bound) - limits.noise_bound
            found.top_speed.include(slowest, span, held.times)
            if truth:
                moves = np.interp(grid, held.times, speeds) > limits.noise_bound
                known = velocity.covers(grid) & truth.covers(grid)
                found.seconds += _GRID * np.count_nonzero(moves & known)
        else:
            # A velocity of zero errs by the speed.
            held = Series(grid, np.zeros((len(grid), 3)))
        spans = np.hstack([np.empty((6, 0)), *_disagreements(track, stretch, held, config, truth)])
        size, time, turn, speed, starts, ends = spans
        proven = size - time * (allowed + accel.gravity * (turn + tilt))
        if measured:
            needed = factor * proven - limits.scale_bound * speed
            possible = factor * size - time * accel.bias_bound - limits.scale_bound * speed
            found.most = possible.max(initial=found.most)
            found.glitches += _glitches(needed, span, starts, ends)
        else:
            found.top_speed.include(proven, span, starts, ends)
    found.glitches.sort(reverse=True)
    if found.glitches:
        found.least.most, found.least.when = found.glitches[0]
    return found


def _glitches(
    needed: Array, origin: Moment, starts: Array, ends: Array
) -> Iterator[tuple[float, Moment]]:
    """Many spans hold each event. The worst of the short ones among them points to it."""
    rows = np.column_stack([needed, starts, ends])[needed > 0]
    for _ in range(MOST_GLITCHES + 1):
        if not len(rows):
            return
        worst, start, end = rows[rows[:, 0].argmax()]
        near = rows[(rows[:, 1] <= end) & (rows[:, 2] >= start) & (rows[:, 0] >= worst / 2)]
        near = near[near[:, 2] - near[:, 1] <= max(_GLITCH, (near[:, 2] - near[:, 1]).min())]
        _, start, end = near[near[:, 0].argmax()] + (0, -_AROUND, _AROUND)
        yield float(worst), Moment(origin.source, origin.start + max(start, 0), origin.start + end)
        rows = rows[(rows[:, 1] > end) | (rows[:, 2] < start)]


def _disagreements(
    track: Track, stretch: Stretch, held: Series, config: AttitudeConfig, truth: Reference | None
) -> Iterator[Array]:
    """(6, n) for spans of every scale: the error that one of their velocities must have; the time
    for which an error of the acceleration explains it instead; how far the gyro may have turned
    gravity unseen; the speed; the start and the end. Without truth up is not known, only that it
    stays the same.
    """
    times, gyro = held.times, config.gyro
    if len(times) < 3 or not len(stretch.acceleration.times):
        return
    left = track.integral(stretch.acceleration).at(times) - held.values
    grid, speeds = np.arange(0.0, track.end, _GRID), np.linalg.norm(held.values, axis=1)
    known = stretch.acceleration.covers(grid, 0.5)
    if truth is not None:
        known &= truth.covers(grid)
        ups = Series(grid, truth.at(grid).inv().apply(_UP))
        left -= config.accel.gravity * ups.integral().at(times)
    # Two samples with the same count have no hole between them.
    holes = np.interp(times, grid, np.cumsum(~known), right=np.nan)
    travel = track.travel(times)
    for lag in (2**k for k in range(int(np.log2(len(times) - 1)))):
        if truth is None:
            (size, seconds), reach = _bends(times, left, lag), 2 * lag
            speed = np.maximum.reduce([speeds[:-reach], speeds[lag:-lag], speeds[reach:]])
        else:
            size, reach = np.linalg.norm(left[lag:] - left[:-lag], axis=1), lag
            seconds, speed = times[lag:] - times[:-lag], (speeds[lag:] + speeds[:-lag]) / 2
        span, turned = times[reach:] - times[:-reach], travel[reach:] - travel[:-reach]
        drift = (gyro.bias_bound + np.sqrt(3) * gyro.noise_bound) * span
        turn = (drift + (gyro.scale_bound + gyro.gain_bound) * turned) * (truth is None)
        keep = (span <= _LONGEST_WINDOW) & (holes[reach:] == holes[:-reach])
        yield np.array([size / 2, seconds / 2, turn, speed, times[:-reach], times[reach:]])[:, keep]


def _bends(times: Array, values: Array, lag: int) -> tuple[Array, Array]:
    """How far each row is from the line between those `lag` before and after it, and how far an
    error of at most 1 in the slope could move it."""
    before, after = times[lag:-lag] - times[: -2 * lag], times[2 * lag :] - times[lag:-lag]
    share = (before / (before + after))[:, None]
    line = (1 - share) * values[: -2 * lag] + share * values[2 * lag :]
    return np.linalg.norm(values[lag:-lag] - line, axis=1), 2 * before * after / (before + after)
