# Removing constraints (Scott, Raimondo, Marseglia and Braatz 2016): precondition, rescale,
# eliminate. Adding a multiple of a constraint to any row keeps every point, whatever the multiple,
# so only the additions need a rounding margin. Columns keep their places until drop_zero_columns.

# A smaller share of its row would make an entry too poor a pivot.
cdef double USABLE = 1e-7


cdef void clear_column(Lifted* z, int first, int i, int j) noexcept nogil:
    """Use constraint row i to zero column j in every other row from `first` on."""
    cdef int k
    cdef double factor
    for k in range(first, z.n + z.m):
        if k == i or row(z, k)[j] == 0:
            continue
        factor = -row(z, k)[j] / row(z, i)[j]
        z.slack[k] += gamma(2) * z.size[k]
        add_row(z, k, factor, z, i, 0, 2)
        z.slack[k] += fabs(row(z, k)[j])
        row(z, k)[j] = 0
        measure_row(z, k)


cdef void drop_row(Lifted* z, int i) noexcept nogil:
    cdef int last = z.n + z.m - 1
    if i != last:
        copy_rows(z, i, 0, z, last, 1)
    z.m -= 1


cdef inline bint is_null(const Lifted* z, int i) noexcept nogil:
    """Whether cancellation has left a row with no more than its rounding errors."""
    return norm1(row(z, i), z.g) <= 4 * z.slack[i]


cdef bint drop_null_rows(Lifted* z) noexcept nogil:
    """False if a null row cannot be met, which proves the set empty."""
    cdef int i
    for i in range(z.n + z.m - 1, z.n - 1, -1):
        if is_null(z, i):
            if fabs(z.offset[i]) > 6 * z.slack[i] + TINY:
                return False
            drop_row(z, i)
    return True


cdef int best_pivot_row(const Lifted* z, int j) noexcept nogil:
    cdef int i, best = -1
    cdef double share, most = USABLE
    for i in range(z.n, z.n + z.m):
        if row(z, i)[j] != 0:
            share = fabs(row(z, i)[j]) / z.size[i]
            if share > most:
                most, best = share, i
    return best


cdef void eliminate(Lifted* z, int j) noexcept nogil:
    """Solve a constraint for factor j and forget that factor's bounds."""
    cdef int i = best_pivot_row(z, j)
    if i >= 0:
        clear_column(z, 0, i, j)
        drop_row(z, i)


cdef void precondition(Lifted* z, int* finished) noexcept nogil:
    """Gauss-Jordan elimination, first on the row that one entry dominates most."""
    cdef int i, j, best, column, _step
    cdef double share, most
    memset(finished, 0, z.m * sizeof(int))
    for _step in range(z.m):
        best, column, most = -1, 0, 0
        for i in range(z.n, z.n + z.m):
            if not finished[i - z.n] and not is_null(z, i):
                j = largest_entry(row(z, i), z.g)
                share = fabs(row(z, i)[j]) / z.size[i]
                if share > most:
                    best, column, most = i, j, share
        if best < 0:
            return
        finished[best - z.n] = True
        clear_column(z, z.n, best, column)


cdef bint rescale(Lifted* z, double* middle, double* radius) noexcept nogil:
    """Shrink each factor's box to what the rows imply. False if that proves the set empty."""
    cdef int i, j, _sweep
    cdef double value, spread, entry, rest, low, high, margin, implied, half
    cdef double* own
    for j in range(z.g):
        middle[j], radius[j] = 0, 1
    for _sweep in range(2):
        for i in range(z.n, z.n + z.m):
            own = row(z, i)
            # The row's range is taken before the pass; boxes that shrink later only help.
            value = z.offset[i] + dot(own, middle, z.g)
            spread = z.slack[i] + 4 * gamma(z.g) * z.size[i] + TINY
            for j in range(z.g):
                spread += fabs(own[j]) * radius[j]
            if fabs(value) > spread:
                return False
            for j in range(z.g):
                entry = own[j]
                rest = spread - fabs(entry) * radius[j]
                if rest - fabs(value) >= fabs(entry) * radius[j]:
                    continue
                if fabs(entry) < USABLE * z.size[i]:
                    continue
                implied, half = middle[j] - value / entry, rest / fabs(entry)
                margin = gamma(0) * (1 + fabs(implied) + half)
                low = larger(middle[j] - radius[j], implied - half) - margin
                high = smaller(middle[j] + radius[j], implied + half) + margin
                if low > high:
                    return False
                if high - low < 2 * radius[j] * (1 - 1e-6):
                    middle[j], radius[j] = 0.5 * (low + high), 0.5 * (high - low)
    for i in range(z.n + z.m):
        own = row(z, i)
        z.offset[i] += dot(own, middle, z.g)
        z.slack[i] += 2 * gamma(z.g) * z.size[i] + TINY
        for j in range(z.g):
            own[j] *= radius[j]
        measure_row(z, i)
    return True


cdef void drop_columns(Lifted* z, const int* dropped) noexcept nogil:
    cdef int i, j, kept = 0
    cdef double* own
    for i in range(z.n + z.m):
        own, kept = row(z, i), 0
        for j in range(z.g):
            own[kept] = own[j]
            kept += not dropped[j]
        memset(own + kept, 0, (z.g - kept) * sizeof(double))
    z.g = kept


cdef void drop_zero_columns(Lifted* z, int* dropped) noexcept nogil:
    cdef int i, j
    for j in range(z.g):
        dropped[j] = True
        for i in range(z.n + z.m):
            if row(z, i)[j] != 0:
                dropped[j] = False
                break
    drop_columns(z, dropped)
