"""Compares the velocity with the accelerometer's integral, both in the gyro's frame."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from czdc_ros.attitude.config import PARAMETERS, AttitudeConfig
from czdc_ros.calibration.delay import find_delay
from czdc_ros.calibration.frames import Track
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.calibration.survey import TruthUse
from czdc_ros.calibration.truth import Reference
from czdc_ros.calibration.velocity import Velocity
from czdc_ros.errors import InputError
from czdc_ros.support.arrays import Array

LONGEST_DELAY = PARAMETERS["velocity.delay_bound"].high
_LONGEST_WINDOW = 12.0  # s
_GRID = 0.05  # s
_UP = np.array([0.0, 0.0, 1.0])


@dataclass
class VelocitySurvey:
    """What velocity.noise_bound needs, with the margin, and what speed the data proves."""

    has_velocity: bool = False
    least: float = 0.0  # with every other error at its limit
    usual: float = 0.0  # the same, for all but a hundredth of the spans
    most: float = 0.0  # with no other error but the accelerometer's offset
    seconds: float = 0.0  # of travel with truth
    top_speed: float = 0.0


def survey_velocity(
    stretches: Iterable[Stretch],
    config: AttitudeConfig,
    use: TruthUse | None,
    delay: float,
    factor: float,
) -> VelocitySurvey:
    """Measure against the other limits in `config`; `factor` is the margin."""
    found, accel, limits = VelocitySurvey(), config.accel, config.velocity
    allowed = accel.bias_bound + accel.scale_bound * accel.gravity
    for stretch in (raw.corrected(config) for raw in stretches):
        track = Track(stretch.rate, np.zeros(3))
        velocity, grid = (
            Velocity(track, stretch.velocity, config, delay),
            np.arange(0.0, track.end, _GRID),
        )
        truth, tilt = None, 0.0
        if use and len((reference := Reference(track, stretch.truth, use.lag)).times):
            truth, tilt = reference, use.uncertainty
        held, measured = velocity.held, len(velocity.held.times) > 0
        if measured:
            speeds, found.has_velocity = np.linalg.norm(held.values, axis=1), True
            slowest = speeds.max() * (1 - limits.scale_bound) - limits.noise_bound
            found.top_speed = max(found.top_speed, slowest)
            if truth:
                moves = np.interp(grid, held.times, speeds) > limits.noise_bound
                known = velocity.covers(grid) & truth.covers(grid)
                found.seconds += _GRID * np.count_nonzero(moves & known)
        else:
            # A velocity of zero errs by the speed.
            held = Series(grid, np.zeros((len(grid), 3)))
        for size, time, turn, speed in _disagreements(track, stretch, held, config, truth):
            proven = size - time * (allowed + accel.gravity * (turn + tilt))
            if measured:
                needed = factor * proven - limits.scale_bound * speed
                possible = factor * size - time * accel.bias_bound - limits.scale_bound * speed
                found.least = needed.max(initial=found.least)
                found.usual = max(found.usual, np.quantile(needed, 0.99))
                found.most = possible.max(initial=found.most)
            else:
                found.top_speed = proven.max(initial=found.top_speed)
    return found


def _disagreements(
    track: Track, stretch: Stretch, held: Series, config: AttitudeConfig, truth: Reference | None
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """For spans of every scale: the error that one of their velocities must have; the time for
    which an error of the acceleration explains it instead; how far the gyro may have turned
    gravity unseen; and the speed. Without truth up is not known, only that it stays the same.
    """
    times, gyro = held.times, config.gyro
    if len(times) < 3 or not len(stretch.acceleration.times):
        return
    left = _integral(track, stretch.acceleration).at(times) - held.values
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
        if keep.any():
            yield size[keep] / 2, seconds[keep] / 2, turn[keep], speed[keep]


def _integral(track: Track, acceleration: Series) -> Series:
    return Series(track.times, track.at(track.times).apply(acceleration.at(track.times))).integral()


def _bends(times: Array, values: Array, lag: int) -> tuple[Array, Array]:
    """How far each row is from the line between those `lag` before and after it, and how far an
    error of at most 1 in the slope could move it."""
    before, after = times[lag:-lag] - times[: -2 * lag], times[2 * lag :] - times[lag:-lag]
    share = (before / (before + after))[:, None]
    line = (1 - share) * values[: -2 * lag] + share * values[2 * lag :]
    return np.linalg.norm(values[lag:-lag] - line, axis=1), 2 * before * after / (before + after)


def fit_velocity_delay(stretches: Sequence[Stretch], config: AttitudeConfig) -> float | None:
    """None if no delay shows. Raises InputError if the velocity is reversed."""
    parts = []
    for stretch in (raw.corrected(config) for raw in stretches):
        body = stretch.velocity.between(0.5, stretch.rate.times[-1] - 0.5)
        body = body.where(np.unique(body.times // 0.1, return_index=True)[1])
        # Samples about a second apart are compared.
        lag = int(np.searchsorted(body.times, body.times[0] + 0.95)) if len(body.times) else 0
        if 2 * lag < len(body.times) and len(stretch.acceleration.times):
            track = Track(stretch.rate, np.zeros(3))
            parts.append((track, body, _integral(track, stretch.acceleration), lag))
    if not parts:
        return None

    def misfit(delay: float, sign: float = 1.0) -> float:
        total = 0.0
        for track, (stamps, values), sums, lag in parts:
            times, held = Velocity(track, Series(stamps, sign * values), config, delay).held
            total += float(np.sum(_bends(times, sums.at(times) - held, lag)[0] ** 2))
        return total

    if misfit(0.0, -1.0) < misfit(0.0) / 2:
        raise InputError(
            "the velocity runs against the accelerometer; check its sign and mount.rpy, or leave it"
            " out with --no-velocity"
        )
    return find_delay(misfit, LONGEST_DELAY)
