"""Where a bound comes from, and how much of the allowed error is in use."""

import math
from collections import Counter

import numpy as np

from czdc_ros.evaluation.results import REST
from czdc_ros.evaluation.statistics import Distribution
from czdc_ros.evaluation.ticks import Ticks

_SPACING = 0.5  # seconds between the ticks whose budget is worked out
_STEP = 0.02  # ticks are pooled whose bounds differ by less than this share


class ErrorBudget:
    """Pools the ticks' budgets by their bound, so that the parts add up to a typical one."""

    def __init__(self, heading: bool = False) -> None:
        self._column, self._name = (1, "heading_budget") if heading else (0, "budget")
        self._allowance = Distribution()
        self._counts: Counter[int] = Counter()
        self._sums: dict[int, dict[str, float]] = {}
        self._due = -math.inf

    def add(self, ticks: Ticks) -> None:
        """Take the next ticks."""
        self._allowance.add(ticks.allowance[ticks.guaranteed])
        bounds = ticks.bounds[:, self._column]
        rows = np.flatnonzero(ticks.bounded & (bounds > 0) & (bounds < math.pi))
        for row, time in zip(rows.tolist(), ticks.elapsed[rows].tolist(), strict=True):
            if time >= self._due and (budget := getattr(ticks.estimates[row], self._name)):
                self._due = time + _SPACING
                pool = round(math.log(bounds[row]) / _STEP)
                self._counts[pool] += 1
                sums = self._sums.setdefault(pool, {})
                rest = {REST: float(bounds[row]) - sum(budget.values())}
                for name, angle in (*budget.items(), *rest.items()):
                    sums[name] = sums.get(name, 0.0) + angle

    def allowance_used(self) -> tuple[float, float]:
        """The median and the largest share; NaN of estimates that state none, as the topics'."""
        if not self._sums and not self._allowance.largest:
            return math.nan, math.nan
        return self._allowance.quantile(0.5), self._allowance.largest

    def degrees(self, bound: float) -> dict[str, float]:
        """The mean budget of the ticks nearest this bound, in degrees like it; largest first."""
        if not self._sums or not 0 < bound < 179.9:
            return {}
        wanted = math.log(math.radians(bound)) / _STEP
        pool = min(self._sums, key=lambda pool: abs(pool - wanted))
        parts = sorted(self._sums[pool].items(), key=lambda part: -part[1])
        return {
            name: math.degrees(total / self._counts[pool])
            for name, total in parts
            if abs(total) > 1e-9
        }
