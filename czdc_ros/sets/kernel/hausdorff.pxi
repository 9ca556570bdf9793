# Scott's choice of the factors to eliminate, by an estimate of the Hausdorff error. A choice
# affects tightness only.
#
# The error of factor j is overshoot_j^2 / S_jj, where S is the leading block of the inverse of
# [G'G + I, A'; A, 0]. Here S = I - sum of sign * w w' over the rows w of `basis`: orthonormalising
# [A, 0; G, I] gives the first rows, and each elimination adds one, with no new factorisation.

cdef int factorise(const Lifted* z, double* basis, int width) noexcept nogil:
    cdef int i, k, count = 0
    cdef double before, after
    cdef double* own
    for i in range(z.n + z.m - 1, -1, -1):
        own = basis + count * width
        memset(own, 0, width * sizeof(double))
        memcpy(own, row(z, i), z.g * sizeof(double))
        if i < z.n:
            own[z.g + i] = 1
        before = dot(own, own, width)
        for k in range(count):
            add_scaled(own, -dot(own, basis + k * width, width), basis + k * width, width)
        after = dot(own, own, width)
        if after > 1e-24 * before:
            scale(own, 1 / sqrt(after), width)
            count += 1
    return count


cdef void find_overshoots(const Lifted* z, double* low, double* high) noexcept nogil:
    """Write into `high` how far beyond its box the rows let each factor go; infinite if unusable."""
    cdef int i, j
    cdef double spread, entry, rest
    for j in range(z.g):
        low[j], high[j] = -INFINITY, INFINITY
    for i in range(z.n, z.n + z.m):
        spread = norm1(row(z, i), z.g)
        for j in range(z.g):
            entry = row(z, i)[j]
            if fabs(entry) > USABLE * z.size[i]:
                rest = (spread - fabs(entry)) / fabs(entry)
                low[j] = larger(low[j], -z.offset[i] / entry - rest)
                high[j] = smaller(high[j], -z.offset[i] / entry + rest)
    for j in range(z.g):
        high[j] = larger(larger(fabs(low[j]), fabs(high[j])) - 1, 0)


cdef bint eliminate_by_hausdorff(Lifted* z, int keep, double* work, int* marks) noexcept nogil:
    """Leave `keep` constraints; False if the set is proven empty.

    `work` holds (n + 2 m + 3)(g + n) doubles and `marks` m integers.
    """
    cdef int j, k, best, first, count, width = z.g + z.n
    cdef double error, least
    cdef double* overshoot = work + width
    cdef double* diagonal = work + 2 * width
    cdef double* basis = work + 3 * width
    cdef double* column
    precondition(z, marks)
    if not (drop_null_rows(z) and rescale(z, work, overshoot)):
        return False
    first = count = factorise(z, basis, width)
    for j in range(z.g):
        diagonal[j] = 1
        for k in range(count):
            diagonal[j] -= basis[k * width + j] * basis[k * width + j]
    while z.m > keep:
        find_overshoots(z, work, overshoot)
        best, least = -1, INFINITY
        for j in range(z.g):
            error = overshoot[j] * overshoot[j] / larger(diagonal[j], EPS)
            if error < least:
                best, least = j, error
        if best < 0 or best_pivot_row(z, best) < 0:
            drop_row(z, z.n + z.m - 1)
            continue
        eliminate(z, best)
        if not drop_null_rows(z):
            return False
        # The factor leaves the cost: S gains s s' / (1 - S_jj), where s is its column.
        column = basis + count * width
        memset(column, 0, width * sizeof(double))
        column[best] = 1
        for k in range(count):
            error = basis[k * width + best]
            add_scaled(column, -error if k < first else error, basis + k * width, z.g)
        scale(column, 1 / sqrt(larger(1 - diagonal[best], EPS)), z.g)
        count += 1
        for j in range(z.g):
            diagonal[j] += column[j] * column[j]
    return True
