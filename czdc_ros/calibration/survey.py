"""Measures the errors that are left after the corrections, over every stretch."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.evidence.limits import SIGMAS
from czdc_ros.attitude.streams.vectors import longest_hole
from czdc_ros.calibration.field import Iron
from czdc_ros.calibration.frames import Means, Track, angles
from czdc_ros.calibration.moments import Moment, Peak, Range
from czdc_ros.calibration.rest import TICK, poses
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.calibration.truth import Reference
from czdc_ros.calibration.velocity import Velocity

_UP = np.array([0.0, 0.0, 1.0])
_GRID = 0.1  # s between the ends of the intervals over which the gyro is checked
# Above this mean rate, in rad/s, an error counts against the gyro's scale, and below it, its bias.
_TURNING = 0.1
# Two poses this far apart show the gyro's scale, beyond what an accelerometer's offset explains.
_NEW_POSE, _POSE_ERROR = 0.5, 0.03  # rad
_JOLT, _JOLT_SCALE = 0.55, 0.05  # s, and the share of the rotation


class TruthUse(NamedTuple):
    """The truth's lag in s and own error in rad, and the gyro's errors that are known already."""

    lag: float
    uncertainty: float
    rate_error: float
    scale_error: float
    gain_error: float = 0.0  # of each column of a constant matrix


@dataclass
class Survey:
    """Angles are those of the estimator's averages, in rad."""

    gravity: Range = field(default_factory=Range)
    strength: Range = field(default_factory=Range)
    dip: Range = field(default_factory=Range)  # against the accelerometer's average
    # How far the averages move in the gyro's frame in one accelerometer window, beyond its bound.
    up_moves: Range = field(default_factory=Range)
    field_moves: Range = field(default_factory=Range)
    scale_between_rests: Peak = field(default_factory=Peak)
    top_rate: Peak = field(default_factory=Peak)
    # Angular, between the mean rates of two ticks.
    top_acceleration: Peak = field(default_factory=Peak)
    # These need truth.
    up_error: Range = field(default_factory=Range)
    # The field's directions in the world, by recording and at its times.
    fields: dict[int, list[Series]] = field(default_factory=dict)
    moving_seconds: float = 0.0
    jolts: list[Moment] = field(default_factory=list)  # short, and beyond any gyro's scale error
    scale_needed: Peak = field(default_factory=Peak)
    rate_needed: Peak = field(default_factory=Peak)
    density_needed: Peak = field(default_factory=Peak)  # in place of `rate_needed`
    uncertainty_needed: float = 0.0  # of the truth, in place of all three
    # Of the acceleration at rest, beyond the truth's uncertainty.
    rest_error: Peak = field(default_factory=Peak)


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
        span = stretch.span
        found.gravity.include(ups.norm, span, ups.times)
        found.strength.include(fields.norm, span, fields.times)
        _check_moves(found.up_moves, span, ups, track, config)
        _check_moves(found.field_moves, span, fields, track, config)
        _check_rates(found, stretch, config.gyro.noise_bound)
        rests = poses(stretch, config)
        _check_rests(found, span, track, rests)
        if len(ups.times):
            both = (fields.times >= ups.times[0]) & (fields.times <= ups.times[-1])
            up = Series(ups.times, ups.direction).at(fields.times[both])
            dips = angles(fields.direction[both], up) - np.pi / 2
            found.dip.include(dips, span, fields.times[both])
        if use is not None:
            reference = Reference(track, stretch.truth, use.lag)
            times, directions = _in_world(ups, reference)
            found.up_error.include(angles(directions, _UP), span, times)
            times, directions = _in_world(fields, reference)
            in_world = Series(span.start + times, directions)
            found.fields.setdefault(stretch.source, []).append(in_world)
            _check_gyro(found, span, track, reference, use)
            times, forces_at_rest = rests.where(reference.covers(rests.times))
            if len(times):
                tilts = angles((reference.at(times) * track.at(times)).apply(forces_at_rest), _UP)
                found.rest_error.include(accel.gravity * (tilts - use.uncertainty), span, times)
    return found


def _in_world(means: Means, reference: Reference) -> Series:
    times, directions = Series(means.times, means.direction).where(reference.covers(means.times))
    return Series(times, reference.at(times).apply(directions) if len(times) else directions)


def _check_moves(
    found: Range, span: Moment, means: Means, track: Track, config: AttitudeConfig
) -> None:
    later = np.searchsorted(means.times, means.times + max(config.accel.window, 1.0))
    first = np.flatnonzero(later < len(means.times))
    last, gyro, travel = later[first], config.gyro, track.travel(means.times)
    drift = (gyro.bias_bound + np.sqrt(3) * gyro.noise_bound) * (
        means.times[last] - means.times[first]
    ) + (gyro.scale_bound + gyro.gain_bound) * (travel[last] - travel[first])
    moved = angles(means.direction[first], means.direction[last]) - drift
    found.include(moved, span, means.times[first], means.times[last])


def _check_rates(found: Survey, stretch: Stretch, noise: float) -> None:
    rate, ticks = stretch.rate, np.arange(0.0, stretch.rate.times[-1], TICK)
    found.top_rate.include(np.linalg.norm(rate.values, axis=1), stretch.span, rate.times)
    turns = rate.integral().at(ticks)
    steps = np.linalg.norm(np.diff(turns, 2, axis=0), axis=1) / TICK - 2 * np.sqrt(3) * noise
    found.top_acceleration.include(steps / TICK, stretch.span, ticks[1:])


def _check_rests(found: Survey, span: Moment, track: Track, rests: Series) -> None:
    """The gyro must carry one rest's up onto the next one's. This sees a part of its error."""
    if len(rests.times) > 1:
        held = track.at(rests.times).apply(rests.values)
        turned = angles(rests.values[1:], rests.values[:-1])
        excess = angles(held[1:], held[:-1]) - _POSE_ERROR
        shares = excess / np.maximum(np.diff(track.travel(rests.times)), _NEW_POSE)
        shares *= turned > _NEW_POSE
        found.scale_between_rests.include(shares, span, rests.times, rests.times[1:])


def _check_gyro(
    found: Survey, origin: Moment, track: Track, reference: Reference, use: TruthUse
) -> None:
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
        fast, excess = turned > _TURNING * span, np.maximum(excess, 0.0)
        starts, ends = np.broadcast_to(times[k], span.shape), times[k + 1 :]
        scale = use.scale_error + fast * excess / np.maximum(turned, 1e-9)
        found.scale_needed.include(scale, origin, starts, ends)
        if excess.any():
            if len(jolts := ends[(span < _JOLT) & (scale > max(_JOLT_SCALE, 2 * use.scale_error))]):
                start, end = origin.start + times[k], origin.start + jolts[0]
                found.jolts.append(Moment(origin.source, start, end))
            slow = excess * ~fast
            found.rate_needed.include(slow / span, origin, starts, ends)
            found.density_needed.include(slow / (SIGMAS * np.sqrt(span)), origin, starts, ends)
        found.uncertainty_needed = max(found.uncertainty_needed, use.uncertainty + excess.max() / 2)
