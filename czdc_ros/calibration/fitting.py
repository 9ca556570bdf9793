"""Linear fits that say what their data determines."""

from typing import NamedTuple

import numpy as np

from czdc_ros.support.arrays import Array

# The share of the misfit that is taken to follow the motion, and so to pass for a sensor's error.
_MIMICRY = 1 / 3
_CHANCE = 1.5  # standard errors


class Determined(NamedTuple):
    """The part of a solution that the data shows: all but its parts along `hidden`."""

    value: Array
    hidden: Array  # (k, unknowns), orthonormal
    doubt: float  # the largest error along a direction that shows


class LinearFit:
    """Solves `design` (n, 3, k) x = `target` (n, 3), where each |x| is within `sizes` (k,).

    However well they fit, the rows are taken to hold a systematic error of `floor`. Where
    only a few are `independent`, more of the misfit may follow the motion by chance.
    """

    def __init__(
        self, design: Array, target: Array, floor: float, sizes: Array, independent: float = np.inf
    ) -> None:
        weights, noise = np.ones(len(target)), floor
        share = float(np.hypot(_MIMICRY, _CHANCE / np.sqrt(independent)))
        scaled = design * sizes
        for _ in range(4):
            weighted = scaled * (weights / (noise**2 * len(target)))[:, None, None]
            inverse = np.linalg.inv(
                np.tensordot(weighted, scaled, ((0, 1), (0, 1))) + np.eye(len(sizes))
            )
            self._by_rows = weighted @ inverse * sizes
            self.solution = np.tensordot(target, self._by_rows, 2)
            misfit = np.linalg.norm(target - design @ self.solution, axis=1)
            # Huber's weights, since a reference system has glitches.
            limit = 2 * np.quantile(misfit, 0.9) + 1e-12
            weights = limit / np.maximum(misfit, limit)
            noise = max(floor, share * float(np.sqrt(np.mean((weights * misfit) ** 2))))
        self._by_sizes, self._sizes, self._noise = inverse * sizes, sizes, noise

    def determined(self, unknowns: slice, limit: float) -> Determined:
        """Those directions of the `unknowns` whose doubt is within `limit`.

        The doubt is what the rows' errors and the other unknowns do at their worst. Unlike a
        standard error, it does not shrink as a recording repeats a motion that shows little.
        """
        covariance = (self._by_sizes * self._sizes[:, None])[unknowns, unknowns]
        directions = np.linalg.eigh(covariance)[1]
        by_rows = np.linalg.norm(self._by_rows[:, :, unknowns] @ directions, axis=1).sum(axis=0)
        by_sizes = np.linalg.norm(self._by_sizes[:, unknowns] @ directions, axis=0)
        doubts = np.hypot(self._noise * by_rows, by_sizes)
        shows = doubts <= limit
        value = directions[:, shows] @ (self.solution[unknowns] @ directions[:, shows])
        return Determined(value, directions[:, ~shows].T, float(doubts[shows].max(initial=0.0)))
