"""The vertices of a convex polygon that is known by its farthest point in any direction."""

from collections.abc import Callable

import numpy as np

from czdc_ros.support.arrays import Array

# A corner is left out if it sticks out by less than this share of the polygon's size.
_FLAT = 1e-9
# This ends the search even if the LPs' errors should keep finding corners.
_MOST_VERTICES = 10_000
_COMPASS = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


def vertices(farthest: Callable[[Array], Array]) -> Array:
    """Return them anticlockwise, as (vertices, 2). Each edge is pushed out until it holds."""
    start = np.array([farthest(direction) for direction in _COMPASS])
    # A width below this share of the distance from the origin is mostly rounding.
    units = np.maximum(np.ptp(start, axis=0), 1e-5 * np.abs(start).max(axis=0)) + 1e-100

    def height(point: Array, a: Array, b: Array) -> float:
        """How far the point lies to the right of the line from a to b."""
        (x, y), (u, v) = (b - a) / units, (point - a) / units
        return float((u * y - v * x) / max(np.hypot(x, y), _FLAT))

    found, waiting = [start[0]], [start[0], *start[:0:-1]]
    while waiting:
        a, b = found[-1], waiting[-1]
        if np.abs((b - a) / units).max() <= _FLAT:
            waiting.pop()
            continue
        x, y = (b - a) / units
        point = farthest(np.array([y, -x]) / units * units.min())
        if height(point, a, b) > _FLAT and len(found) + len(waiting) < _MOST_VERTICES:
            waiting.append(point)
        else:
            found.append(waiting.pop())
    found = found[:-1] or found
    # An LP may answer with a point in the middle of an edge.
    for k in reversed(range(len(found))):
        before, point, after = found[k - 1], found[k], found[(k + 1) % len(found)]
        between = ((point - before) / units) @ ((after - point) / units) > 0
        if between and height(point, before, after) <= _FLAT:
            del found[k]
    return np.array(found)
