# Bounds on integrals of the gyro's error. Its structured part, from the constant bias and gain, may
# cancel in them. The rest, the free error and the noise, cannot.

cdef struct Bias:
    Vec middle, half  # of a box that holds the bias
    double radius  # of a ball about that middle which does too


cdef Bias bias_in(box, Limits limits) except *:
    cdef Vec low = as_vec(box.low), high = as_vec(box.high)
    return Bias(
        scaled(plus(high, low, 1), 0.5), scaled(plus(high, low, -1), 0.5),
        box.radius(limits.bias_bound),
    )


cdef inline Vec along_each(const Vec* columns, Vec up) noexcept:
    return vec(dot(columns[0], up), dot(columns[1], up), dot(columns[2], up))


cdef inline Vec corner_of(const Bias* bias, int k) noexcept:
    """From the middle; the corners 4 to 7 have a positive z."""
    cdef Vec h = bias.half
    return vec(h.x if k & 1 else -h.x, h.y if k & 2 else -h.y, h.z if k & 4 else -h.z)


cdef double bias_across(const Vec* columns, const Bias* bias, Vec up) noexcept:
    """Bound a matrix times the bias' offset from its middle. A norm is largest at a corner."""
    cdef double largest = 0
    cdef Vec corner
    cdef int k
    for k in range(4):
        corner = corner_of(bias, k)
        largest = max(largest, norm(across(combined(columns, corner), up)))
    return min(largest, bias.radius * largest_across(columns, up))


cdef double turned_across(const Vec* axes, Vec removed, const Bias* bias, Vec up,
                          Limits limits) noexcept:
    """Bound `axes` times the bias, less what was `removed` of it, by the box or the stated ball."""
    cdef Vec known = plus(combined(axes, bias.middle), removed, -1)
    return min(
        norm(across(known, up)) + bias_across(axes, bias, up),
        norm(across(removed, up)) + limits.bias_bound * largest_across(axes, up),
    )


cdef double turned_along(const Vec* axes, Vec removed, const Bias* bias, Vec up,
                         Limits limits) noexcept:
    cdef Vec row = along_each(axes, up), size = vec(fabs(row.x), fabs(row.y), fabs(row.z))
    cdef double unknown = min(dot(size, bias.half), bias.radius * norm(row))
    return min(
        fabs(dot(row, bias.middle) - dot(removed, up)) + unknown,
        fabs(dot(removed, up)) + limits.bias_bound * norm(row),
    )


cdef inline void merge(Block* total, const Block* b) noexcept:
    """Add a block's plain sums; its loss counts as free."""
    cdef int k
    for k in range(3):
        total.axes[k] = plus(total.axes[k], b.axes[k], 1)
    for k in range(9):
        total.gain[k] = plus(total.gain[k], b.gain[k], 1)
    total.force, total.removed = plus(total.force, b.force, 1), plus(total.removed, b.removed, 1)
    total.angle, total.offset = plus(total.angle, b.angle, 1), plus(total.offset, b.offset, 1)
    total.length, total.drift = total.length + b.length, total.drift + b.drift
    total.free, total.lost = total.free + b.free + b.lost, total.lost + b.lost
    total.travel, total.constant = total.travel + b.travel, total.constant + b.constant


cdef inline double unstructured(const Block* b, Limits limits, double age) noexcept:
    """The free error, the noise, and the bias' distance from its value up to `age` away."""
    return b.free + limits.gyro_noise(b.length, b.length) + limits.bias_drift * age * b.length


cdef double gain_across(const Block* b, Vec up, Limits limits) noexcept:
    cdef double total = 0
    cdef int j
    for j in range(3):
        total += largest_across(&b.gain[3 * j], up)
    return limits.gain * total


cdef double turn_across(const Block* b, Vec up, const Bias* bias, Limits limits,
                        double age) noexcept:
    """Bound the integral of e across `up`."""
    cdef double by_bias = turned_across(b.axes, b.removed, bias, up, limits)
    return by_bias + gain_across(b, up, limits) + unstructured(b, limits, age)


cdef double across_and_along(const Vec* columns, Vec row, double share, Vec up) noexcept:
    """Bound |matrix x| across `up` plus `share` |row . x| for a unit x, which cannot serve both.

    That is the largest |matrix' d + share row| over unit d across `up`; expand its square.
    """
    cdef double largest = largest_across(columns, up)
    cdef double mixed = 2 * share * norm(across(combined(columns, row), up))
    return sqrt(largest * largest + mixed + share * share * dot(row, row))


cdef struct Wander:
    # Over some blocks, going away from a time t, with `up` any axis.
    Block since
    double bilinear  # the integral of |e| |u - u(t)|


cdef inline double wander_in(Wander* w, const Block* b, Vec up, const Bias* bias, Limits limits,
                             double age, double* per_chord) noexcept:
    """Add a block, and bound |u - u(t)| in it by the result + per_chord |u(t) - up|.

    The distance is at most the drift. It is also the integral of e x u, which is that of e x up, of
    e x (u(t) - up) and of e x (u - u(t)); this serves where it is clearly smaller.
    """
    cdef double drift = w.since.drift
    cdef double away = turn_across(&w.since, up, bias, limits, age) + w.bilinear
    per_chord[0] = drift
    if away > 0.8 * drift:
        away, per_chord[0] = drift, 0
    w.bilinear += b.drift * (drift + b.drift / 2)
    merge(&w.since, b)
    return away + b.drift
