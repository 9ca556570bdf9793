"""Three-vectors and matrices as tuples, which are cheap once compiled. A matrix is by columns."""

import math

from czdc_ros.attitude.geometry.types import Vector

Matrix = tuple[Vector, Vector, Vector]


def plus(a: Vector, b: Vector, factor: float) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def scaled(a: Vector, factor: float) -> Vector:
    """factor a."""
    return factor * a[0], factor * a[1], factor * a[2]


def dot(a: Vector, b: Vector) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    """The vector product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def norm(a: Vector) -> float:
    """The length."""
    return math.sqrt(dot(a, a))


def sum_of_sizes(a: Vector) -> float:
    """The 1-norm."""
    return abs(a[0]) + abs(a[1]) + abs(a[2])


def across(a: Vector, axis: Vector) -> Vector:
    """The part that is normal to a unit axis."""
    return plus(a, axis, -dot(a, axis))


def applied(m: Matrix, a: Vector) -> Vector:
    """m a."""
    return plus(plus(scaled(m[0], a[0]), m[1], a[1]), m[2], a[2])


def row_along(m: Matrix, axis: Vector) -> Vector:
    """axis' m."""
    return dot(m[0], axis), dot(m[1], axis), dot(m[2], axis)


def plus_matrix(m: Matrix, n: Matrix, factor: float) -> Matrix:
    """m + factor n."""
    return plus(m[0], n[0], factor), plus(m[1], n[1], factor), plus(m[2], n[2], factor)


def crossed(m: Matrix, a: Vector) -> Matrix:
    """Each column crossed with a."""
    return cross(m[0], a), cross(m[1], a), cross(m[2], a)


def norm_across(m: Matrix, axis: Vector) -> float:
    """The spectral norm of the part across a unit axis, from the trace and minors of its square."""
    a, b, c = across(m[0], axis), across(m[1], axis), across(m[2], axis)
    trace = dot(a, a) + dot(b, b) + dot(c, c)
    minors = row_along((cross(a, b), cross(b, c), cross(c, a)), axis)
    # The root amplifies rounding, so its argument gets a margin first.
    return math.sqrt(
        trace / 2 + math.sqrt(max(trace * trace * (0.25 + 1e-13) - dot(minors, minors), 0.0))
    )


def largest_image(m: Matrix, half: Vector, radius: float) -> float:
    """Bound |m a| for an a in both a box and a ball about zero, from the entries of m' m."""
    xx, yy, zz = dot(m[0], m[0]), dot(m[1], m[1]), dot(m[2], m[2])
    xy, xz, yz = abs(dot(m[0], m[1])), abs(dot(m[0], m[2])), abs(dot(m[1], m[2]))
    x, y, z = half
    in_box = x * (x * xx + 2 * y * xy) + y * (y * yy + 2 * z * yz) + z * (z * zz + 2 * x * xz)
    in_ball = radius * radius * max(xx + xy + xz, xy + yy + yz, xz + yz + zz)
    return math.sqrt(min(in_box, in_ball))
