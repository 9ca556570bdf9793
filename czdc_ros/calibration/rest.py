"""Finds where the sensor rests, and reads the gyro's bias and noise there."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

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
_LARGEST_SPEED = 0.1  # m/s
_LARGEST_BIAS = 0.15  # rad/s
# With no field and no truth, a steady turn about the vertical looks like a bias.
_LARGEST_UNSEEN_BIAS = 0.03
_SAME_BIAS = 0.01  # rad/s; a steady rate further than this from the least is a turn
_VISIBLE_TURN = 0.01  # rad


class Rest(NamedTuple):
    """What `seconds` of rest show. `wander` and `noise` are the largest deviations from `bias`."""

    seconds: float
    bias: Array
    wander: float  # of a block's mean, in norm
    noise: float  # of a tick's mean from its block's, on one axis
    forces: Array  # (n, 3): each block's mean acceleration
    densities: Array  # of the gyro's noise and of the accelerometer's, each on its worst axis


class _Block(NamedTuple):
    source: int
    start: float
    rate: Array
    spread: float
    peak: float
    acceleration: Array
    variances: Array  # (2, 3): the squared densities


def find_rest(stretches: Iterable[Stretch], expected_bias: Array) -> Rest | None:
    """None if the sensor never rests for long enough."""
    by_source: dict[int, list[list[_Block]]] = {}
    for stretch in stretches:
        for run in _rests(stretch, expected_bias):
            by_source.setdefault(stretch.source, []).append(run)
    # Each recording may be another power-up, with another bias.
    blocks = [b for found in by_source.values() for b in _quietest(found, expected_bias)]
    if len(blocks) < _LEAST_BLOCKS:
        return None
    rates = np.array([block.rate for block in blocks])
    bias = rates.mean(axis=0)
    return Rest(
        len(blocks) * _BLOCK,
        bias,
        float(np.linalg.norm(rates - bias, axis=1).max()),
        max(block.peak for block in blocks),
        np.array([block.acceleration for block in blocks]),
        np.sqrt(np.mean([block.variances for block in blocks], axis=0).max(axis=1)),
    )


def poses(stretch: Stretch, bias: Array) -> Series:
    """The acceleration in the middle of each rest."""
    blocks = [run[len(run) // 2] for run in _rests(stretch, bias)]
    times = np.array([block.start + _BLOCK / 2 for block in blocks])
    return Series(times, np.array([block.acceleration for block in blocks]).reshape(-1, 3))


def _rests(stretch: Stretch, expected_bias: Array) -> Iterator[list[_Block]]:
    return (run for run in _runs(stretch, expected_bias) if not _turns(stretch, run, expected_bias))


def _quietest(runs: list[list[_Block]], expected_bias: Array) -> list[_Block]:
    """Leave out a hand's tremor, the start of a motion, and steady turns."""
    blocks = [block for run in runs for block in run]
    least = min((block.rate for block in blocks), key=lambda r: np.linalg.norm(r - expected_bias))
    runs = [[b for b in run if np.linalg.norm(b.rate - least) < _SAME_BIAS] for run in runs]
    blocks = [block for run in runs for block in run[1:-1]]
    if len(blocks) < _LEAST_BLOCKS:
        blocks = [block for run in runs for block in run]
    usual = np.quantile([block.spread for block in blocks], 0.25)
    return [block for block in blocks if block.spread <= 1.25 * usual + 1e-5]


def _step(values: Array) -> float:
    """The change between the halves, less what the noise explains."""
    half = len(values) // 2
    change = np.linalg.norm(values[half:].mean(axis=0) - values[:half].mean(axis=0))
    noise = np.linalg.norm(np.diff(values, axis=0).std(axis=0)) / np.sqrt(half)
    return float(change - 2 * noise)


def _runs(stretch: Stretch, expected_bias: Array) -> Iterator[list[_Block]]:
    run: list[_Block] = []
    for start in np.arange(0, stretch.rate.times[-1] - _BLOCK + 1e-6, _BLOCK).tolist():
        rates = stretch.rate.between(start, start + _BLOCK).values
        forces = stretch.acceleration.between(start, start + _BLOCK).values
        velocities = stretch.velocity.between(start, start + _BLOCK).values
        travels = np.linalg.norm(velocities.sum(axis=0)) > _LARGEST_SPEED * len(velocities)
        if min(len(rates), len(forces)) >= 4 and not travels:
            rate, force = rates.mean(axis=0), forces.mean(axis=0)
            spread, gravity = float(rates.std(axis=0).max()), np.linalg.norm(force)
            if (
                spread < _LARGEST_NOISE
                and np.linalg.norm(rate - expected_bias) < _LARGEST_BIAS
                and _step(rates) < _RATE_STEP
                and _step(forces) < _ACCELERATION_STEP * gravity
                and forces.std(axis=0).max() < _LARGEST_SHAKE * gravity
                and (peak := _peak(rates - rate)) < _LARGEST_PEAK
                # Noise averages out within an eighth of a block; a sway does not.
                and _eighths(rates).std(axis=0).max() < _RATE_STEP
            ):
                variances = np.array([_squared_density(rates), _squared_density(forces)])
                run.append(_Block(stretch.source, start, rate, spread, peak, force, variances))
                continue
        if run:
            yield run
        run = []
    if run:
        yield run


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
    return len(field.times) < 4 and bool(abs(rate @ up) > _LARGEST_UNSEEN_BIAS)


def _halves(series: Series) -> tuple[Array, Array]:
    half = len(series.times) // 2
    return series.values[:half].mean(axis=0), series.values[half:].mean(axis=0)
