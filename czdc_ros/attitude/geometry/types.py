"""The small values that the estimator passes around."""

import math

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w

IDENTITY: Quaternion = (0.0, 0.0, 0.0, 1.0)
ZERO: Vector = (0.0, 0.0, 0.0)
X_AXIS: Vector = (1.0, 0.0, 0.0)
Y_AXIS: Vector = (0.0, 1.0, 0.0)
Z_AXIS: Vector = (0.0, 0.0, 1.0)
AXES = (X_AXIS, Y_AXIS, Z_AXIS)

# Added to each closed-form bound. Those take under 500 operations on numbers of size at most 4,
# each off by at most 4 * 2**-52 (libm included), and none amplifies an error that the margin has
# not already been added to.
MARGIN = 1e-12


def double_asin(sine: float) -> float:
    """The rotation whose quaternion has a part of this size, rounded up; 2 pi if none has."""
    sine += MARGIN
    return 2 * math.asin(sine) if sine < 1 else 2 * math.pi


def times(matrix: tuple[float, ...], vector: Vector) -> Vector:
    """A matrix, given by rows, times a vector."""
    (a, b, c, d, e, f, g, h, i), (x, y, z) = matrix, vector
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
