# cython: language_level=3, cdivision=True
"""Vectors and quaternions (x, y, z, w) as tuples, at a tenth of the cost of small arrays."""

from libc.math cimport fabs

include "quaternion.pxi"
include "tuples.pxi"


cpdef tuple multiply(a, b):
    return quat_tuple(product(as_quat(a), as_quat(b)))


cpdef tuple divide(a, b):
    """Return a times the inverse of the unit quaternion b."""
    return quat_tuple(product(as_quat(a), inverse(as_quat(b))))


def invert(q):
    return quat_tuple(inverse(as_quat(q)))


cpdef tuple normalize(q):
    return quat_tuple(normalized(as_quat(q)))


cpdef double inner(a, b):
    """Return the inner product of two quaternions."""
    return product(as_quat(a), inverse(as_quat(b))).w


cpdef tuple rotate(q, v):
    return vec_tuple(rotated(as_quat(q), as_vec(v)))


cpdef tuple unrotate(q, v):
    return vec_tuple(rotated(inverse(as_quat(q)), as_vec(v)))


cpdef tuple tangent(v, q, double length=1):
    """Return length (v, 0) q: the direction in which q moves when turned about the world's v."""
    cdef Vec axis = scaled(as_vec(v), length)
    return quat_tuple(product(quat(axis.x, axis.y, axis.z, 0), as_quat(q)))


cpdef tuple about(axis, double angle):
    """Return the rotation by `angle` about the unit `axis`."""
    return quat_tuple(from_rotation_vector(scaled(as_vec(axis), angle)))


cpdef tuple vector_product(a, b):
    return vec_tuple(cross(as_vec(a), as_vec(b)))


cpdef double length(v):
    return norm(as_vec(v))


cpdef double distance(a, b):
    return norm(plus(as_vec(a), as_vec(b), -1))


cpdef double rotation_angle(q):
    """Return the angle of a rotation, from 0 to 2 pi: q and -q differ."""
    cdef Quat r = as_quat(q)
    return 2 * atan2(norm(vec(r.x, r.y, r.z)), r.w)


cpdef double angle(a, b):
    """Return the angle between two vectors, accurate near 0 and pi too."""
    return angle_between(as_vec(a), as_vec(b))


cdef Vec unit_normal(Vec a, Vec b) noexcept:
    cdef Vec normal = cross(a, b)
    if not norm(normal) > 1e-9 * norm(a) * norm(b):
        normal = cross(a, vec(1, 0, 0) if fabs(a.x) < 0.7 * norm(a) else vec(0, 1, 0))
    # Cancellation in the cross product can leave a part along a.
    normal = plus(normal, a, -dot(normal, a) / dot(a, a))
    return scaled(normal, 1 / norm(normal))


cpdef tuple normal(a, b):
    """Return the unit vector along a x b, or any that is normal to a if the two are parallel."""
    return vec_tuple(unit_normal(as_vec(a), as_vec(b)))


cpdef tuple align(a, b):
    """Return a rotation that takes the direction of a to that of b; the shortest, if one is."""
    cdef Vec start = as_vec(a), end = as_vec(b), axis = cross(start, end)
    cdef double lengths = norm(start) * norm(end)
    cdef Quat half_turn = quat(0, 0, 0, 1)
    if dot(start, end) < -0.99 * lengths:
        axis = unit_normal(start, end)
        half_turn = quat(axis.x, axis.y, axis.z, 0)
        start = scaled(start, -1)
        axis = cross(start, end)
    cdef Quat rest = normalized(quat(axis.x, axis.y, axis.z, lengths + dot(start, end)))
    return quat_tuple(product(rest, half_turn))


cdef inline double highest(double along, double across, double cosine, double sine) noexcept:
    """Maximise along cos t + across sin t, with across >= 0, for t from 0 to a given angle."""
    cdef double length = sqrt(along * along + across * across)
    return length if along * sine >= across * cosine else along * cosine + across * sine


cdef void hull_of_bounds(Quat centre, double tilt, double heading, double[2][4] ends) noexcept:
    """Find the exact interval hull of all E centre whose E keeps these bounds and has w >= 0.

    Such an E is (sin t cos a, sin t sin a, cos t sin h, cos t cos h) with t <= tilt / 2 and
    |h| <= heading / 2, so a linear form is maximised over a, h and t in turn.
    """
    cdef Quat back = inverse(centre), d
    cdef double twist, sign
    cdef double ct = cos(tilt / 2), st = sin(tilt / 2), ch = cos(heading / 2), sh = sin(heading / 2)
    cdef int k, side
    for k in range(4):
        d = product(quat(k == 0, k == 1, k == 2, k == 3), back)
        for side in range(2):
            sign = 2 * side - 1
            twist = highest(sign * d.w, fabs(d.z), ch, sh)
            ends[side][k] = sign * highest(twist, sqrt(d.x * d.x + d.y * d.y), ct, st)


cpdef tuple shared_hull(centre, double tilt, double heading, lower, upper, double margin,
                        double least_tilt=0, double least_heading=0):
    """Intersect a hull with that of the angle bounds and +-1, and let it hold the least angles."""
    cdef double[2][4] ends, least
    cdef double side_sign, end
    cdef int k, side
    hull_of_bounds(as_quat(centre), tilt, heading, ends)
    hull_of_bounds(as_quat(centre), least_tilt, least_heading, least)
    for side, given in enumerate((lower, upper)):
        side_sign = 2 * side - 1
        for k in range(4):
            end = min(side_sign * ends[side][k] + margin, side_sign * <double>given[k], 1)
            ends[side][k] = side_sign * max(
                end, side_sign * <double>centre[k], min(side_sign * least[side][k], 1)
            )
    return (
        (ends[0][0], ends[0][1], ends[0][2], ends[0][3]),
        (ends[1][0], ends[1][1], ends[1][2], ends[1][3]),
    )
