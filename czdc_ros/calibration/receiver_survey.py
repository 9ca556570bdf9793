"""Measures a receiver's errors: the quick part against the IMU, the slow one against itself.

No IMU shows a constant error of the velocity, nor a steady creep of the fixes. Each of the two
shows that of the other.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.calibration.fitting import Determined, LinearFit
from czdc_ros.calibration.moments import Peak
from czdc_ros.calibration.receiver_fit import (
    DELAY_DOUBT_LIMIT,
    LONGEST_DELAY,
    WINDOW,
    Comparison,
    Samples,
    fit_windows,
    windows,
)
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.support.arrays import Array

_HOP = 2.0  # s; windows that are this much longer than WINDOW hold every time of that length
_TRAVEL = 1.0  # m/s
_FLOOR = 0.01  # m


@dataclass
class ReceiverSurvey:
    """Errors in m/s and m. Those of the fixes are radii."""

    velocity: Peak = field(default_factory=Peak)
    position: Peak = field(default_factory=Peak)
    seconds: float = 0.0  # of travel with both kinds of sample, and a height or a climb rate


def survey_receiver(
    stretches: Iterable[Stretch], config: AttitudeConfig, knows_bias: bool, fix_delay: float
) -> ReceiverSurvey:
    """With the velocity's latency as in `config`."""
    found, delay = ReceiverSurvey(), config.gnss.delay
    for stretch in (raw.corrected(config) for raw in stretches):
        span, climbs = stretch.span, Samples.of(stretch, 1).has_up
        heights = []
        for times, errors in _against_imu(stretch, config, 2, fix_delay, knows_bias):
            found.position.include(_radii(errors), span, times)
            heights.append(_radii(errors[:, 2:]).max())
        travelled, creeps = [], []
        for times, errors, velocities in _against_velocity(stretch, delay, fix_delay):
            creeps.append((times.mean(), *np.polyfit(times - times[0], errors, 1)[0]))
            radii = _radii(errors[:, : 2 + climbs])
            found.position.include(
                np.hypot(radii, max(heights, default=0) * (not climbs)), span, times
            )
            travelled.append(times[np.linalg.norm(velocities, axis=1) > _TRAVEL])
        table = np.array(sorted(creeps) or [(0.0,) * 4])
        slow = Series(table[:, 0], table[:, 1:])
        for times, errors in _against_imu(stretch, config, 1, delay, knows_bias):
            errors = errors + slow.at(np.array([times.mean()]))
            found.velocity.include(np.linalg.norm(errors, axis=1), span, times)
        if travelled and (climbs or Samples.of(stretch, 2).has_up):
            found.seconds += len(np.unique(np.floor(np.concatenate(travelled))))
    return found


def _against_imu(
    stretch: Stretch, config: AttitudeConfig, order: int, delay: float, knows_bias: bool
) -> Iterator[Series]:
    """Less what constant errors of the IMU explain."""
    if len(stretch.acceleration.times) and len(
        (stretch.gnss_velocity, stretch.fix)[order - 1].times
    ):
        parts = list(Comparison(stretch, config, order).windows(delay))
        parts = [
            part._replace(design=part.design * (*[1] * (part.design.shape[2] - 1), 0))
            for part in parts
        ]
        if parts:
            solution = fit_windows(parts, config, knows_bias).solution
            yield from (Series(part.times, part.misfit - part.design @ solution) for part in parts)


def _against_velocity(
    stretch: Stretch, delay: float, fix_delay: float
) -> Iterator[tuple[Array, Array, Array]]:
    """For each window: the fixes' true times, the fixes less the way made, and the velocity."""
    (stamps, velocities), (times, fixes) = (Samples.of(stretch, k).series for k in (1, 2))
    fixed = Series(times - fix_delay, fixes)
    for part in windows(Series(stamps - delay, velocities), WINDOW + _HOP, _HOP):
        times, fixes = fixed.between(part.times[0], part.times[-1])
        if len(times) > 2 and times[-1] - times[0] > WINDOW / 3:
            grid = np.union1d(part.times, times)
            yield times, fixes - Series(grid, part.at(grid)).integral().at(times), part.at(times)


def _radii(points: Array) -> Array:
    """From the middle of their box; the least ball around them is no larger than the largest."""
    return np.linalg.norm(points - (points.max(axis=0) + points.min(axis=0)) / 2, axis=1)


def fit_fix_delay(stretches: Sequence[Stretch], delay: float) -> Determined | None:
    """The fixes' latency, if the velocity's is `delay`. None if the two do not show it."""
    found = delay
    for _ in range(3):
        rows = [
            (velocities - velocities.mean(axis=0), errors - errors.mean(axis=0))
            for stretch in stretches
            for _, errors, velocities in _against_velocity(stretch, delay, found)
        ]
        if not rows:
            return None
        velocities, errors = (np.vstack(part) * (1, 1, 0) for part in zip(*rows, strict=True))
        fit = LinearFit(-velocities[..., None], errors, _FLOOR, np.array([2 * LONGEST_DELAY]))
        step = fit.determined(slice(1), DELAY_DOUBT_LIMIT)
        found += float(step.value[0])
    return None if len(step.hidden) else step._replace(value=np.array([found]))
