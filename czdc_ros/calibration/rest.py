"""Finds where the sensor rests, and reads the gyro's bias and noise there."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.limits import SIGMAS
from czdc_ros.calibration.moments import Moment
from czdc_ros.calibration.stops import moves, stays, turn_of_stop
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.support.arrays import Array

_BLOCK = 1.0  # s
_LEAST_BLOCKS = 2
# Between a block's halves at rest: the rate in rad/s, and the acceleration as a share of itself.
_RATE_STEP, _ACCELERATION_STEP = 0.004, 0.005
_LARGEST_NOISE = 0.03  # rad/s, standard deviation
# A tick's turn rests on the mean of its samples, so that is what the noise is measured on.
TICK = 0.02  # s
# More than these is vibration: a tick's mean rate in rad/s, and the acceleration's standard
# deviation as a share of itself. A vehicle that vibrates may as well be hovering or cruising.
_LARGEST_PEAK, _LARGEST_SHAKE = 0.02, 0.025
# Between a block's eighths, in rad/s: where a stop is promised, and where the body only stays.
_LARGEST_SWAY, _IDLING_SWAY = 0.02, 0.006
# With no field, no truth and no odometry, a steady turn about the vertical looks like a bias.
_LARGEST_UNSEEN_BIAS = 0.03
_SAME_BIAS = 0.01  # rad/s; a steady rate further than this from the least is a turn
_VISIBLE_TURN = 0.01  # rad


class Noise(NamedTuple):
    """Of a sensor at rest."""

    peak: float  # of a tick's mean rate from its block's, on one axis
    densities: Array  # the gyro's and the accelerometer's, each on its worst axis
    when: Moment  # of the peak


class Rest(NamedTuple):
    """What `seconds` of rest show."""

    seconds: float
    bias: Array
    wander: float  # of the true bias from that in norm, as far as noise and odometry let it show
    forces: Array  # (n, 3): each block's mean acceleration
    noise: Noise | None  # None if the body shakes, and nothing promises that it does not rock


class _Block(NamedTuple):
    span: Moment
    start: float  # in its stretch
    rate: Array
    spread: float
    peak: float
    acceleration: Array
    variances: Array  # (2, 3): the squared densities
    turn: float | None  # rad that the odometry allows, if it stands
    quiet: bool  # whether the IMU alone shows a rest


def find_rest(stretches: Iterable[Stretch], config: AttitudeConfig) -> Rest | None:
    """None if the sensor never rests for long enough."""
    expected_bias = np.array(config.gyro.bias)
    by_source: dict[int, list[list[_Block]]] = {}
    for stretch in stretches:
        for run in _rests(stretch, config, expected_bias):
            by_source.setdefault(stretch.source, []).append(run)
    # Each recording may be another power-up, with another bias.
    blocks = [b for found in by_source.values() for b in _quietest(found, expected_bias)]
    if len(blocks) < _LEAST_BLOCKS:
        return None
    rates = np.array([block.rate for block in blocks])
    bias, scatter = rates.mean(axis=0), np.sqrt(_variances(blocks)[0].sum() / _BLOCK)
    moved = max(np.linalg.norm(rates - bias, axis=1).max() - 3 * scatter, 0.0)
    return Rest(
        len(blocks) * _BLOCK,
        bias,
        float(moved + 3 * scatter / np.sqrt(len(blocks)) + _hidden_rate(blocks, config)),
        np.array([block.acceleration for block in blocks]),
        _noise(blocks),
    )


def _noise(blocks: list[_Block]) -> Noise | None:
    """A body that shakes adds its own motion, so stops count only if it is never quiet."""
    quiet = [block for block in blocks if block.quiet]
    stops = [block for block in blocks if block.turn is not None]
    # Noise has the same spread throughout, and a few blocks of it may look quiet by chance.
    usual = np.median([block.spread for block in blocks])
    quiet = [b for b in quiet if len(quiet) > len(stops) / 2 or b.spread < usual / 2]
    blocks = quiet if len(quiet) >= _LEAST_BLOCKS else stops
    if len(blocks) < _LEAST_BLOCKS:
        return None
    densities, worst = np.sqrt(_variances(blocks).max(axis=1)), max(blocks, key=lambda b: b.peak)
    # An engine shakes the gyro far beyond what noise of this density could.
    likely = max(float(SIGMAS * densities[0] / np.sqrt(TICK)), _LARGEST_PEAK)
    return Noise(min(worst.peak, likely), densities, worst.span)


def poses(stretch: Stretch, config: AttitudeConfig) -> Series:
    """The acceleration in the middle of each rest of a corrected stretch."""
    blocks = [run[len(run) // 2] for run in _rests(stretch, config, np.zeros(3))]
    times = np.array([block.start + _BLOCK / 2 for block in blocks])
    return Series(times, np.array([block.acceleration for block in blocks]).reshape(-1, 3))


def _neighbours(blocks: list[_Block]) -> list[tuple[_Block, _Block]]:
    return [
        (first, second)
        for first, second in pairwise(blocks)
        if first.span.source == second.span.source
        and abs(second.span.start - first.span.end) < 1e-6
    ]


def _variances(blocks: list[_Block]) -> Array:
    """Vibration is motion, and unlike noise it cancels from one block's mean to the next."""
    variances = np.mean([block.variances for block in blocks], axis=0)
    steps = [(b.rate - a.rate, b.acceleration - a.acceleration) for a, b in _neighbours(blocks)]
    if len(steps) >= 2:
        # The upper end of a 95% interval. Successive steps share a block, and so count for less.
        freedom = 2 * len(steps) / 3
        slow = np.mean(np.square(steps), axis=0) * _BLOCK / 2 * freedom / chdtri(freedom, 0.95)
        variances = np.minimum(variances, slow)
    return variances


def _hidden_rate(blocks: list[_Block], config: AttitudeConfig) -> float:
    """The mean rate that stops may have: what the odometry allows, and two of its steps each."""
    stops = [block for block in blocks if block.turn is not None]
    hidden = 2 * config.velocity.resolution * (len(stops) - len(_neighbours(stops)))
    return (sum(block.turn or 0.0 for block in stops) + hidden) / (len(blocks) * _BLOCK)


def _rests(
    stretch: Stretch, config: AttitudeConfig, expected_bias: Array
) -> Iterator[list[_Block]]:
    runs = _runs(stretch, config, expected_bias)
    return (run for run in runs if not _turns(stretch, run, expected_bias))


def _quietest(runs: list[list[_Block]], expected_bias: Array) -> list[_Block]:
    """Leave out a hand's tremor, the start of a motion, and steady turns."""
    blocks = [block for run in runs for block in run]
    stops = [block for block in blocks if block.turn is not None]
    centre = min((block.rate for block in blocks), key=lambda r: np.linalg.norm(r - expected_bias))
    reach = _SAME_BIAS
    if stops:
        middle = np.median([block.rate for block in stops], axis=0)
        centre = min((block.rate for block in stops), key=lambda r: np.linalg.norm(r - middle))
        reach += 3 * np.sqrt(np.median([block.variances[0].sum() for block in stops]) / _BLOCK)
    runs = [[b for b in run if np.linalg.norm(b.rate - centre) < reach] for run in runs]
    blocks = [block for run in runs for block in run[1:-1]]
    if len(blocks) < _LEAST_BLOCKS:
        blocks = [block for run in runs for block in run]
    usual = np.quantile([block.spread for block in blocks], 0.25)
    quiet = [block for block in blocks if block.spread <= 1.25 * usual + 1e-5]
    return blocks if stops and len(quiet) < _LEAST_BLOCKS else quiet


def _step(values: Array) -> float:
    """The change between the halves, less what the noise explains."""
    half = len(values) // 2
    change = np.linalg.norm(values[half:].mean(axis=0) - values[:half].mean(axis=0))
    noise = np.linalg.norm(np.diff(values, axis=0).std(axis=0)) / np.sqrt(half)
    return float(change - 2 * noise)


def _runs(stretch: Stretch, config: AttitudeConfig, expected_bias: Array) -> Iterator[list[_Block]]:
    run: list[_Block] = []
    # A vehicle's stops may be too short to hold a block of a fixed grid.
    start, step = 0.0, _BLOCK / 4 if len(stretch.velocity.times) else _BLOCK
    while start < stretch.rate.times[-1] - _BLOCK + 1e-6:
        if block := _block(stretch, config, start, expected_bias):
            run.append(block)
        elif run:
            yield run
            run = []
        start += _BLOCK if block else step
    if run:
        yield run


def _block(
    stretch: Stretch, config: AttitudeConfig, start: float, expected_bias: Array
) -> _Block | None:
    end = start + _BLOCK
    rates = stretch.rate.between(start, end).values
    forces = stretch.acceleration.between(start, end).values
    if min(len(rates), len(forces)) < 4 or moves(stretch, start, end):
        return None
    rate, force = rates.mean(axis=0), forces.mean(axis=0)
    spread, gravity = float(rates.std(axis=0).max()), np.linalg.norm(force)
    if np.linalg.norm(rate - expected_bias) >= max(config.gyro.max_bias, config.gyro.bias_bound):
        return None
    # Noise averages out within an eighth of a block; a sway does not.
    sway, peak = _eighths(rates).std(axis=0).max(), _peak(rates - rate)
    steady = _step(rates) < _RATE_STEP and _step(forces) < _ACCELERATION_STEP * gravity
    quiet = steady and (
        spread < _LARGEST_NOISE
        and forces.std(axis=0).max() < _LARGEST_SHAKE * gravity
        and peak < _LARGEST_PEAK
        and sway < _RATE_STEP
    )
    turn = turn_of_stop(stretch, config, start, end)
    if turn is not None:
        if quiet and not len(stretch.velocity.times):
            turn = 0.0  # the IMU shows this rest, and the receiver's travel in it is noise
        rests = sway < _LARGEST_SWAY and _step(forces) < 4 * _ACCELERATION_STEP * gravity
    else:
        rests = quiet or (steady and sway < _IDLING_SWAY and stays(stretch, start, end))
    if not rests:
        return None
    span = Moment(stretch.source, stretch.start + start, stretch.start + end)
    variances = np.array([_squared_density(rates), _squared_density(forces)])
    return _Block(span, start, rate, spread, peak, force, variances, turn, bool(quiet))


def _peak(deviations: Array) -> float:
    count = max(round(len(deviations) * TICK / _BLOCK), 1)
    sums = np.cumsum(np.vstack([np.zeros(3), deviations]), axis=0)
    return float(np.abs(sums[count:] - sums[:-count]).max() / count)


def _eighths(values: Array) -> Array:
    return np.array([part.mean(axis=0) for part in np.array_split(values, min(8, len(values)))])


def _squared_density(values: Array) -> Array:
    """From the eighths' means, which a sensor's own low-pass filter leaves alone."""
    means = _eighths(values)
    return means.var(axis=0, ddof=1) * _BLOCK / len(means)


def _turns(stretch: Stretch, run: list[_Block], expected_bias: Array) -> bool:
    """Whether another sensor shows the steady rate to be a real turn, or none could."""
    start, end = run[0].start, run[-1].start + _BLOCK
    rate = np.mean([block.rate for block in run], axis=0) - expected_bias
    turn = rate * (end - start) / 2
    truth, field = stretch.truth.between(start, end), stretch.field.between(start, end)
    if len(truth.times) >= 4:
        # The distance between quaternions is half the angle.
        signed = truth.values * np.sign(truth.values @ truth.values[0])[:, None]
        first, second = _halves(Series(truth.times, signed))
        seen = 2 * np.linalg.norm(second - first) / np.linalg.norm(first)
        return bool(seen > max(np.linalg.norm(turn) / 2, _VISIBLE_TURN / 2))
    for series in (stretch.acceleration.between(start, end), field):
        if len(series.times) >= 4:
            first, second = _halves(series)
            expected = np.cross(first, turn)
            visible = np.linalg.norm(expected) > _VISIBLE_TURN * np.linalg.norm(first)
            if visible and (second - first) @ expected > expected @ expected / 2:
                return True
    up = run[0].acceleration / np.linalg.norm(run[0].acceleration)
    unwatched = len(field.times) < 4 and all(block.turn is None for block in run)
    return unwatched and bool(abs(rate @ up) > _LARGEST_UNSEEN_BIAS)


def _halves(series: Series) -> tuple[Array, Array]:
    half = len(series.times) // 2
    return series.values[:half].mean(axis=0), series.values[half:].mean(axis=0)
