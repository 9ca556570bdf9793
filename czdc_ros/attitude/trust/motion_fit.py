"""How well each reading of a velocity explains the accelerometer. No bound rests on this.

In the gyro's frame, the force's integral is the velocity, plus gravity's integral, plus what the
IMU's constant errors add. The last two are fitted away, so that neither a gyro's bias nor an
accelerometer's offset is taken for a fault of the velocity. What is left of each candidate for the
velocity is a column, and every cost is a quadratic form in the columns' products.
"""

from typing import NamedTuple

import numpy as np

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.geometry.types import Vector
from czdc_ros.support.arrays import Array

# A block's row: the time of its end, the force's integral over it in the gyro's frame, and at its
# end the frame's quaternion, the velocity and the bias that the frame leaves out, in IMU axes.
TIME, FORCE, FRAME, VELOCITY, OFFSET = 0, slice(1, 4), slice(4, 8), slice(8, 11), slice(11, 14)
# The columns: the accelerometer's word; the velocity as stated; without the pull of turns; flipped
# since the last stop; and by each entry of a matrix that takes it to IMU axes, or the frame's.
SENSED, STATED, STRAIGHT, FLIPPED, IN_BODY, IN_WORLD = 0, 1, 2, 3, slice(4, 13), slice(13, 22)

_WIDTH = 22
_ANGLES = np.radians(np.arange(0, 360, 0.5))
_YAWS = np.column_stack([np.ones(len(_ANGLES)), np.cos(_ANGLES), np.sin(_ANGLES)])
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(0, 2, 1).reshape(3, 9)


class Fit(NamedTuple):
    """`products` (22, 22) are means over the window, in (m/s)^2. `worst` is the stated's misfit."""

    products: Array
    worst: float


def fit(rows: Array, stop: int, config: AttitudeConfig, slack: float) -> Fit:
    """Of rows of blocks that follow each other. `stop` is the row from which to flip.

    An error of the IMU at its limit counts as a misfit of `slack` m/s.
    """
    bias, offset = max(config.gyro.max_bias, config.gyro.bias_bound), config.accel.bias_bound
    count, times, velocity = len(rows), rows[:, TIME] - rows[0, TIME], rows[:, VELOCITY]
    frames, steps = _matrices(rows[:, FRAME]), np.diff(times, prepend=0.0)[:, None, None]
    middles = (frames + np.concatenate([frames[:1], frames[:-1]])) / 2
    stated = (frames @ velocity[:, :, None])[:, :, 0]
    sensed = np.cumsum(rows[:, FORCE], axis=0) - rows[0, FORCE]
    gravity = sensed[-1] / times[-1]
    sensed -= times[:, None] * gravity

    # A bias turns the frame, and with it gravity and the velocity.
    turned = middles * steps
    axes = np.cumsum(turned, axis=0)
    across, spin = _crossing(gravity), _crossing(stated)
    by_bias = np.cumsum(spin @ turned - across @ (axes - turned / 2) * steps, axis=0)
    left_out = turned @ (rows[:, OFFSET] - rows[-1, OFFSET])[:, :, None]
    sensed -= np.cumsum(across @ np.cumsum(left_out, axis=0) * steps, axis=0)[:, :, 0]

    table = np.empty((count, 3, _WIDTH + 12))
    table[:, :, SENSED], table[:, :, STATED], table[:, :, FLIPPED] = sensed, stated, stated
    table[stop:, :, FLIPPED] *= -1
    changes = np.diff(velocity, axis=0, prepend=velocity[:1])[:, :, None]
    table[:, :, STRAIGHT] = np.cumsum(middles @ changes, axis=0)[:, :, 0]
    table[:, :, IN_BODY] = (frames[..., None] * velocity[:, None, None]).reshape(count, 3, 9)
    table[:, :, IN_WORLD] = (np.eye(3)[..., None] * velocity[:, None, None]).reshape(count, 3, 9)
    table[:, :, -12:-9], table[:, :, -9:-6] = np.eye(3), np.eye(3) * times[:, None, None]
    table[:, :, -6:-3], table[:, :, -3:] = by_bias * bias, axes * offset
    flat = table.reshape(3 * count, -1)
    products = flat.T @ flat / count
    priors = np.diag([0.0] * 6 + [slack**2] * 6)
    mixed = products[_WIDTH:, :_WIDTH]
    taken = np.linalg.solve(products[_WIDTH:, _WIDTH:] + priors, mixed)
    misfit = sensed - stated - table[:, :, _WIDTH:] @ (taken[:, SENSED] - taken[:, STATED])
    worst = float(np.sqrt((misfit * misfit).sum(axis=1).max()))
    return Fit(products[:_WIDTH, :_WIDTH] - mixed.T @ taken, worst)


def cost(products: Array, column: int, factor: float = 1.0) -> float:
    """The mean squared misfit of one candidate."""
    own, shared = products[column, column], products[SENSED, column]
    return float(products[SENSED, SENSED] - 2 * factor * shared + factor**2 * own)


class Turn(NamedTuple):
    """The `rotation` (3, 3) and the `scale` that fit best, and the costs with and without that."""

    rotation: Array
    scale: float
    cost: float
    unscaled_cost: float


def best_turn(products: Array, columns: slice, z: Vector, up: Vector) -> Turn:
    """Of the rotations that take `z` to `up`. Both are unit vectors."""
    along = np.outer(up, up)
    parts = np.array([along, np.eye(3) - along, _crossing(up)])
    parts = (parts @ _matrices(np.array([rot.align(z, up)]))).reshape(3, 9)
    shared = _YAWS @ (parts @ products[SENSED, columns])
    own = ((_YAWS @ (parts @ products[columns, columns] @ parts.T)) * _YAWS).sum(axis=1) + 1e-30
    best, sensed = int((shared / np.sqrt(np.abs(own))).argmax()), float(products[SENSED, SENSED])
    scale = float(shared[best] / own[best])
    rotation = (_YAWS[best] @ parts).reshape(3, 3)
    return Turn(rotation, scale, sensed - scale * shared[best], sensed + (own - 2 * shared).min())


def roughness(rows: Array) -> float:
    """The density of the noise in the force that the velocity does not share, in m/s^2/sqrt(Hz)."""
    steps = np.diff(rows[:, TIME])[:, None]
    stated = (_matrices(rows[:, FRAME]) @ rows[:, VELOCITY, None])[:, :, 0]
    force = rows[1:, FORCE]
    both = np.stack([force, force - np.diff(stated, axis=0)]) / steps
    # White noise has second differences of this median size, and a jolt hardly moves a median.
    sizes = np.median(np.abs(np.diff(both, 2, axis=1)), axis=1) / (0.6745 * np.sqrt(6))
    return float(np.sqrt((sizes.min(axis=0) ** 2).mean() * steps.mean()))


def _matrices(quaternions: Array) -> Array:
    across = _crossing(quaternions[:, :3])
    return np.eye(3) + 2 * across @ (across + quaternions[:, 3, None, None] * np.eye(3))


def _crossing(vectors: Array | Vector) -> Array:
    """The matrix of the cross product with each."""
    return np.asarray(vectors @ _CROSS).reshape(*np.shape(vectors)[:-1], 3, 3)
