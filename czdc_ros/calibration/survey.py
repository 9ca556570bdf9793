"""Measures the errors that are left after the corrections, over every stretch."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.inertial import SIGMAS
from czdc_ros.attitude.streams.vectors import longest_hole
from czdc_ros.calibration.field import Iron
from czdc_ros.calibration.frames import Means, Track, angles
from czdc_ros.calibration.rest import TICK, poses
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.calibration.truth import Reference
from czdc_ros.calibration.velocity import Velocity
from czdc_ros.support.arrays import Array

_UP = np.array([0.0, 0.0, 1.0])
_GRID = 0.1  # s between the ends of the intervals over which the gyro is checked
# Above this mean rate, in rad/s, an error counts against the gyro's scale, and below it, its bias.
_TURNING = 0.1
# Two poses this far apart show the gyro's scale, beyond what an accelerometer's offset explains.
_NEW_POSE, _POSE_ERROR = 0.5, 0.03  # rad


class TruthUse(NamedTuple):
    """The truth's lag in s and own error in rad, and the gyro's errors that are known already."""

    lag: float
    uncertainty: float
    rate_error: float
    scale_error: float
    gain_error: float = 0.0  # of each column of a constant matrix


class Range:
    """The least, the mean and the largest of the values seen."""

    def __init__(self) -> None:
        self.count, self.least, self.mean, self.most = 0, np.inf, 0.0, -np.inf

    def include(self, values: Array) -> None:
        """Take more values."""
        if len(values):
            self.count += len(values)
            self.mean += float((values - self.mean).sum()) / self.count
            self.least = min(self.least, float(values.min()))
            self.most = max(self.most, float(values.max()))

    def reach(self, centre: float) -> float:
        """The largest distance from `centre`."""
        return max(self.most - centre, centre - self.least)


@dataclass
class Survey:
    """Angles are those of the estimator's averages, in rad."""

    gravity: Range = field(default_factory=Range)
    strength: Range = field(default_factory=Range)
    dip: Range = field(default_factory=Range)  # against the accelerometer's average
    # How far the averages move in the gyro's frame in one accelerometer window, beyond its bound.
    up_moves: Range = field(default_factory=Range)
    field_moves: Range = field(default_factory=Range)
    scale_between_rests: float = 0.0
    top_rate: float = 0.0
    top_acceleration: float = 0.0  # angular, between the mean rates of two ticks
    # These need truth.
    up_error: Range = field(default_factory=Range)
    fields: dict[int, list[Array]] = field(default_factory=dict)  # in the world, by recording
    moving_seconds: float = 0.0
    rate_needed: float = 0.0
    scale_needed: float = 0.0
    density_needed: float = 0.0  # in place of `rate_needed`
    uncertainty_needed: float = 0.0  # of the truth, in place of all three
    rest_error: float = 0.0  # of the acceleration at rest, beyond the truth's uncertainty


def survey(stretches: Iterable[Stretch], config: AttitudeConfig, use: TruthUse | None) -> Survey:
    """Apply the corrections in `config`, and average as the estimator does."""
    found, accel, mag = Survey(), config.accel, config.mag
    for stretch in (raw.corrected(config) for raw in stretches):
        track, forces = Track(stretch.rate, np.zeros(3)), stretch.acceleration
        if config.measurement == "inertial":
            forces = Velocity(track, stretch.velocity, config).gravity_in(forces)
        times, readings = stretch.field
        corrected = Series(times - mag.delay, Iron.of(config).correct(readings))
        ups = track.means(forces, accel.window, longest_hole(accel.window))
        fields = track.means(corrected, mag.window, config.max_sample_age)
        found.gravity.include(ups.norm)
        found.strength.include(fields.norm)
        found.up_moves.include(_moves(ups, track, config))
        found.field_moves.include(_moves(fields, track, config))
        _check_rates(found, stretch.rate, config.gyro.noise_bound)
        rests = poses(stretch, np.zeros(3))
        _check_rests(found, track, rests)
        if len(ups.times):
            both = (fields.times >= ups.times[0]) & (fields.times <= ups.times[-1])
            up = Series(ups.times, ups.direction).at(fields.times[both])
            found.dip.include(angles(fields.direction[both], up) - np.pi / 2)
        if use is not None:
            reference = Reference(track, stretch.truth, use.lag)
            found.up_error.include(angles(_in_world(ups, reference), _UP))
            found.fields.setdefault(stretch.source, []).append(_in_world(fields, reference))
            _check_gyro(found, track, reference, use)
            times, forces_at_rest = rests.where(reference.covers(rests.times))
            if len(times):
                tilts = angles((reference.at(times) * track.at(times)).apply(forces_at_rest), _UP)
                error = accel.gravity * float(tilts.max() - use.uncertainty)
                found.rest_error = max(found.rest_error, error)
    return found


def _in_world(means: Means, reference: Reference) -> Array:
    known = reference.covers(means.times)
    if not known.any():
        return np.empty((0, 3))
    return reference.at(means.times[known]).apply(means.direction[known])


def _moves(means: Means, track: Track, config: AttitudeConfig) -> Array:
    later = np.searchsorted(means.times, means.times + max(config.accel.window, 1.0))
    first = np.flatnonzero(later < len(means.times))
    last, gyro, travel = later[first], config.gyro, track.travel(means.times)
    drift = (gyro.bias_bound + np.sqrt(3) * gyro.noise_bound) * (
        means.times[last] - means.times[first]
    ) + (gyro.scale_bound + gyro.gain_bound) * (travel[last] - travel[first])
    return angles(means.direction[first], means.direction[last]) - drift


def _check_rates(found: Survey, rate: Series, noise: float) -> None:
    found.top_rate = max(found.top_rate, float(np.linalg.norm(rate.values, axis=1).max()))
    turns = rate.integral().at(np.arange(0.0, rate.times[-1], TICK))
    steps = np.linalg.norm(np.diff(turns, 2, axis=0), axis=1) / TICK - 2 * np.sqrt(3) * noise
    found.top_acceleration = max(found.top_acceleration, float(steps.max()) / TICK)


def _check_rests(found: Survey, track: Track, rests: Series) -> None:
    """The gyro must carry one rest's up onto the next one's. This sees a part of its error."""
    if len(rests.times) > 1:
        held = track.at(rests.times).apply(rests.values)
        turned = angles(rests.values[1:], rests.values[:-1])
        excess = angles(held[1:], held[:-1]) - _POSE_ERROR
        shares = excess / np.maximum(np.diff(track.travel(rests.times)), _NEW_POSE)
        largest = shares[turned > _NEW_POSE].max(initial=0.0)
        found.scale_between_rests = max(found.scale_between_rests, float(largest))


def _check_gyro(found: Survey, track: Track, reference: Reference, use: TruthUse) -> None:
    """Find what covers the integrated error between any two times of the stretch.

    Longer intervals follow, since the errors of neighbouring ones at most add up.
    """
    times = np.arange(0.0, track.end, _GRID)
    times = times[reference.covers(times)]
    if len(times) < 2:
        return
    held, travel = reference.at(times).as_quat(), track.travel(times)
    turning = np.diff(travel) > _TURNING * np.diff(times)
    found.moving_seconds += _GRID * np.count_nonzero(turning)
    sums = track.integrals(track.rates, times) if use.gain_error else None
    for k in range(len(times) - 1):
        span, turned = times[k + 1 :] - times[k], travel[k + 1 :] - travel[k]
        error = 2 * np.arccos(np.minimum(np.abs(held[k + 1 :] @ held[k]), 1.0))
        excess = error - 2 * use.uncertainty - use.rate_error * span - use.scale_error * turned
        if sums is not None:
            # What an error of each column does at least, in its worst direction.
            columns = np.sqrt(((sums[k + 1 :] - sums[k]) ** 2).sum(axis=(1, 2)) / 3)
            excess -= use.gain_error * columns.sum(axis=1)
        fast = turned > _TURNING * span
        scale = (excess[fast] / turned[fast]).max(initial=0.0)
        rate = (excess[~fast] / span[~fast]).max(initial=0.0)
        found.scale_needed = max(found.scale_needed, use.scale_error + float(scale))
        found.rate_needed = max(found.rate_needed, float(rate))
        density = (excess[~fast] / (SIGMAS * np.sqrt(span[~fast]))).max(initial=0.0)
        found.density_needed = max(found.density_needed, float(density))
        found.uncertainty_needed = max(found.uncertainty_needed, use.uncertainty + excess.max() / 2)
