"""The recent gyro samples and orientations, from which values at the ticks' times are taken.

Times are seconds on the gyro's clock. Quaternions are (x, y, z, w), and NaN where there is none.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from czdc_ros.recordings.rotations import (
    from_rotation_vector,
    inverse,
    multiply,
    to_rotation_vector,
)
from czdc_ros.support.arrays import Array

Mask = NDArray[np.bool_]

_MOST_ROWS = 1 << 17
# An orientation is interpolated only between neighbours: not over a missing sample, a long time
# or a large turn.
_PERIODS_BRIDGED, _SECONDS_BRIDGED, _TURN_BRIDGED = 1.5, 1.1, 1.0
# At an uneven rate, a step up to this long is no hole if a tenth of all steps are like it.
_UNEVEN_SECONDS = 0.1
_NEAR_SECONDS = 0.01
# The truth is checked against the gyro over this many samples each way, if they span so little.
_CHECK_SAMPLES, _CHECK_SECONDS = 5, 0.11


class Series:
    """Rows of a time and `width` values, to which `convert` is applied.

    `new` takes them flat, with the time in nanoseconds.
    """

    def __init__(self, width: int, convert: Callable[[Array], Array] = np.asarray) -> None:
        self._convert = convert
        self.new: list[float] = []
        self.times, self.values = np.empty(0), np.empty((0, width))

    def settle(self, since: float, until: float) -> None:
        """Sort the new rows in. Of the rows in this span, keep the first of each time."""
        rows = np.array(self.new, dtype=float).reshape(-1, self.values.shape[1] + 1)
        self.new.clear()
        times, first = np.unique(np.concatenate([self.times, rows[:, 0] * 1e-9]), return_index=True)
        kept = np.flatnonzero((since <= times) & (times <= until))[-_MOST_ROWS:]
        self.times = times[kept]
        self.values = np.concatenate([self.values, self._convert(rows[:, 1:])])[first[kept]]

    def clear(self) -> None:
        """Forget all rows."""
        self.settle(np.inf, -np.inf)


class Turning:
    """The gyro's rates summed over time, which is a rotation vector over short spans."""

    def __init__(self, gyro: Series) -> None:
        self.times = times = gyro.times if len(gyro.times) else np.zeros(1)
        rates = gyro.values if len(gyro.times) else np.zeros((1, 3))
        rates = np.where((np.abs(rates) < 1e6).all(axis=1, keepdims=True), rates, 0.0)
        steps = np.gradient(times) if len(times) > 1 else np.ones(1)
        self.speeds = np.linalg.norm(rates, axis=1)
        self.turned = np.cumsum(rates * steps[:, None], axis=0)
        self.period = float(np.median(steps))

    def at(self, times: Array) -> Array:
        """The sum up to each time."""
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.turned.T])


def orientations_at(series: Series, times: Array, turning: Turning) -> tuple[Array, Array]:
    """A series' orientations, and the angle by which interpolating may have moved each.

    Between two samples the path is the shortest rotation, bent as the gyro's is. The bend counts
    as doubt as well, so that an error of the gyro alone cannot make a miss.
    """
    found, doubt = np.full((len(times), 4), np.nan), np.zeros(len(times))
    known = series.times
    if not len(known):
        return found, doubt
    after = np.minimum(np.searchsorted(known, times), len(known) - 1)
    exact = known[after] == times
    found[exact] = series.values[after[exact]]
    rows = np.flatnonzero(~exact & (known[0] < times) & (times < known[-1]))
    if len(rows):
        after = after[rows]
        start, span = known[after - 1], known[after] - known[after - 1]
        share = ((times[rows] - start) / span)[:, None]
        origin = turning.at(start)
        whole = turning.at(known[after]) - origin
        bend = turning.at(times[rows]) - origin - share * whole
        first = series.values[after - 1]
        step = to_rotation_vector(multiply(inverse(first), series.values[after]))
        usual, frequent = _PERIODS_BRIDGED * np.quantile(np.diff(known), (0.75, 0.9))
        longest = min(max(usual, min(frequent, _UNEVEN_SECONDS)), _SECONDS_BRIDGED)
        near = (span <= longest) & (np.linalg.norm(whole, axis=1) <= _TURN_BRIDGED)
        found[rows[near]] = multiply(first, from_rotation_vector(share * step + bend))[near]
        doubt[rows] = np.linalg.norm(bend, axis=1)
    return found, doubt


class Truth(NamedTuple):
    """The truth at each tick, and the angle by which it may be wrong itself.

    It is `near` where it has a sample, `present` if it can be checked, and `usable` if it passes.
    """

    orientations: Array
    slack: Array
    near: Mask
    present: Mask
    usable: Mask


def truth_at(
    series: Series, times: Array, turning: Turning, uncertainty: float, timing: float, bias: float
) -> Truth:
    """The truth is usable where it turns as the gyro does, since trackers jump and swap markers.

    `bias` bounds the rate by which the gyro may be off at rest.
    """
    orientations, doubt = orientations_at(series, times, turning)
    grid = turning.times
    rows = np.searchsorted((grid[1:] + grid[:-1]) / 2, times)
    reach = int(min(_CHECK_SAMPLES, _CHECK_SECONDS / turning.period))
    before, after = (np.clip(rows + shift, 0, len(grid) - 1) for shift in (-reach, reach))
    first, last = (orientations_at(series, grid[side], turning)[0] for side in (before, after))
    present = np.isfinite((orientations + first + last).sum(axis=1))
    seen = to_rotation_vector(multiply(inverse(first[present]), last[present]))
    felt = (turning.turned[after] - turning.turned[before])[present]
    usable = present.copy()
    # The floor is for the sum of rates, which is no exact rotation however good the truth is.
    floor = np.radians(1)
    allowed = np.maximum(2 * max(uncertainty, floor), floor + bias * (grid[after] - grid[before]))
    usable[present] = np.linalg.norm(seen - felt, axis=1) < allowed[present]
    slack = uncertainty + timing * turning.speeds[rows] + doubt
    until, since = np.searchsorted(series.times, [times + _NEAR_SECONDS, times - _NEAR_SECONDS])
    return Truth(orientations, slack, present | (until > since), present, usable)
