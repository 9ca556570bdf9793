"""Arrays known to within a radius, and the margins that cover floating point."""

from typing import NamedTuple

import numpy as np

from czdc_ros.errors import DivergenceError
from czdc_ros.support.arrays import Array

# Covers underflow, which relative margins do not.
TINY = 1e-280


class Ball(NamedTuple):
    """Each entry of the exact array lies within `radius` of `centre`."""

    centre: Array
    radius: Array

    @classmethod
    def around(cls, lower: Array, upper: Array) -> "Ball":
        """Return a ball that contains [lower, upper]."""
        centre = 0.5 * lower + 0.5 * upper
        return cls(centre, up(np.maximum(upper - centre, centre - lower)))

    def ends(self) -> tuple[Array, Array]:
        """Return lower and upper ends, rounded outward."""
        return down(self.centre - self.radius), up(self.centre + self.radius)

    def magnitude(self) -> Array:
        """Return an upper bound of the absolute value."""
        return up(np.abs(self.centre) + self.radius)


def gamma(operations: int) -> float:
    """Bound the error of sums and products nested this deep, relative to their absolute values.

    The classical bound is about `operations` * 2^-53. This is over twice that, so it also covers
    the rounding of the margin's own computation and of adding it.
    """
    return (operations + 8) * 2.0**-52


def up(values: Array) -> Array:
    """Turn the rounded result of one operation into an upper bound of the exact one."""
    return np.nextafter(values, np.inf)


def down(values: Array) -> Array:
    """Turn the rounded result of one operation into a lower bound of the exact one."""
    return np.nextafter(values, -np.inf)


def require_moderate(name: str, *arrays: Array) -> None:
    """Raise DivergenceError unless products of these numbers are far from overflow."""
    if not np.abs(np.concatenate(arrays, axis=None)).max(initial=0) < 1e100:
        raise DivergenceError(f"the set has diverged: {name} exceeds 1e100 on it")
