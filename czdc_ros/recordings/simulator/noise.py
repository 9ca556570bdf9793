"""Random errors that keep to their bounds; with `corners`, they lie on them."""

import numpy as np
from numpy.random import PCG64, Generator
from numpy.typing import NDArray

from czdc_ros.support.arrays import Array

_LEVELS = 12


def in_box(random: Generator, bound: float, count: int, corners: bool) -> Array:
    """(count, 3), within `bound` on each axis."""
    uniform = random.uniform(-bound, bound, (count, 3))
    return np.copysign(bound, uniform) if corners else uniform


def in_ball(random: Generator, bound: float, count: int, corners: bool) -> Array:
    """(count, 3), within `bound` in norm."""
    # Three coordinates of a point on the sphere in five dimensions are uniform in the ball.
    normal = random.normal(size=(count, 3 if corners else 5))
    return bound * normal[:, :3] / np.linalg.norm(normal, axis=1, keepdims=True)


def random_walk(seed: list[int], steps: NDArray[np.int64], corners: bool) -> Array:
    """(n, 3) at rising steps (n,) from 0. Over any k steps an axis moves by at most 6 sqrt(k).

    It spreads about as a walk of unit variance does, which has no such bound. It is a sum of
    polygons: the j-th has a corner within 2^j every 4^j steps, and so moves by at most
    2^(j+1) min(1, k / 4^j). For k = x 4^i with 1 <= x <= 4, these add up to less than
    (4 + 2x) 2^i <= 6 sqrt(k).
    """
    walk = np.zeros((len(steps), 3))
    for level in range(_LEVELS):
        corner, rest = np.divmod(steps, 4**level)
        source = PCG64([*seed, level])
        source.advance(3 * int(corner[0]))
        corner -= corner[0]
        values = in_box(Generator(source), 2.0**level, int(corner[-1]) + 2, corners)
        walk += values[corner] + np.diff(values, axis=0)[corner] * rest[:, None] / 4**level
    return walk
