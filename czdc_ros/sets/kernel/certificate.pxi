# Bounds that do not trust a solver. Every number that leaves the kernel as a bound comes from here.

cdef double certify(const Lifted* z, const double* direction, const double* multipliers,
                    double* work) noexcept nogil:
    """Return a lower bound of direction . x on the set, for any multipliers at all.

    With y = (direction, multipliers), every point has direction . x = y . (x, 0), which is at
    least y . offset - |matrix' y|_1 - |y| . slack. A NULL direction is zero, and then a positive
    result proves the set empty. `work` holds g doubles.
    """
    cdef int i
    cdef double weight, value = 0, margin = TINY, relative = gamma(z.n + z.m + z.g)
    memset(work, 0, z.g * sizeof(double))
    for i in range(z.n if direction == NULL else 0, z.n + z.m):
        weight = direction[i] if i < z.n else multipliers[i - z.n]
        if weight != 0:
            add_scaled(work, weight, row(z, i), z.g)
            value += weight * z.offset[i]
            margin += fabs(weight) * (z.slack[i] + relative * z.size[i])
    value = value - norm1(work, z.g) - margin
    return value if isfinite(value) else -INFINITY


cdef double unconstrained_bound(const Lifted* z, const double* direction,
                                double* work) noexcept nogil:
    """Certify with zero multipliers: the bound of the zonotope without its constraints."""
    cdef Lifted bare = z[0]
    bare.m = 0
    return certify(&bare, direction, NULL, work)
