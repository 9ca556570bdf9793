# Choosing the factors to eliminate by what they cost in given directions. A choice affects
# tightness only.
#
# A survey keeps the optimal tableau of each direction's LP. A factor that is basic in all of them
# can go at no cost. For any other, one ratio test gives a lower bound of the cost, and a few dual
# pivots with its box opened give the cost itself; only factors that could win are priced so.

cdef double OPEN = 1e6
# A factor is priced only if its lower bound is under this share of the best price so far.
cdef double WORTH_PRICING = 0.3


cdef struct Survey:
    int count
    size_t length    # of one tableau
    double* weights  # one over the set's width in each direction
    char* tableaus   # `count` of them, and one to try things on


cdef Survey* new_survey(int count, size_t length) except NULL:
    cdef Survey* s = <Survey*>malloc(sizeof(Survey) + count * sizeof(double) + (count + 1) * length)
    if s == NULL:
        raise MemoryError()
    s.count, s.length = count, length
    s.weights = <double*>(s + 1)
    s.tableaus = <char*>(s.weights + count)
    return s


cdef inline Tableau* surveyed(const Survey* s, int k) noexcept nogil:
    return <Tableau*>(s.tableaus + k * s.length)


cdef inline double nearness(double value) noexcept nogil:
    """A tiny cost that ranks the factors that are free now by how close to their bounds they are."""
    return 1e-6 / (1.05 - smaller(fabs(value), 1))


cdef void estimate_costs(const Survey* s, double* cost) noexcept nogil:
    """Bound each factor's cost from below."""
    cdef int i, j, k, g = surveyed(s, 0).g
    cdef double up, down, entry
    cdef Tableau* t
    cdef double* speed = surveyed(s, 0).work
    cdef const double* own
    memset(cost, 0, g * sizeof(double))
    for k in range(s.count):
        t = surveyed(s, k)
        for j in range(g):
            speed[j] = 1 / OPEN
        for i in range(t.m):
            own = entries(t, i)
            up = 1 / larger(t.limit[i] - t.values[i], 1e-9)
            down = -1 / larger(t.limit[i] + t.values[i], 1e-9)
            for j in range(g):
                entry = own[j] * t.at[j]
                speed[j] = larger(speed[j], larger(entry * up, entry * down))
            if t.basic[i] < g:
                cost[t.basic[i]] += nearness(t.values[i])
        for j in range(g):
            if t.nonbasic[j] < g:
                cost[t.nonbasic[j]] += s.weights[k] * fabs(t.reduced[j]) / speed[j] + nearness(1)


cdef double open_factor(Survey* s, int factor, bint keep, double give_up) noexcept nogil:
    """Return what opening a factor's box adds to the widths; with `keep` it stays open."""
    cdef int i, j, k
    cdef double before, cost = 0
    cdef Tableau* t
    for k in range(s.count):
        t = surveyed(s, k)
        i = position(t.basic, t.m, factor)
        if i >= 0:
            cost += nearness(t.values[i])
            if keep:
                t.limit[i] = OPEN
            continue
        if not keep:
            copy_tableau(surveyed(s, s.count), t)
            t = surveyed(s, s.count)
        j, before = position(t.nonbasic, t.g, factor), t.objective
        t.reach[j] = OPEN
        t.at[j] *= OPEN
        optimise(t, INFINITY, 4 * t.m + 8)
        j = position(t.nonbasic, t.g, factor)
        cost += s.weights[k] * larger(before - t.objective, 0) + nearness(1)
        if not keep and (cost > give_up or (j >= 0 and s.weights[k] * fabs(t.reduced[j]) > 1e-13)):
            return INFINITY
    return cost


cdef inline int position(const int* items, int count, int wanted) noexcept nogil:
    cdef int k
    for k in range(count):
        if items[k] == wanted:
            return k
    return -1


cdef bint eliminate_by_survey(Lifted* z, int keep, Survey* s, double* cost) noexcept nogil:
    """Eliminate the cheapest factors down to `keep` constraints, as far as any is usable.

    False if the set is proven empty. `cost` holds g doubles.
    """
    cdef int j, candidate, best
    cdef double price, least
    while z.m > keep:
        estimate_costs(s, cost)
        best, least = -1, INFINITY
        while True:
            candidate = 0
            for j in range(z.g):
                candidate = j if cost[j] < cost[candidate] else candidate
            if z.g == 0 or not cost[candidate] < WORTH_PRICING * least:
                break
            cost[candidate] = INFINITY
            if best_pivot_row(z, candidate) >= 0:
                price = open_factor(s, candidate, False, least)
                if price < least:
                    best, least = candidate, price
        if best < 0:
            break
        eliminate(z, best)
        if not drop_null_rows(z):
            return False
        if z.m > keep:
            open_factor(s, best, True, INFINITY)
    return True
