"""Arithmetic on Hamilton quaternions (x, y, z, w): arrays along the last axis, and tuples."""

import math

import numpy as np

from czdc_ros.attitude.geometry import _rotation
from czdc_ros.attitude.geometry.types import Quaternion
from czdc_ros.support.arrays import Array

compose = _rotation.multiply


def usable(quaternion: tuple[float, ...]) -> Quaternion | None:
    """The quaternion with a norm within 1e-6 of one, or None where it states no rotation."""
    x, y, z, w = quaternion
    norm = math.hypot(x, y, z, w)
    if abs(norm - 1) <= 1e-6:
        return x, y, z, w
    return (x / norm, y / norm, z / norm, w / norm) if 1e-6 < norm < math.inf else None


def usable_pose(pose: tuple[float, ...]) -> tuple[float, ...] | None:
    """A position and its quaternion made usable, or None where they state no pose."""
    orientation = usable(pose[3:7])
    return (*pose[:3], *orientation) if orientation and math.isfinite(sum(pose[:3])) else None


def multiply(first: Array, second: Array) -> Array:
    """`compose` for shapes (4,) or (n, 4)."""
    (a, b, c, d), (x, y, z, w) = first.T, second.T
    product = (
        d * x + a * w + b * z - c * y,
        d * y - a * z + b * w + c * x,
        d * z + a * y - b * x + c * w,
        d * w - a * x - b * y - c * z,
    )
    return np.stack(product, axis=-1)


def inverse(quaternion: Array) -> Array:
    """The inverse of unit quaternions."""
    return quaternion * (-1.0, -1.0, -1.0, 1.0)


def from_rotation_vector(vector: Array) -> Array:
    """Unit quaternions of rotation vectors, (..., 3) in rad."""
    angle = np.linalg.norm(vector, axis=-1, keepdims=True)
    return np.concatenate([vector * np.sinc(angle / (2 * np.pi)) / 2, np.cos(angle / 2)], axis=-1)


def to_rotation_vector(quaternion: Array) -> Array:
    """The shortest rotation vectors of unit quaternions."""
    axis, w = quaternion[..., :3], quaternion[..., 3:]
    half = np.arctan2(np.linalg.norm(axis, axis=-1, keepdims=True), np.abs(w))
    return axis * np.copysign(2.0, w) / np.sinc(half / np.pi)


def to_body(attitude: Array, vector: Array) -> Array:
    """World vectors as bodies with these attitudes see them."""
    axis, w = attitude[..., :3], attitude[..., 3:]
    twice = 2 * np.cross(vector, axis)
    return vector + w * twice + np.cross(twice, axis)
