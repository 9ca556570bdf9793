# Vectors and Hamilton quaternions (x, y, z, w), passed by value.

from libc.math cimport atan2, cos, sin, sqrt


cdef struct Vec:
    double x, y, z


cdef struct Quat:
    double x, y, z, w


cdef inline Vec vec(double x, double y, double z) noexcept nogil:
    cdef Vec v
    v.x, v.y, v.z = x, y, z
    return v


cdef inline Quat quat(double x, double y, double z, double w) noexcept nogil:
    cdef Quat q
    q.x, q.y, q.z, q.w = x, y, z, w
    return q


cdef inline Vec scaled(Vec a, double s) noexcept nogil:
    return vec(a.x * s, a.y * s, a.z * s)


cdef inline Vec plus(Vec a, Vec b, double s) noexcept nogil:
    """a + s b"""
    return vec(a.x + s * b.x, a.y + s * b.y, a.z + s * b.z)


cdef inline double dot(Vec a, Vec b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline double norm(Vec a) noexcept nogil:
    return sqrt(dot(a, a))


cdef inline Vec cross(Vec a, Vec b) noexcept nogil:
    return vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline double angle_between(Vec a, Vec b) noexcept nogil:
    return atan2(norm(cross(a, b)), dot(a, b))


cdef inline Quat product(Quat a, Quat b) noexcept nogil:
    return quat(
        a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
        a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
        a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
        a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
    )


cdef inline Quat inverse(Quat q) noexcept nogil:
    return quat(-q.x, -q.y, -q.z, q.w)


cdef inline Quat normalized(Quat q) noexcept nogil:
    cdef double s = 1 / sqrt(q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w)
    return quat(q.x * s, q.y * s, q.z * s, q.w * s)


cdef inline Vec rotated(Quat q, Vec v) noexcept nogil:
    cdef Vec axis = vec(q.x, q.y, q.z)
    cdef Vec twice = scaled(cross(axis, v), 2)
    return plus(plus(v, twice, q.w), cross(axis, twice), 1)


cdef inline Quat from_rotation_vector(Vec r) noexcept nogil:
    cdef double angle = norm(r)
    cdef double s = sin(angle / 2) / angle if angle > 1e-8 else 0.5
    return quat(r.x * s, r.y * s, r.z * s, cos(angle / 2))
