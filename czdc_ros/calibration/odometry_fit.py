"""Fits the mount, and the odometry's scale and delay, to the accelerometer's integral.

In the gyro's frame that integral less the velocity is a straight line, whose slope is gravity. So
the fit needs no truth: it makes the line's bends small.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.config import PARAMETERS, AttitudeConfig
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.calibration import drift
from czdc_ros.calibration.drift import Drift, columns_at, cross
from czdc_ros.calibration.fitting import Determined, LinearFit
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.support.arrays import Array

LONGEST_DELAY = PARAMETERS["velocity.delay"].high
# Means over a bin shed the velocity's noise, and a bend takes long enough for a car to show in it.
_BIN, _LAG, _LONGEST_SPAN = 0.75, 2.5, 7.5  # s
_REACH = 0.8  # s; a delay is sought this far, to name one that the parameter cannot take
_LEAST_ROWS = 5
_LEAST_SPEED = 0.02  # m/s
_FLOOR = 0.002  # m/s
_STEP = 0.04  # s, of the difference that gives the effect of a delay
# After the IMU's unknowns come these, with their sizes, and an error of mount.xyz.
_TURN, _SCALE, _DELAY = (
    slice(drift.COUNT + a, drift.COUNT + b) for a, b in ((0, 3), (3, 4), (4, 5))
)
_SIZES = [0.5] * 3 + [0.5, LONGEST_DELAY] + [0.3] * 3
# Beyond these doubts, in rad, as a share and in s, a part does not show.
TURN_DOUBT_LIMIT, _SCALE_DOUBT_LIMIT, _DELAY_DOUBT_LIMIT = 0.1, 0.1, 0.08
_GROSS_DOUBT_LIMIT = 0.3  # rad; such a fit still shows an IMU that is turned by a right angle


class OdometryFit(NamedTuple):
    """Each value is the whole parameter. What does not show is as it was given."""

    mount: Rotation
    turn: Determined  # of the mount's last step, in the IMU's axes
    scale: Determined  # its doubt is a share of it
    delay: Determined
    bias: Determined
    is_reversed: bool  # whether the opposite of the velocity fits the given mount


class _Bends:
    """Takes values at a velocity's samples to the bends of their means, where the body moves."""

    def __init__(self, stretch: Stretch) -> None:
        reach = _REACH + _STEP + drift.GRID
        self.body = body = stretch.velocity.between(reach, stretch.rate.times[-1] - reach)
        self._firsts = np.unique(body.times // _BIN, return_index=True)[1]
        self._counts = np.diff(self._firsts, append=len(body.times))
        times = self.means(body.times)
        before = np.searchsorted(times, times - _LAG + _BIN / 2) - 1
        after = np.searchsorted(times, times + _LAG - _BIN / 2)
        middle = np.flatnonzero((before >= 0) & (after < len(times)))
        rows = np.array([before[middle], middle, after[middle]])
        speeds = np.linalg.norm(self.means(body.values), axis=1)
        grid = np.arange(0.0, stretch.rate.times[-1], _BIN / 3)
        holes = np.interp(times, grid, np.cumsum(~stretch.acceleration.covers(grid, 0.5)))
        keep = (times[rows[2]] - times[rows[0]] < _LONGEST_SPAN) & (
            holes[rows[0]] == holes[rows[2]]
        )
        self.rows = rows[:, keep & (speeds[rows].max(axis=0) > _LEAST_SPEED)]
        first, second, third = times[self.rows]
        self._share = (second - first) / (third - first)

    def means(self, values: Array) -> Array:
        return (np.add.reduceat(values, self._firsts).T / self._counts).T

    def __call__(self, values: Array) -> Array:
        first, second, third = self.means(values)[self.rows]
        return second - first - (self._share * (third - first).T).T


def fit_odometry(
    stretches: Sequence[Stretch], config: AttitudeConfig, knows_bias: bool
) -> OdometryFit | None:
    """Improve on `config`. None if the body hardly travels."""
    usable = (
        s
        for s in stretches
        if len(s.acceleration.times) and len(s.velocity.between(1.0, s.rate.times[-1] - 1.0).times)
    )
    parts = [(s, bends) for s in usable if (bends := _Bends(s)).rows.size]
    if sum(bends.rows.shape[1] for _, bends in parts) < _LEAST_ROWS:
        return None
    scale, delay = config.velocity.scale, config.velocity.delay
    sizes = np.array(drift.sizes(config, knows_bias) + _SIZES)
    drifts = [(Drift(stretch.corrected(config)), bends) for stretch, bends in parts]
    mount, is_reversed = _first_guess(drifts, config, _usual_up(parts))
    for left in range(7, -1, -1):
        rows = [_rows(*pair, mount, scale, delay, np.array(config.mount.xyz)) for pair in drifts]
        design, target = (np.concatenate(part) for part in zip(*rows, strict=True))
        fit = LinearFit(design, target, _FLOOR, sizes, len(target) * _BIN / _LAG)
        turn, bias = fit.determined(_TURN, TURN_DOUBT_LIMIT), drift.better_bias(fit, config)
        if len(turn.hidden) > 1:
            turn = fit.determined(_TURN, _GROSS_DOUBT_LIMIT)
        by_scale = fit.determined(_SCALE, _SCALE_DOUBT_LIMIT)
        by_delay = fit.determined(_DELAY, _DELAY_DOUBT_LIMIT)
        mount = mount * Rotation.from_rotvec(-turn.value)
        # These steps are taken even if they do not show yet. A long delay hides in its own misfit.
        # Noise shrinks the scale, and must then not pass for a motion that shows the mount.
        before, growth = delay, max(1 + float(fit.solution[_SCALE][0]), 0.01)
        scale *= growth
        delay = float(np.clip(delay + fit.solution[_DELAY][0], -_REACH, _REACH))
        steps = np.concatenate([turn.value, [growth - 1, delay - before]])
        moved = not knows_bias and np.linalg.norm(bias.value - config.gyro.bias) > 1e-3
        if not left or not (moved or np.abs(steps).max() > 1e-3):
            break
        if moved:
            config = config.updated({"gyro.bias": tuple(bias.value.tolist())})
            drifts = [(Drift(stretch.corrected(config)), bends) for stretch, bends in parts]
    scale = config.velocity.scale if len(by_scale.hidden) else scale
    by_scale = by_scale._replace(value=np.array([scale]))
    delay = config.velocity.delay if len(by_delay.hidden) else delay
    by_delay = Determined(
        np.array([delay]), by_delay.hidden, by_delay.doubt + drift.sampling(stretches)
    )
    return OdometryFit(mount, turn, by_scale, by_delay, bias, is_reversed)


def _rows(
    imu: Drift, bends: _Bends, mount: Rotation, scale: float, delay: float, place: Array
) -> tuple[Array, Array]:
    """The bends that are left, and those that each unknown gives."""
    track, sums = imu.track, Series(imu.times, imu.sums)
    along, arm = scale * mount.inv().apply(bends.body.values), mount.inv().apply(place)

    def left(times: Array) -> tuple[Array, Array, Array]:
        rates = Series(track.times, track.rates).at(times)
        held = track.at(times).apply(along + np.cross(rates, arm))
        return sums.at(times) - held, held, rates

    times = bends.body.times - delay
    error, held, rates = left(times)
    frames, turns = track.at(times).as_matrix(), columns_at(imu.times, imu.turns, times)
    axes, target = np.broadcast_to(np.eye(3), frames.shape), bends(error)
    by_imu = bends(columns_at(imu.times, imu.errors, times) - cross(turns, held))
    # A turn of the whole frame turns each bend with it, and is no evidence.
    by_imu -= cross(bends.means(turns)[bends.rows[1]], target)
    by_delay = (left(times + _STEP)[0] - left(times - _STEP)[0]) / (2 * _STEP)
    others = (
        frames @ cross(axes, along),
        frames @ along[..., None],
        by_delay[..., None],
        frames @ cross(axes, rates),
    )
    return np.concatenate([by_imu, bends(np.concatenate(others, axis=2))], axis=2), target


def _usual_up(parts: list[tuple[Stretch, _Bends]]) -> Array:
    total = np.sum([stretch.acceleration.values.sum(axis=0) for stretch, _ in parts], axis=0)
    return total / max(np.linalg.norm(total), 1e-12)


def _first_guess(
    drifts: list[tuple[Drift, _Bends]], config: AttitudeConfig, up: Array
) -> tuple[Rotation, bool]:
    """The bends are linear in any matrix that takes the velocity to the IMU's axes."""
    given, parts = Rotation.from_quat(mount_rotation(config)), []
    for imu, bends in drifts:
        times, body = bends.body.times - config.velocity.delay, bends.body.values
        by_matrix = imu.track.at(times).as_matrix()[..., None] * body[:, None, None]
        by_bias = columns_at(imu.times, imu.errors[..., drift.BIAS], times)
        sums = Series(imu.times, imu.sums).at(times)[..., None]
        parts.append(bends(np.concatenate([by_matrix.reshape(-1, 3, 9), by_bias, sums], axis=2)))
    rows = np.concatenate(parts).reshape(-1, 13)
    rows = rows - rows[:, 9:12] @ np.linalg.lstsq(rows[:, 9:12], rows, rcond=1e-3)[0]
    design, target = config.velocity.scale * rows[:, :9], rows[:, 12]

    def misfit(matrix: Array) -> float:
        return float(np.sum((target - design @ matrix.ravel()) ** 2))

    # Along the directions in which the velocity hardly changes, up is taken for the body's z.
    matrix = given.inv().as_matrix()
    pull = (design.T @ target).reshape(3, 3)
    pull += (0.01 * np.linalg.norm(pull) + 1e-12) * (np.outer(up, (0, 0, 1)) + 0.1 * matrix)
    found = Rotation.align_vectors(pull.T, np.eye(3))[0]
    best = misfit(found.as_matrix())
    if best < misfit(matrix) / 2:
        return found.inv(), misfit(-matrix) < 1.5 * best + 0.02 * misfit(matrix)
    return given, misfit(-matrix) < misfit(matrix) / 2
