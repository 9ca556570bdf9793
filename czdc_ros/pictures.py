"""Sets in matplotlib: the polygon of two coordinates, and a tube of one over time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike

from czdc_ros.sets.zonotope import ConstrainedZonotope, coordinate_rows
from czdc_ros.support.arrays import checked

__all__ = ["patch", "tube"]


def patch(states: ConstrainedZonotope, first: int = 0, second: int = 1, **style: Any) -> Polygon:
    """Return the set's projection on two coordinates, for `axes.add_patch`."""
    coordinate_rows(states, first, second)
    return Polygon(states.polygon(first, second), closed=True, **style)


def tube(
    axes: Axes,
    sets: Iterable[ConstrainedZonotope],
    coordinate: int = 0,
    times: ArrayLike | None = None,
    **style: Any,
) -> PolyCollection:
    """Fill between one coordinate's bounds in each set, over `times` or else 0, 1, 2...

    The bounds hold at these times; the straight lines between them are for the eye.
    """
    rows = [(states, coordinate_rows(states, coordinate)) for states in sets]
    lower, upper = np.reshape([states.bounds(row) for states, row in rows], (-1, 2)).T
    when = np.arange(len(rows)) if times is None else checked("times", times, (len(rows),))
    return axes.fill_between(when, lower, upper, **{"alpha": 0.4, **style})
