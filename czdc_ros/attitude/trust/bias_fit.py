"""The gyro bias that best explains how gravity drifts in the gyro's frame. No bound rests on it.

A block is its length, and the integrals of the force (3) and the body's axes (9) in the gyro's
frame, of the rate (3), of the bias that the frame left out (3) and of the rate's norm, and the
frame's drift.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from czdc_ros.support.arrays import Array

TRAVEL, _DRIFT = 19, 20  # places in a block
BEND = 0.15  # rad/s
_LEAST = 0.001  # rad/s
_STEADY = 0.01  # rad/s, the scatter of the blocks' rates about the vertical
# The share of its full effect on gravity that a direction of bias must have; the lower share serves
# where it explains most of the scatter.
_OBSERVABLE = (0.2, 0.01)


class Fit(NamedTuple):
    """The bias that best explains a window."""

    length: float
    bias: Array  # beyond gyro.bias
    effect: Array  # b' effect b is the squared speed at which a bias b makes gravity drift
    drift: float  # rad by which gravity has drifted beyond what the gyro's bounds allow
    undone: float  # rad of rotation with which a constant gain error cannot have added to that
    scatter: float  # rad, of gravity about the fit
    slow_scatter: float  # what is left of that in means over half the window
    unread: float  # the share of the bias that is not in the gyro's mean reading
    turn: float  # the mean reading about the force, rad/s
    is_acceleration: bool  # gravity turns, and the gyro reads nothing of the kind


def fit_bias(table: Array) -> Fit:
    """Fit force = constant + (integral of axes) bias x force, on means over about a second.

    What gravity cannot show is taken from the mean rate if that is steady, as it is at rest.
    """
    spans = table[:, :1]
    length, count = float(spans.sum()), len(table)
    forces, rates, removed = (table[:, k : k + 3] / spans for k in (1, 13, 16))
    smoothing, weights, times = _weights(count)
    x, y, z = (mean := weights @ smoothing @ forces) / (size := math.hypot(*mean) + 1e-30)
    across = np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])
    turning = across @ table[:, 4:13].reshape(count, 3, 3)
    steps = np.hstack([turning.reshape(count, 9), (turning @ removed[:, :, None])[:, :, 0]])
    sums = np.cumsum(steps, axis=0) - steps / 2
    sums[:, 9:] += forces @ (across.T @ across) / size
    sums = smoothing @ sums
    sums -= weights @ sums
    model, seen = sums[:, :9].reshape(-1, 3), sums[:, 9:].ravel()
    weighted = model.T * np.repeat(weights, 3)
    normal, spread = weighted @ model, length**2 * (weights @ times**2)
    upright = ((x, y, z) @ table[:, 4:13].reshape(count, 3, 3) * rates).sum(axis=1) / spans[:, 0]
    mean_removed, mean_rate = removed.mean(axis=0), rates.mean(axis=0)
    turn, effect, solutions = abs(float(upright.mean())), normal / spread, []
    # A large steady reading about the force is likelier a turn than a bias.
    guess = mean_rate if upright.std() < _STEADY and turn < BEND else mean_removed
    for share in _OBSERVABLE:
        inverse = np.linalg.pinv(effect, share, hermitian=True)
        bias = guess + inverse @ (weighted @ seen / spread - effect @ guess)
        solutions.append(
            (math.sqrt(((seen - model @ bias) ** 2).sum() / len(weights)) + 1e-6, bias)
        )
    (scatter, bias), (least, finer) = solutions
    if least < scatter / 2 and math.hypot(*finer) * length < 1:  # the model is of small angles
        scatter, bias = least, finer
    speed, read, unread = (
        math.sqrt(max(b @ effect @ b, 1e-18))
        for b in (bias - mean_removed, mean_rate - mean_removed, bias - mean_rate)
    )
    drift = (speed - _LEAST) * length - float(table[:, _DRIFT].sum())
    fitted = (model @ bias).reshape(-1, 3)
    undone = max(float(table[:, TRAVEL].sum()) - _drift_by_gain(turning, rates, fitted), 0.0)
    slow = _slow_scatter(seen.reshape(-1, 3) - fitted)
    return Fit(
        length, bias, effect, drift, undone, scatter, slow, unread / speed, turn, read < speed / 2
    )


def _drift_by_gain(turning: Array, rates: Array, fitted: Array) -> float:
    """The most of the fitted drift that a gain error with columns of norm 1 can make."""
    smoothing, weights, times = _weights(len(turning))
    weighted = fitted * weights[:, None]
    shape = smoothing.T @ weighted
    later = np.cumsum(shape[::-1], axis=0)[::-1] - shape / 2
    by_entry = np.einsum("ni,nik,nj->kj", later, turning, rates)
    size = math.sqrt((weighted * fitted).sum() * (weights @ times**2)) + 1e-30
    return float(np.linalg.norm(by_entry, axis=0).sum()) / size


def _slow_scatter(residuals: Array) -> float:
    count = len(residuals)
    slow = _triangular_means(count, max(count // 4, 1)) @ residuals
    return math.sqrt((slow * slow).sum() / len(slow))


@cache
def _triangular_means(count: int, width: int) -> Array:
    middles = np.arange(width - 1, count - width + 1)
    return np.asarray(np.maximum(width - np.abs(np.arange(count) - middles[:, None]), 0) / width**2)


@cache
def _weights(count: int) -> tuple[Array, Array, Array]:
    """Triangular means of neighbouring blocks, their weights, and their times about the middle."""
    smoothing = _triangular_means(count, max(min(count // 4, 4), 1))
    times = (np.arange(len(smoothing)) - (len(smoothing) - 1) / 2) / count
    weights = 0.25 - times**2
    return smoothing, weights / weights.sum(), times
