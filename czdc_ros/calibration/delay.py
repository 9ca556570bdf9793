"""The search for the delay between two sensors."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

_STEP = 0.025  # s
# A delay counts as shown when being two steps off raises the squared misfit by this factor.
_CONTRAST = 1.2


def find_delay(misfit: Callable[[float], float], longest: float) -> float | None:
    """The delay within +-`longest` s that minimises `misfit`; None if there is no clear one."""
    grid = np.arange(-longest, longest + _STEP / 2, _STEP)
    nearest = grid[np.argmin([misfit(delay) for delay in grid.tolist()])]
    around = nearest - _STEP, nearest + _STEP
    best = minimize_scalar(misfit, bounds=around, method="bounded", options={"xatol": 2e-5})
    beside = min(misfit(best.x - 2 * _STEP), misfit(best.x + 2 * _STEP))
    return float(best.x) if abs(best.x) <= longest and beside > _CONTRAST * best.fun else None
