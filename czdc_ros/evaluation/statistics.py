"""Statistics of streams, in constant memory."""

import math

import numpy as np

from czdc_ros.support.arrays import Array

_LEAST, _MOST, _STEP = 1e-7, 1e2, 1e-3
_BINS = round(math.log(_MOST / _LEAST) / _STEP) + 1


class Distribution:
    """Quantiles of angles in rad or times in s, to 0.1 % between 1e-7 and 100.

    A bin stands for the mean of its values, so the result is exact where they are few or equal.
    """

    def __init__(self) -> None:
        self.count = 0
        self.largest = 0.0
        self._counts, self._sums = np.zeros(_BINS), np.zeros(_BINS)

    def add(self, values: Array) -> None:
        """Take values; NaN counts as the largest."""
        if len(values):
            bins = (np.log(np.fmax(np.fmin(values, _MOST), _LEAST) / _LEAST) / _STEP).astype(int)
            np.add.at(self._counts, bins, 1.0)
            np.add.at(self._sums, bins, values)
            self.count += len(values)
            self.largest = max(self.largest, float(values.max()))

    def quantile(self, share: float) -> float:
        """As numpy's, or NaN of no values."""
        if not self.count:
            return math.nan
        rank = share * (self.count - 1)
        bins = np.searchsorted(self._counts.cumsum(), [math.floor(rank), math.ceil(rank)], "right")
        low, high = self._sums[bins] / self._counts[bins]
        return float(low + (high - low) * (rank % 1))


class RootMeanSquare:
    """Of each of three columns."""

    def __init__(self) -> None:
        self.count = 0
        self._sums = np.zeros(3)

    def add(self, rows: Array) -> None:
        """Take rows of shape (n, 3)."""
        self.count += len(rows)
        self._sums += np.square(rows).sum(axis=0)

    def degrees(self) -> tuple[float, float, float]:
        """The result for angles given in rad; NaN of no rows."""
        a, b, c = np.degrees(np.sqrt(self._sums / (self.count or math.nan))).tolist()
        return a, b, c
