# A constrained zonotope in lifted form, and the operations that only build one.
#
# The set is every x for which some xi in [-1, 1]^g has |(x, 0) - offset - matrix xi| <= slack.
# The first n rows are [G, c], the other m rows [A, -b]. `slack` holds the rounding errors made so
# far, so each operation's result contains the exact one.

cdef struct Lifted:
    int n, m, g, stride
    double* matrix
    double* offset
    double* slack
    double* size  # |offset| + the row's 1-norm + slack, to which rounding errors are proportional

# An interval narrower than this share of its row's size is kept as slack, not as a generator.
cdef double NARROW = 1e-13
# Slack beyond this share of its row becomes a generator. Maps do not wrap a generator, and the
# simplex, which does not see slack, would find a row unmet that only its slack meets.
cdef double PROMOTE_ABOVE = 1e-10


cdef int allocate(Lifted* z, int n, int rows, int columns) except -1:
    """Make a set at the origin, with room for `rows` rows in all and `columns` generators."""
    z.n, z.m, z.g, z.stride = n, 0, 0, columns
    z.matrix = <double*>calloc(<size_t>rows * (columns + 3) + 1, sizeof(double))
    if z.matrix == NULL:
        raise MemoryError()
    z.offset = z.matrix + <size_t>rows * columns
    z.slack = z.offset + rows
    z.size = z.slack + rows
    return 0


cdef inline double* row(const Lifted* z, int i) noexcept nogil:
    return z.matrix + <Py_ssize_t>i * z.stride


cdef inline void measure_row(Lifted* z, int i) noexcept nogil:
    # Without TINY, gamma * size could underflow before a large weight multiplies it.
    z.size[i] = fabs(z.offset[i]) + norm1(row(z, i), z.g) + z.slack[i] + TINY


cdef bint measure(Lifted* z) noexcept nogil:
    """Refresh the rows' sizes; False if one has overflowed."""
    cdef int i
    cdef bint finite = True
    for i in range(z.n + z.m):
        measure_row(z, i)
        finite = finite and z.size[i] < 1e150
    return finite


cdef void copy_rows(
    Lifted* out, int to, int column, const Lifted* z, int first, int count
) noexcept nogil:
    cdef int i
    for i in range(count):
        memcpy(row(out, to + i) + column, row(z, first + i), z.g * sizeof(double))
        out.offset[to + i] = z.offset[first + i]
        out.slack[to + i] = z.slack[first + i]
        out.size[to + i] = z.size[first + i]


cdef void copy_set(Lifted* out, const Lifted* z) noexcept nogil:
    out.m, out.g = z.m, z.g
    copy_rows(out, 0, 0, z, 0, z.n + z.m)


cdef inline void add_row(Lifted* out, int to, double weight, const Lifted* z, int i, int column,
                         int terms) noexcept nogil:
    """Add `weight` times a row of z, as one of `terms` terms of a sum."""
    add_scaled(row(out, to) + column, weight, row(z, i), z.g)
    out.offset[to] += weight * z.offset[i]
    out.slack[to] += fabs(weight) * (z.slack[i] + gamma(terms) * z.size[i]) + TINY


cdef inline bint has_large_slack(const Lifted* z, int i) noexcept nogil:
    return z.slack[i] > PROMOTE_ABOVE * z.size[i] + 1e6 * TINY


cdef inline void promote_row(Lifted* z, int i) noexcept nogil:
    """Turn row i's slack into a generator, which leaves the set as it is. Needs a free column."""
    row(z, i)[z.g] = z.slack[i]
    z.slack[i] = 0
    z.g += 1


cdef void add_interval(Lifted* z, int i, double lower, double upper) noexcept nogil:
    """Widen row i by all between the two ends. Needs a free column."""
    cdef double radius = fabs(0.5 * upper - 0.5 * lower)
    cdef double error = gamma(0) * (fabs(lower) + fabs(upper) + fabs(z.offset[i]) + z.slack[i])
    z.offset[i] += 0.5 * lower + 0.5 * upper
    z.slack[i] += radius + error + TINY
    measure_row(z, i)
    if radius > NARROW * z.size[i] + TINY or has_large_slack(z, i):
        promote_row(z, i)


cdef void affine_sum(Lifted* out, const Lifted* z, const double* matrix, const double* lower,
                     const double* upper, const Lifted* other) noexcept nogil:
    """out = matrix z + other + [lower, upper]; `other` may be NULL."""
    cdef int i, k
    out.m, out.g = z.m, z.g
    copy_rows(out, out.n, 0, z, z.n, z.m)
    if other != NULL:
        copy_rows(out, out.n + z.m, z.g, other, other.n, other.m)
        out.m += other.m
        out.g += other.g
    for i in range(out.n):
        for k in range(z.n):
            if matrix[i * z.n + k] != 0:
                add_row(out, i, matrix[i * z.n + k], z, k, 0, z.n + 1)
        if other != NULL:
            add_row(out, i, 1, other, i, z.g, z.n + 1)
        add_interval(out, i, lower[i], upper[i])


cdef void cartesian_product(Lifted* out, const Lifted* a, const Lifted* b) noexcept nogil:
    out.m, out.g = a.m + b.m, a.g + b.g
    copy_rows(out, 0, 0, a, 0, a.n)
    copy_rows(out, a.n, a.g, b, 0, b.n)
    copy_rows(out, out.n, 0, a, a.n, a.m)
    copy_rows(out, out.n + a.m, a.g, b, b.n, b.m)


cdef void add_constraint(Lifted* out, const Lifted* z, const double* direction, double lower,
                         double upper) noexcept nogil:
    """Require 0 in direction . x + [lower, upper] of `out`, which began as a copy of z."""
    cdef int k, i = out.n + out.m
    out.m += 1
    for k in range(z.n):
        if direction[k] != 0:
            add_row(out, i, direction[k], z, k, 0, z.n)
    add_interval(out, i, lower, upper)
