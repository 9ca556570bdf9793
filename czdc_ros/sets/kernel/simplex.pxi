# A dense dual simplex with bound flipping. It only proposes multipliers; see certificate.pxi.
#
# Variables 0..g-1 are the factors. Variable g + i is constraint i's residual, fixed at zero, and
# the residuals are the first basis. All variables are boxed, so every basis is dual feasible: there
# is no first phase, and the tableau carries over from one objective to the next.

cdef enum Outcome:
    SOLVED, INFEASIBLE, STALLED, EMPTY

cdef double FEASIBLE = 1e-10
cdef double LEAST_PIVOT = 1e-12


cdef struct Tableau:
    int n, m, g
    int leaving        # the row that could not be repaired, after INFEASIBLE
    size_t length      # bytes, this header and its arrays
    double objective   # of the present vertex, less the constant term of the direction
    double constant    # objective = constant + reduced . at
    double* entries    # basic values = base + entries . at
    double* base
    double* values
    double* reduced
    double* at         # where each nonbasic variable sits
    double* reach      # the half width of each nonbasic variable's box
    double* limit      # the same for each basic variable
    double* row_scale
    double* work       # 2 g
    double* direction  # n
    double* multipliers
    int* basic
    int* nonbasic
    int* candidates


cdef inline size_t tableau_length(int n, int m, int g) noexcept nogil:
    cdef size_t doubles = <size_t>m * g + n + 5 * m + 5 * g + (m + 2 * g + 1) // 2
    return sizeof(Tableau) + doubles * sizeof(double)


cdef void lay_out(Tableau* t, int n, int m, int g) noexcept nogil:
    t.n, t.m, t.g, t.length = n, m, g, tableau_length(n, m, g)
    t.entries = <double*>(t + 1)
    t.base = t.entries + <size_t>m * g
    t.values = t.base + m
    t.limit = t.values + m
    t.row_scale = t.limit + m
    t.multipliers = t.row_scale + m
    t.reduced = t.multipliers + m
    t.at = t.reduced + g
    t.reach = t.at + g
    t.work = t.reach + g
    t.direction = t.work + 2 * g
    t.basic = <int*>(t.direction + n)
    t.nonbasic = t.basic + m
    t.candidates = t.nonbasic + g


cdef inline void copy_tableau(Tableau* out, const Tableau* t) noexcept nogil:
    memcpy(out, t, t.length)
    lay_out(out, t.n, t.m, t.g)


cdef inline double* entries(const Tableau* t, int i) noexcept nogil:
    return t.entries + <Py_ssize_t>i * t.g


cdef void start_tableau(Tableau* t, const Lifted* z, const Tableau* parent) noexcept nogil:
    """Set up the tableau of z. A parent is the tableau of z before its last rows were added."""
    cdef int i, j, m = 0, g = 0
    cdef double weight
    cdef const double* source
    lay_out(t, z.n, z.m, z.g)
    if parent != NULL:
        m, g = parent.m, parent.g
    for j in range(z.g):
        t.nonbasic[j], t.at[j], t.reach[j] = j, 1, 1
    for j in range(g):
        t.nonbasic[j] = parent.nonbasic[j] + (z.g - g if parent.nonbasic[j] >= g else 0)
        t.at[j], t.reach[j] = parent.at[j], parent.reach[j]
    for i in range(m):
        memcpy(entries(t, i), entries(parent, i), g * sizeof(double))
        memset(entries(t, i) + g, 0, (z.g - g) * sizeof(double))
        t.basic[i] = parent.basic[i] + (z.g - g if parent.basic[i] >= g else 0)
        t.base[i], t.limit[i] = parent.base[i], parent.limit[i]
        t.row_scale[i] = parent.row_scale[i]
    for i in range(m, z.m):
        source = row(z, z.n + i)
        weight = norm1(source, z.g) + z.slack[z.n + i]
        weight = 1 / weight if weight > TINY else 1
        t.base[i] = weight * (z.offset[z.n + i] + substitute(t, m, source, entries(t, i)))
        scale(entries(t, i), weight, z.g)
        t.basic[i], t.limit[i], t.row_scale[i] = z.g + i, 0, weight


cdef double substitute(const Tableau* t, int rows, const double* form, double* out) noexcept nogil:
    """Write a linear form of the factors in the nonbasic variables; return its constant."""
    cdef int i, j
    cdef double constant = 0
    for j in range(t.g):
        out[j] = form[t.nonbasic[j]] if t.nonbasic[j] < t.g else 0
    for i in range(rows):
        if t.basic[i] < t.g and form[t.basic[i]] != 0:
            add_scaled(out, form[t.basic[i]], entries(t, i), t.g)
            constant += form[t.basic[i]] * t.base[i]
    return constant


cdef void set_objective(Tableau* t, const double* cost) noexcept nogil:
    cdef int j
    t.constant = substitute(t, t.m, cost, t.reduced)
    for j in range(t.g):
        if t.reduced[j] != 0:
            t.at[j] = copysign(t.reach[j], -t.reduced[j])


cdef void pivot(Tableau* t, int r, int q) noexcept nogil:
    """Exchange the basic variable of row r for the nonbasic one of column q."""
    cdef int i
    cdef double* own = entries(t, r)
    cdef double* other
    cdef double factor, inverse = 1 / own[q]
    scale(own, -inverse, t.g)
    t.base[r] *= -inverse
    own[q] = inverse
    for i in range(t.m + 1):
        other = entries(t, i) if i < t.m else t.reduced
        factor = other[q]
        if i == r or factor == 0:
            continue
        add_scaled(other, factor, own, t.g)
        other[q] = factor * inverse
        if i < t.m:
            t.base[i] += factor * t.base[r]
        else:
            t.constant += factor * t.base[r]
    t.basic[r], t.nonbasic[q] = t.nonbasic[q], t.basic[r]
    t.limit[r], t.reach[q] = t.reach[q], t.limit[r]


cdef int choose_entering(Tableau* t, int r, double tie) noexcept nogil:
    """Flip the cheapest columns until one can repair row r, and return it; -1 if none can.

    `tie` is added to each cost, so that among equals the largest pivot wins.
    """
    cdef int j, k, best, count = 0
    cdef const double* own = entries(t, r)
    cdef double* ratio = t.work
    cdef double least, side = copysign(1, t.values[r])
    cdef double excess = fabs(t.values[r]) - t.limit[r]
    for j in range(t.g):
        t.candidates[count] = j
        count += side * own[j] * t.at[j] > LEAST_PIVOT
    for k in range(count):
        j = t.candidates[k]
        ratio[k] = (fabs(t.reduced[j]) + tie) / fabs(own[j])
    while count:
        best, least = 0, ratio[0]
        for k in range(1, count):
            best = k if ratio[k] < least else best
            least = smaller(ratio[k], least)
        j = t.candidates[best]
        excess -= 2 * fabs(own[j] * t.at[j])
        if excess <= FEASIBLE:
            return j
        t.at[j] = -t.at[j]
        count -= 1
        ratio[best], t.candidates[best] = ratio[count], t.candidates[count]
    return -1


cdef Outcome optimise(Tableau* t, double enough, int iterations) noexcept nogil:
    """Raise the objective, a lower bound throughout, to the minimum or to `enough`."""
    cdef int i, r, q
    cdef double excess, worst, side, tie = 1e-14 * norm1(t.reduced, t.g) + TINY
    while True:
        t.objective = t.constant + dot(t.reduced, t.at, t.g)
        if t.objective >= enough:
            return SOLVED
        r, worst = -1, FEASIBLE
        for i in range(t.m):
            t.values[i] = t.base[i] + dot(entries(t, i), t.at, t.g)
            excess = fabs(t.values[i]) - t.limit[i]
            r = i if excess > worst else r
            worst = larger(excess, worst)
        if r < 0:
            return SOLVED
        if iterations <= 0:
            return STALLED
        iterations -= 1
        q = choose_entering(t, r, tie)
        if q < 0:
            t.leaving = r
            return INFEASIBLE
        side = t.values[r]
        pivot(t, r, q)
        t.at[q] = copysign(t.reach[q], side)


cdef void read_multipliers(Tableau* t, const double* form, double sign) noexcept nogil:
    """A form's coefficients on the nonbasic residuals are the multipliers that made it."""
    cdef int i, j
    memset(t.multipliers, 0, t.m * sizeof(double))
    for j in range(t.g):
        i = t.nonbasic[j] - t.g
        if i >= 0:
            t.multipliers[i] = -sign * form[j] * t.row_scale[i]


cdef bint proves_empty(const Lifted* z, Tableau* t) noexcept nogil:
    cdef int r = t.leaving, own = t.basic[t.leaving] - t.g
    cdef double side = copysign(1, t.values[r])
    read_multipliers(t, entries(t, r), side)
    if own >= 0:
        t.multipliers[own] = side * t.row_scale[own]
    return certify(z, NULL, t.multipliers, t.work) > 0


cdef Outcome lower_bound(const Lifted* z, Tableau* t, const double* direction, double enough,
                         int iterations, double* bound) noexcept nogil:
    """Certify a lower bound of direction . x. It is valid whatever the outcome.

    STALLED says that the bound may be loose. The search stops early at `enough`.
    """
    cdef int k, _attempt
    cdef double centre, spread, rounding
    cdef Outcome outcome
    bound[0] = -INFINITY
    for _attempt in range(2):
        memset(t.work, 0, z.g * sizeof(double))
        centre = rounding = 0
        for k in range(z.n):
            if direction[k] != 0:
                add_scaled(t.work, direction[k], row(z, k), z.g)
                centre += direction[k] * z.offset[k]
                rounding += fabs(direction[k]) * (z.slack[k] + 1e-11 * z.size[k])
        spread = norm1(t.work, z.g)
        set_objective(t, t.work)
        outcome = optimise(t, enough - centre, iterations)
        if outcome == INFEASIBLE and proves_empty(z, t):
            return EMPTY
        read_multipliers(t, t.reduced, 1)
        bound[0] = larger(certify(z, direction, t.multipliers, t.work), bound[0])
        if outcome == SOLVED and bound[0] >= centre + t.objective - 1e-7 * spread - rounding - TINY:
            return SOLVED
        # A tableau that was carried over may have lost its accuracy.
        start_tableau(t, z, NULL)
    bound[0] = larger(unconstrained_bound(z, direction, t.work), bound[0])
    return STALLED
