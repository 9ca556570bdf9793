"""Fits the gyro's gain matrix: the integrated rate must turn as the truth, or as gravity, does."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.calibration.fitting import Determined, LinearFit
from czdc_ros.calibration.frames import Track
from czdc_ros.calibration.rest import poses
from czdc_ros.calibration.stretches import Series, Stretch
from czdc_ros.support.arrays import Array

# Beyond this doubt, a third of what the default bounds allow, a fit is no better than none.
DOUBT_LIMIT = 0.006
_GRID, _SPAN = 0.1, 5.0  # s between the turns that are compared, and their length
_TRUTH_FLOOR = 0.1  # the share of the truth's uncertainty that may follow the motion unseen
_POSE_FLOOR = 0.002  # rad
_LARGEST_ERROR, _LARGEST_BIAS = 0.3, 0.1
_SETTLED = 0.003  # the step after one this small is of its square's order


def fit_gain(
    stretches: Sequence[Stretch], config: AttitudeConfig, lag: float | None, uncertainty: float
) -> Determined | None:
    """Improve on the gain in `config`, by rows: with the truth if it has a `lag`, else with rests.

    None if no part of it shows, or only a part in which no error stands out.
    """
    sources = sorted({stretch.source for stretch in stretches})
    sizes = np.array([_LARGEST_ERROR] * 9 + [_LARGEST_BIAS] * 3 * len(sources))
    floor = _POSE_FLOOR if lag is None else max(_TRUTH_FLOOR * uncertainty, 1e-4)
    given = config.gyro.gain
    for _ in range(3):
        designs, targets = [], []
        for stretch in (raw.corrected(config) for raw in stretches):
            track = Track(stretch.rate, np.zeros(3))
            if lag is None:
                design, target = _between_rests(track, poses(stretch, config))
            else:
                design, target = _against_truth(track, stretch.truth, lag)
            # Each recording may be another power-up, with another bias.
            own = [design[..., 9:] * (source == stretch.source) for source in sources]
            designs.append(np.concatenate([design[..., :9], *own], axis=2))
            targets.append(target)
        if not sum(map(len, targets)):
            return None
        fit = LinearFit(np.vstack(designs), np.vstack(targets), floor, sizes)
        step = fit.determined(slice(9), DOUBT_LIMIT)
        if len(step.hidden) == 9:
            return None
        gain = (
            (np.eye(3) + step.value.reshape(3, 3)) @ np.reshape(config.gyro.gain, (3, 3))
        ).ravel()
        config = config.updated({"gyro.gain": tuple(gain.tolist())})
        if np.abs(step.value).max() < _SETTLED:
            break
    if len(step.hidden) and np.linalg.norm(gain - given) < step.doubt:
        return None
    return step._replace(value=gain)


def sensitivity(track: Track, times: Array) -> Array:
    """(n, 3, 12): how the gyro's frame turns up to each time, by the gain's errors and the bias."""
    by_gain = track.integrals(track.rates, times).reshape(-1, 3, 9)
    return np.concatenate([by_gain, track.integrals(np.ones((1, 1)), times)[..., 0]], axis=2)


def _against_truth(track: Track, truth: Series, lag: float) -> tuple[Array, Array]:
    truth = Series(truth.times - lag, truth.values).between(0.0, track.end)
    times, quaternions = truth.where(np.unique(truth.times // _GRID, return_index=True)[1])
    later = np.searchsorted(times, times + _SPAN)
    first = np.flatnonzero(later < len(times))
    if not len(first):
        return np.empty((0, 3, 12)), np.empty((0, 3))
    held, sums = Rotation.from_quat(quaternions) * track.at(times).inv(), sensitivity(track, times)
    return sums[later[first]] - sums[first], (held[first].inv() * held[later[first]]).as_rotvec()


def _between_rests(track: Track, rests: Series) -> tuple[Array, Array]:
    if len(rests.times) < 2:
        return np.empty((0, 3, 12)), np.empty((0, 3))
    ups = track.at(rests.times).apply(rests.values)
    ups /= np.linalg.norm(ups, axis=1, keepdims=True)
    turns = np.diff(sensitivity(track, rests.times), axis=0)
    return np.cross(turns, ups[1:, :, None], axis=1), ups[:-1] - ups[1:]
