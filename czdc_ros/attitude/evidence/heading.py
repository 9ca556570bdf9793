"""What the gyro alone does to the heading.

Take a reference attitude C of the gyro's frame whose up is within an angle t of the true one. The
heading error of C changes at -e . up, e being the gyro's error, within tan(t / 2) times e across
up. So only the error about the vertical adds up, and that of a constant gain cancels when a turn is
undone.
"""

import math
from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.evidence.limits import Limits
from czdc_ros.attitude.geometry.types import MARGIN, ZERO, Vector
from czdc_ros.attitude.geometry.vectors import dot, plus, row_along
from czdc_ros.attitude.streams.block import Block
from czdc_ros.support.arrays import Array


class Turned(NamedTuple):
    """The integral of e . up is `weights` . b - `removed` + sum of `gain`[j] . K_j + a rest.

    The rest is within `free` and the noise. `drift` bounds the integral of |e| but for the bias,
    which is off by its distance from `offset`. G may be off by `smear` in the weights and the gain.
    """

    weights: Vector = ZERO
    removed: float = 0.0
    gain: tuple[float, ...] = (0.0,) * 9
    free: float = 0.0
    drift: float = 0.0
    offset: Vector = ZERO
    smear: float = 0.0


def turned(blocks: list[Block], up: Vector, limits: Limits) -> Turned:
    """Sum over some blocks."""
    weights = x = y = z = ZERO
    offset = blocks[-1].offset
    removed = free = drift = smear = 0.0
    for b in blocks:
        row = row_along(b.axes, up)
        weights, removed = plus(weights, row, 1.0), removed + dot(row, b.offset)
        x, y = plus(x, row_along(b.gain_x, up), 1.0), plus(y, row_along(b.gain_y, up), 1.0)
        z, smear = plus(z, row_along(b.gain_z, up), 1.0), max(smear, b.smear)
        free += b.free + b.lost
        drift += limits.gain * b.axis_travel + limits.noise_bound * b.length
        drift += limits.magnified * math.dist(b.offset, offset) * b.length
    return Turned(weights, removed, (*x, *y, *z), free, drift + free, offset, smear)


def by_bias(
    weights: Array, offset: Array, low: Array, high: Array, length: Array, limit: float
) -> tuple[Array, Array, Array, Array]:
    """For rows of sums over so long, each with a box of biases b that are also within `limit`.

    Returns the middle and the half width of weights . b, the largest |b - offset|, and the largest
    mean of its part across up. Up is along the weights, but for a wobble that shortens them.
    """
    middle, half = _sums(weights * (low + high)) / 2, _sums(abs(weights) * (high - low)) / 2
    size = np.sqrt(_sums(weights * weights))
    least, most = np.maximum(middle - half, -limit * size), np.minimum(middle + half, limit * size)
    up, corner = weights / (size[:, None] + 1e-300), np.maximum(high - offset, offset - low)
    squared, known, upright = _sums(corner * corner), _sums(offset * offset), abs(up) * corner
    far = np.minimum(np.sqrt(squared), limit + np.sqrt(known))
    in_box = squared - np.maximum(2 * upright.max(axis=1) - _sums(upright), 0) ** 2
    in_ball = limit + np.sqrt(abs(known - _sums(up * offset) ** 2))
    wobble = np.sqrt(2 * abs(1 - size / (length + 1e-300)) + MARGIN)
    across = np.minimum(np.minimum(np.sqrt(abs(in_box)), in_ball) + far * wobble, far)
    return (least + most) / 2, abs(most - least) / 2, far, across


def relevelling(tilt: float, step: float) -> float:
    """Bound the change of a heading error when the reference is tilted by `step`.

    It is the area of the spherical triangle of the true up and the two references, whose sides at
    the first reference are `tilt` and `step`.
    """
    sine = math.tan(min(tilt, 3.1) / 2) * math.tan(step / 2) + MARGIN
    return 2 * math.asin(sine) if sine < 1 else math.pi


def _sums(values: Array) -> Array:
    return np.asarray(np.add.reduce(values, axis=1))
