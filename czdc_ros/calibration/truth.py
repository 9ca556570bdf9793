"""Compares the gyro with the truth, and rids the truth of its own delay and jitter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from czdc_ros.calibration.delay import find_delay
from czdc_ros.calibration.frames import Track, one_sign
from czdc_ros.calibration.stretches import Series
from czdc_ros.support.arrays import Array

LONGEST_LAG = 0.5  # s
_SPAN = 0.1  # s, of the turns that are compared
_LONGEST_HOLE = 0.6  # s
_SMOOTHING = 0.5  # s
_LEAST_TURNS = 30
_JITTER = 0.05  # rad; smaller turns may be the truth's noise alone, as may three of its uncertainty
# An axis shows a gross error once the squared turns about it add up to this many squared jitters.
_EXCITED = 120


class GyroFit(NamedTuple):
    """The truth turns by `gain` (gyro - `bias`), `lag` s later; None if no lag shows.

    This gain shows wrong units and axes. Short turns are too much like the truth's own errors for
    it to serve as a correction.
    """

    lag: float | None
    gain: Array  # the identity about axes that do not turn
    bias: Array  # left after the tracks' own
    axes: int  # how many turn enough to show their gain
    unexplained: float  # the misfit as a share of the turns
    seconds: float
    misfit: float  # rad

    @property
    def error(self) -> float:
        """The largest error per unit of rate, from scale and from misaligned axes."""
        return float(np.linalg.norm(self.gain - np.eye(3), 2))


def fit_gyro(pairs: Sequence[tuple[Track, Series]], uncertainty: float = 0.0) -> GyroFit | None:
    """Regress the truth's short turns on the gyro's. None if there is too little truth."""
    spans = [(track, *found) for track, truth in pairs if (found := _spans(track, truth))]
    if sum(len(span[1]) for span in spans) < _LEAST_TURNS:
        return None
    jitter = max(_JITTER, 3 * uncertainty)
    seen = np.vstack([turns for *_, turns in spans])
    lengths = np.concatenate([ends - starts for _, starts, ends, _ in spans])

    def regress(lag: float) -> tuple[float, Array, Array, int]:
        turns = [(t.at(a - lag).inv() * t.at(b - lag)).as_rotvec() for t, a, b, _ in spans]
        return _regress(np.vstack(turns), lengths, seen, _EXCITED * jitter**2)

    lag = find_delay(lambda lag: regress(lag)[0], LONGEST_LAG)
    misfit, gain, bias, axes = regress(lag or 0.0)
    size = np.sqrt((seen**2).sum(axis=1).mean())
    unexplained = float(np.sqrt(misfit) / max(size, jitter))
    return GyroFit(lag, gain, bias, axes, unexplained, float(lengths.sum()), misfit**0.5)


def _spans(track: Track, truth: Series) -> tuple[Array, Array, Array] | None:
    truth = truth.between(LONGEST_LAG, track.end - LONGEST_LAG)
    truth = truth.where(np.unique(truth.times // _SPAN, return_index=True)[1])
    keep = np.flatnonzero(np.diff(truth.times) < _LONGEST_HOLE)
    if not len(keep):
        return None
    attitudes = Rotation.from_quat(truth.values)
    turns = (attitudes[keep].inv() * attitudes[keep + 1]).as_rotvec()
    return truth.times[keep], truth.times[keep + 1], turns


def _regress(
    turns: Array, lengths: Array, seen: Array, excited: float
) -> tuple[float, Array, Array, int]:
    # What a constant rate explains is no evidence of a gain.
    varying = turns - np.outer(lengths, lengths @ turns) / (lengths @ lengths)
    energy, directions = np.linalg.eigh(varying.T @ varying)
    axes = directions[:, energy > excited]
    design, weights = np.column_stack([turns @ axes, lengths]), np.ones((len(turns), 1))
    for _ in range(4):
        # Huber's weights, since a reference system has glitches.
        solution = np.linalg.lstsq(design * weights, (seen - turns) * weights, rcond=None)[0]
        misfit = np.linalg.norm(seen - turns - design @ solution, axis=1)
        limit = 2 * np.quantile(misfit, 0.9) + 1e-12
        weights = np.sqrt(limit / np.maximum(misfit, limit))[:, None]
    gain = np.eye(3) + (axes @ solution[:-1]).T
    return float(np.mean(np.minimum(misfit, limit) ** 2)), gain, -solution[-1], axes.shape[1]


class Reference:
    """The attitude of the gyro's frame in the truth's world.

    It moves only as the gyro errs, so it can be smoothed and interpolated however fast the body
    turns and however seldom the truth comes. A running median removes jitter and short glitches.
    """

    def __init__(self, track: Track, truth: Series, lag: float) -> None:
        truth = Series(truth.times - lag, truth.values).between(0.0, track.end)
        self.times = truth.times if len(truth.times) > 2 else np.empty(0)
        self._series = Series(self.times, np.empty((0, 4)))
        if len(self.times):
            held = Rotation.from_quat(truth.values) * track.at(truth.times).inv()
            half = max(int(_SMOOTHING / 2 / np.median(np.diff(truth.times))), 1)
            smooth = median_filter(one_sign(held.as_quat()), (2 * half + 1, 1), mode="mirror")
            self._series = Series(truth.times, smooth)

    def covers(self, times: Array) -> NDArray[np.bool_]:
        """The mask of the times that have truth close on both sides."""
        return self._series.covers(times, _LONGEST_HOLE)

    def at(self, times: Array) -> Rotation:
        """From the gyro's frame to the world, at times that are covered."""
        return Rotation.from_quat(self._series.at(times))
