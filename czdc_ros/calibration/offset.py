"""Fits the accelerometer's offset: less the velocity's change, its mean must be gravity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d, minimum_filter1d

from czdc_ros.attitude.config import PARAMETERS, AttitudeConfig
from czdc_ros.calibration.fitting import Determined, LinearFit
from czdc_ros.calibration.frames import Track
from czdc_ros.calibration.stretches import Stretch
from czdc_ros.calibration.truth import Reference
from czdc_ros.calibration.velocity import Velocity
from czdc_ros.support.arrays import Array

_GRID = 0.1  # s
_WEIGHTS = np.bartlett(41) / np.bartlett(41).sum()  # a triangle over 4 s
_SLOW = 5.0  # m/s; a faster vehicle's acceleration would pass for errors of scale too
# These are shares of gravity.
_FLOOR, _LARGEST_OFFSET, _DOUBT_LIMIT = 0.001, 0.2, 0.015
_USUAL_SCALE_ERROR, _LARGEST_SCALE_ERROR, _SCALE_DOUBT_LIMIT = 0.01, 0.1, 0.01


class AccelFit(NamedTuple):
    """`offset` is in the reading's unit, and None if no part of it shows."""

    offset: Determined | None
    scale: Determined  # the matrix of scale and axis errors, by rows; no parameter corrects it


class _Rows(NamedTuple):
    """Means in a frame whose z is up, as shares of gravity."""

    design: Array  # (n, 3, 15): by the offset, the scale errors, and the errors of up and gravity
    error: Array
    level: NDArray[np.bool_]  # (n,): whether x and y are free of the vehicle's own acceleration


def fit_accel(
    stretches: Sequence[Stretch], config: AttitudeConfig, lag: float | None, uncertainty: float
) -> AccelFit | None:
    """Improve on the offset in `config`. The truth is used if it has a `lag`."""
    parts = [rows for s in stretches if (rows := _rows(s.corrected(config), config, lag))]
    if not parts:
        return None
    design, error, level = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    tilt = max(uncertainty, _FLOOR)

    def fit(keep: Array, scale_error: float) -> LinearFit:
        sizes = np.array([_LARGEST_OFFSET] * 3 + [scale_error] * 9 + [tilt, tilt, _LARGEST_OFFSET])
        return LinearFit(design * keep[:, :, None], error * keep, _FLOOR, sizes)

    # Without a velocity, a vehicle's acceleration in bends would pass for an offset.
    keep = np.column_stack([level, level, np.ones(len(level))])
    step = fit(keep, _USUAL_SCALE_ERROR).determined(slice(3), _DOUBT_LIMIT)
    motion = config.motion
    stays = config.measurement != "inertial" or motion.reach > 0 or 0 < motion.max_speed <= _SLOW
    keep = np.ones_like(keep) * (level | stays)[:, None]
    scale = fit(keep, _LARGEST_SCALE_ERROR).determined(slice(3, 12), _SCALE_DOUBT_LIMIT)
    gravity = config.accel.gravity
    offset = Determined(config.accel.bias + gravity * step.value, step.hidden, gravity * step.doubt)
    # In a sensor's raw counts, an offset may lie outside the parameter's range.
    usable = len(step.hidden) < 3 and np.abs(offset.value).max() <= PARAMETERS["accel.bias"].high
    return AccelFit(offset if usable else None, scale)


def _rows(stretch: Stretch, config: AttitudeConfig, lag: float | None) -> _Rows | None:
    track, gravity = Track(stretch.rate, np.zeros(3)), config.accel.gravity
    times = np.arange(0.0, track.end, _GRID)
    if len(times) <= len(_WEIGHTS) or not len(stretch.acceleration.times):
        return None
    middles, velocity = times[1:] - _GRID / 2, Velocity(track, stretch.velocity, config)
    forces = stretch.acceleration.at(track.times) / gravity
    by_offset = np.diff(track.integrals(np.ones((1, 1)), times)[..., 0], axis=0)
    by_scale = np.diff(track.integrals(forces, times), axis=0)
    total = np.trace(by_scale, axis1=2, axis2=3) - velocity.changes(times) / gravity
    columns = np.concatenate([by_offset, by_scale.reshape(-1, 3, 9), total[..., None]], 2) / _GRID
    usable = stretch.acceleration.covers(middles, 5 * _GRID)
    reference = None if lag is None else Reference(track, stretch.truth, lag)
    if reference is not None and len(reference.times):
        usable &= reference.covers(middles)
        means = convolve1d(reference.at(middles).as_matrix() @ columns, _WEIGHTS, axis=0)
        by_world, level = np.eye(3), _throughout(velocity.covers(middles))
    else:
        # Only the norm is known, which is the part along the mean itself.
        means = convolve1d(columns, _WEIGHTS, axis=0)
        ups = means[..., -1] / np.linalg.norm(means[..., -1], axis=1, keepdims=True).clip(1e-9)
        means = np.einsum("ni,nik->nk", ups, means)[:, None] * np.eye(3)[:, 2:]
        by_world, level = np.diag([0.0, 0.0, 1.0]), np.zeros(len(means), dtype=bool)
    design = np.concatenate([means[..., :-1], np.broadcast_to(by_world, (len(means), 3, 3))], 2)
    keep = np.flatnonzero(_throughout(usable))[::5]
    return _Rows(design[keep], means[keep, :, -1] - (0, 0, 1), level[keep]) if len(keep) else None


def _throughout(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether it holds over the whole window around each row."""
    return minimum_filter1d(mask, len(_WEIGHTS), mode="constant")
