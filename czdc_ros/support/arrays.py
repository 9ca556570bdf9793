"""Checks of the arrays that callers hand in."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from czdc_ros.errors import InputError

Array = NDArray[np.float64]


def checked(
    name: str, value: ArrayLike, shape: tuple[int | None, ...], *, infinite: bool = False
) -> Array:
    """Return `value` as a contiguous float array of `shape`, where None is any length."""
    try:
        array = np.asarray(value, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.ndim == 0 and len(shape) == 1:
        array = array.reshape(1)
    if array.ndim != len(shape) or any(
        wanted not in (None, got) for wanted, got in zip(shape, array.shape, strict=True)
    ):
        expected = str(shape).replace("None", "any")
        raise InputError(f"{name} must have shape {expected}, got {array.shape}")
    if not np.isfinite(array).all():
        if np.isnan(array).any():
            raise InputError(f"{name} holds NaN")
        if not infinite:
            raise InputError(f"{name} holds an infinite value")
    return array
