# Removing generators from the lifted zonotope: Method 4 of Yang and Scott 2018.
#
# A removed column v is written as T r + residual, for a basis T among the columns. Widening T by
# |r| covers the first part, and the residual, computed afterwards, goes into the slack. So the
# result holds for any r, and a flat set simply has a smaller basis.

cdef double RANK_TOLERANCE = 1e-13
cdef double SWAP_ABOVE = 1.001


cdef void promote_slack(Lifted* z) noexcept nogil:
    """Needs room for n + m more columns."""
    cdef int i
    for i in range(z.n + z.m):
        if has_large_slack(z, i):
            promote_row(z, i)


cdef void make_unit_column(double* table, int rows, int g, int i, int j) noexcept nogil:
    cdef int k
    cdef double* own = table + i * g
    scale(own, 1 / own[j], g)
    own[j] = 1
    for k in range(rows):
        if k != i and table[k * g + j] != 0:
            add_scaled(table + k * g, -table[k * g + j], own, g)


cdef void choose_basis(const Lifted* z, double* table, int* basis) noexcept nogil:
    """Make `table` the columns' coordinates in a basis of large volume.

    basis[i] is the column of row i, or -1 for a row that depends on the others and is zeroed.
    """
    cdef int i, j, best, _step, rows = z.n + z.m, g = z.g
    cdef double size, most
    for i in range(rows):
        memcpy(table + i * g, row(z, i), g * sizeof(double))
        size = norm1(table + i * g, g)
        scale(table + i * g, 1 / size if size > TINY else 0, g)
        basis[i] = -1
    # Rows are taken by their remaining norm, and each pivots on its largest entry.
    for _step in range(rows):
        best, most = -1, RANK_TOLERANCE
        for i in range(rows):
            if basis[i] < 0:
                size = norm1(table + i * g, g)
                if size > most:
                    best, most = i, size
        if best < 0:
            break
        basis[best] = largest_entry(table + best * g, g)
        make_unit_column(table, rows, g, best, basis[best])
    for i in range(rows):
        if basis[i] < 0:
            memset(table + i * g, 0, g * sizeof(double))
    for _step in range(4 * rows):
        j = largest_entry(table, rows * g)
        if not fabs(table[j]) > SWAP_ABOVE:
            break
        basis[j // g] = j % g
        make_unit_column(table, rows, g, j // g, j % g)


cdef int cheapest_column(const double* table, int rows, int g, const double* widening,
                         const int* taken, double* work) noexcept nogil:
    """Minimise prod(1 + |r|) - (1 + sum |r|), without cancellation. The values stay in work[g:]."""
    cdef int i, j, best = -1
    cdef double share, inverse
    cdef double* total = work
    cdef double* gain = work + g
    memset(work, 0, 2 * g * sizeof(double))
    for i in range(rows):
        inverse = 1 / widening[i]
        for j in range(g):
            share = fabs(table[i * g + j]) * inverse
            gain[j] += share * (total[j] + gain[j])
            total[j] += share
    for j in range(g):
        if not taken[j] and (best < 0 or gain[j] < gain[best]):
            best = j
    return best


cdef void remove_generators(Lifted* z, int keep, double negligible, double* work,
                            int* marks) noexcept nogil:
    """Leave `keep` >= n + m columns, or fewer where one adds a `negligible` share of volume.

    `work` holds (n + m + 2)(g + 1) doubles and `marks` n + m + g integers.
    """
    cdef int i, j, k, removed, rows = z.n + z.m, g = z.g
    cdef double* table = work
    cdef double* widening = table + rows * g
    cdef double* scratch = widening + rows
    cdef int* basis = marks
    cdef int* taken = marks + rows
    cdef double residual
    choose_basis(z, table, basis)
    memset(taken, 0, g * sizeof(int))
    for i in range(rows):
        widening[i] = 1
        if basis[i] >= 0:
            taken[basis[i]] = True
    for removed in range(g - rows):
        j = cheapest_column(table, rows, g, widening, taken, scratch)
        if removed >= g - keep and not scratch[g + j] < negligible:
            break
        taken[j] = True
        for i in range(rows):
            widening[i] += fabs(table[i * g + j])
        for k in range(rows):
            residual = row(z, k)[j]
            for i in range(rows):
                if basis[i] >= 0:
                    residual -= row(z, k)[basis[i]] * table[i * g + j]
            z.slack[k] += fabs(residual)
    for i in range(rows):
        if basis[i] >= 0:
            taken[basis[i]] = False
            for k in range(rows):
                row(z, k)[basis[i]] *= widening[i]
    drop_columns(z, taken)
    for k in range(rows):
        # The old and new sizes bound every term of the residuals and of the widening.
        z.slack[k] += gamma(rows + g) * (z.size[k] + norm1(row(z, k), z.g) + z.slack[k]) + TINY
