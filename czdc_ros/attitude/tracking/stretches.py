"""The last two minutes of a heading error, which later knowledge of the bias still narrows."""

import math
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.evidence.bias import Box
from czdc_ros.attitude.evidence.heading import Turned, by_bias
from czdc_ros.attitude.evidence.limits import Limits
from czdc_ros.attitude.evidence.strips import Strips
from czdc_ros.support.arrays import Array

_OPEN = 240
# The columns. In a stretch the error changes by REMOVED - WEIGHTS . b, within the rest. Those up to
# GAIN add up. MIDDLE and HALF are what is known of it from outside, at the stretch's end.
_REMOVED, _BY_BIAS, _FREE, _LEAN, _HIDDEN, _MOVING = range(6)
_GAIN, _WEIGHTS, _OFFSET, _LOW, _HIGH = (
    slice(k, k + n) for k, n in ((6, 9), (15, 3), (18, 3), (21, 3), (24, 3))
)
_TIME, _LENGTH, _TILT, _SMEAR, _DRIFT, _MIDDLE, _HALF = range(27, 34)


class Carried(NamedTuple):
    """The error is within `half` of `middle`, from what was known at the stretch `source`."""

    middle: float
    half: float
    source: int
    budget: dict[str, float]


class Stretches:
    """A row for each. The first only marks the start."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._rows = limits, np.empty((0, _HALF + 1))

    def add(self, turn: Turned, length: float, tilt: float, hidden: float, bias: Box) -> None:
        """`length` is the time in motion, and `hidden` what the error may gain otherwise."""
        row = (
            turn.removed, 0, turn.free, 0, hidden, length, *turn.gain, *turn.weights, *turn.offset,
            *bias.low, *bias.high, bias.time, length, tilt, turn.smear, turn.drift, 0, math.inf,
        )  # fmt: skip
        self._rows = np.vstack((self._rows, row))

    def charge(self, angle: float) -> None:
        """The last stretch may have hidden this too."""
        self._rows[-1, _HIDDEN] += angle

    def know(self, row: int, middle: float, half: float) -> bool:
        """Take an interval for the error at a stretch's end, if it is the narrowest there."""
        if is_narrower := half < self._rows[row, _HALF]:
            self._rows[row, _MIDDLE:] = middle, half
        return bool(is_narrower)

    def forget(self) -> None:
        """Drop all intervals."""
        self._rows[:, _HALF] = math.inf

    def revise(self, bias: Box, replace: bool = False) -> None:
        """Narrow each stretch's box by this one, or replace it."""
        rows = self._rows
        drift = self._limits.bias_drift * np.abs(rows[:, _TIME, None] - bias.time)
        low, high = bias.low - drift, bias.high + drift
        if not replace:
            low, high = np.maximum(low, rows[:, _LOW]), np.minimum(high, rows[:, _HIGH])
        meets = (low <= high).all(axis=1)
        rows[meets, _LOW], rows[meets, _HIGH] = low[meets], high[meets]

    def widen(self, by: float, longest: float) -> None:
        """The bias may have been this much further off, under cones of up to that age."""
        rows = self._rows
        rows[:, _TILT] += by * np.minimum(rows[:, _TIME], longest)
        rows[:, _BY_BIAS] += by * self._limits.magnified * (rows[:, _MOVING] - rows[:, _LENGTH])

    def carried(self, limit: float) -> Carried | None:
        """The narrowest interval at the end. The bias is within `limit` in norm."""
        rows = self._rows
        if rows[:, _HALF].min() == math.inf:
            return None
        sums = _after(self._changes(limit))
        noise, gain = self._noise_and_gain(sums)
        half = rows[:, _HALF] + sums[:, _BY_BIAS : _HIDDEN + 1].sum(axis=1) + noise + gain
        k = int(half.argmin())
        middle, by_bias, free, lean, hidden = sums[k, : _HIDDEN + 1].tolist()
        budget = {
            "gyro.bias_bound": by_bias,
            "gyro.gain_bound": float(gain[k]),
            "gyro.noise_bound": float(noise[k]),
            "gyro.scale_bound, coning and lost samples": free,
            "the tilt bound": lean,
            "velocity.resolution": hidden,
        }
        return Carried(float(rows[k, _MIDDLE]) + middle, float(half[k]), k, budget)

    def strip(self, limit: float, since: float, now: float) -> Strips:
        """On the bias now, from the change between the last interval and an earlier one."""
        known = np.flatnonzero((self._rows[:, _HALF] < math.inf) & (self._rows[:, _TIME] >= since))
        known = known[known >= 2]  # the stretches up to there may hold settled ones
        if len(known) < 2:
            return Strips([], [], [])
        between, limits = slice(known[0], known[-1] + 1), self._limits
        rows, changes = self._rows[between], self._changes(limit)[between]
        sums, weights = _after(changes), _after(rows[:, _WEIGHTS])
        ages = now - rows[:, _TIME] + rows[:, _LENGTH]
        far = np.linalg.norm(
            np.maximum(rows[:, _HIGH] - rows[:, _OFFSET], rows[:, _OFFSET] - rows[:, _LOW]), axis=1
        )
        drifted = rows[:, _LENGTH] * (limits.bias_drift * ages + (limits.magnified - 1) * far)
        error = rows[:, _HALF] + rows[-1, _HALF] + sum(self._noise_and_gain(sums)) + _after(drifted)
        error += sums[:, _FREE : _HIDDEN + 1].sum(axis=1)
        # A change is known only up to whole turns, unless the boxes rule those out.
        error[error + sums[:, _BY_BIAS] > 3] = math.inf
        k = int((error / (np.linalg.norm(weights, axis=1) + 1e-9)).argmin())
        if error[k] == math.inf:
            return Strips([], [], [])
        expected = sums[k, _REMOVED]
        change = expected + math.remainder(
            rows[-1, _MIDDLE] - rows[k, _MIDDLE] - expected, math.tau
        )
        middle = float(rows[k + 1 :, _REMOVED].sum() - change)
        return Strips([tuple(weights[k].tolist())], [middle - error[k]], [middle + error[k]])

    def settle(self, keep_first: bool, limit: float) -> int | None:
        """Drop the oldest stretch if there are too many, and return its place.

        To keep what is known at the first, the second is added to the third for good.
        """
        rows = self._rows
        if len(rows) <= _OPEN:
            return None
        if keep_first:
            rows[2, : _GAIN.stop] += self._changes(limit, 2)[1]
        self._rows = np.delete(rows, int(keep_first), axis=0)
        return int(keep_first)

    def _changes(self, limit: float, count: int | None = None) -> Array:
        """The columns that add up, with each stretch's present box put in."""
        rows, limits = self._rows[:count], self._limits
        changes, length = rows[:, : _GAIN.stop].copy(), rows[:, _LENGTH]
        weights, offset, low, high = (rows[:, k] for k in (_WEIGHTS, _OFFSET, _LOW, _HIGH))
        middle, half, far, across = by_bias(weights, offset, low, high, length, limit)
        drifted = limits.bias_drift * length**2 + (limits.magnified - 1) * far * length
        changes[:, _REMOVED] -= middle
        changes[:, _BY_BIAS] += half + drifted
        others = drifted + rows[:, _DRIFT]
        lean = np.tan(np.minimum(rows[:, _TILT], math.pi) / 2) * (across * length + others)
        changes[:, _LEAN] += np.minimum(lean, math.tau) + rows[:, _SMEAR] * (far * length + others)
        return changes

    def _noise_and_gain(self, sums: Array) -> tuple[Array, Array]:
        limits, time = self._limits, sums[:, _MOVING]
        noise = limits.noise_bound * time
        if limits.noise_density:
            noise = np.minimum(noise, limits.noise_density * np.sqrt(time))
        columns = np.sqrt((sums[:, _GAIN].reshape(-1, 3, 3) ** 2).sum(axis=2))
        return noise, limits.gain * columns.sum(axis=1)


def _after(values: Array) -> Array:
    """For each row, the sum of the later ones."""
    sums = np.zeros_like(values)
    np.cumsum(values[:0:-1], axis=0, out=sums[-2::-1])
    return sums
