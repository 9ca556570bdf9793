# Contiguous inner loops, and the rounding model that every other file relies on.

from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memset

cdef double EPS = 2.0 ** -52
# Far above all that underflow can lose in a sum of products.
cdef double TINY = 1e-280


cdef inline double gamma(int terms) noexcept nogil:
    """Bound the relative error of a sum of `terms` products, added in any order.

    The usual bound is terms * u / (1 - terms * u) with u = EPS / 2. This is twice that and 16 u
    more, which covers the few operations around the sum and the rounding of the margin itself.
    """
    return (terms + 8) * EPS


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline void add_scaled(double* y, double a, const double* x, int count) noexcept nogil:
    cdef int j
    for j in range(count):
        y[j] += a * x[j]


cdef inline void scale(double* y, double a, int count) noexcept nogil:
    cdef int j
    for j in range(count):
        y[j] *= a


# The sums keep four accumulators, so that the compiler may vectorise without reordering.
cdef inline double dot(const double* x, const double* y, int count) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t j, whole = count & ~3
    for j in range(0, whole, 4):
        a += x[j] * y[j]
        b += x[j + 1] * y[j + 1]
        c += x[j + 2] * y[j + 2]
        d += x[j + 3] * y[j + 3]
    for j in range(whole, count):
        a += x[j] * y[j]
    return (a + c) + (b + d)


cdef inline double norm1(const double* x, int count) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t j, whole = count & ~3
    for j in range(0, whole, 4):
        a += fabs(x[j])
        b += fabs(x[j + 1])
        c += fabs(x[j + 2])
        d += fabs(x[j + 3])
    for j in range(whole, count):
        a += fabs(x[j])
    return (a + c) + (b + d)


cdef inline int largest_entry(const double* x, int count) noexcept nogil:
    cdef int j, best = 0
    cdef double size = -1
    for j in range(count):
        if fabs(x[j]) > size:
            size, best = fabs(x[j]), j
    return best
