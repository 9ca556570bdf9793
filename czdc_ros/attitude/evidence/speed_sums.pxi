# The sums of a window with flat weights, whose ends have a velocity or at least a top speed.

cdef struct End:
    Vec velocity
    double error  # infinite if nothing is known
    bint measured


cdef struct Sum:
    Vec plain, aged, moved  # the integrals of x, of x times its age, and of V x x


cdef struct Sums:
    Vec force, sampling
    Sum[3] axes
    Sum[9] gain
    Sum removed
    double size, force_error


cdef inline End end_of(const Block* b, Limits limits, double usable_from) noexcept:
    cdef End end
    end.measured = b.time >= usable_from and b.velocity_error < INFINITY
    if end.measured:
        end.velocity, end.error = plus(b.lever, b.velocity, 1), b.velocity_error
    else:
        end.velocity, end.error = b.lever, limits.max_speed if limits.max_speed else INFINITY
    end.error += b.lever_error
    return end


cdef inline void accumulate(Sum* total, Vec x, Vec moment, double age, Vec velocity,
                            Vec change) noexcept:
    """V starts at `velocity`, and has this `change` each second."""
    total.plain = plus(total.plain, x, 1)
    total.aged = plus(plus(total.aged, x, age), moment, -1)
    total.moved = plus(plus(total.moved, cross(velocity, x), 1), cross(change, moment), 1)


cdef inline Vec weighted(const Sum* total, Vec up, double length, double gravity) noexcept:
    """The integral of (s up + V / (g T)) x x."""
    return plus(cross(up, plus(total.plain, total.aged, -1 / length)), total.moved,
                1 / (gravity * length))


cdef inline double stamp_error(const Block* b, End end, Limits limits) noexcept:
    """Bound the change of a velocity within its stamp's error, whatever up is."""
    cdef double force = norm(b.near_force) + b.near_radius
    force += limits.offset + limits.scale_error(force, 1) + 2 * limits.gravity
    return end.measured * limits.delay * (force + b.near_rate * (norm(end.velocity) + end.error))


cdef double velocity_spread(const Block* b, End start, End end, Limits limits) noexcept:
    """Bound how far V is, within a block, from the line between its measured ends.

    V strays from the line between its true ends as the integral of V' does, and V' is the measured
    force but for that one's error, the turning of up, and e x V. The sums take V at the middle of
    each interval.
    """
    cdef double spread = max(
        start.error + stamp_error(b - 1, start, limits), end.error + stamp_error(b, end, limits)
    )
    spread += b.wiggle + limits.force_error(b) + limits.gravity * b.drift * b.length
    spread += norm(plus(end.velocity, start.velocity, -1)) * min(b.interval / b.length, 1) / 2
    spread += b.drift * max(norm(start.velocity), norm(end.velocity))
    return spread / (1 - b.drift)


cdef double delay_error(const Block* b, End end, Vec up, double drift, Limits limits) noexcept:
    """The change of a velocity within its stamp's error, but for the part that up's error adds."""
    if not (end.measured and limits.delay):
        return 0
    cdef double force = norm(b.near_force) + b.near_radius
    cdef double change = norm(plus(b.near_force, up, -limits.gravity)) + b.near_radius
    change += limits.offset + limits.scale_error(force, 1)
    change += limits.gravity * (drift + b.near_rate * limits.delay + 2 * GRAVITY_TOLERANCE)
    change += b.near_rate * (norm(end.velocity) + end.error)
    return limits.delay * change + limits.force_noise * sqrt(limits.delay)


cdef struct Weighted:
    double free, weight, squared  # the integrals of the free error, 1 and 1, by the weight's norm
    double remainder, slope  # further terms of at most remainder + slope |u(now) - up|
    double drift, late_drift  # the integrals of |e|, and of s |e|
    double moving  # and of |e| |V| / (g T)


cdef Weighted weigh(const Block* rows, Py_ssize_t count, Vec up, const Bias* bias, Limits limits,
                    double usable_from) noexcept:
    """Weigh e by s up + v, with v the line of V / (g T), and bound what the true weight adds.

    The weight's norm is convex in time, so a block's ends bound it in between. V's distance from
    its line meets the whole error. The distance d of u from `up` meets the structured error through
    s d, here from u(now) only. For the other errors the weight's norm n alone matters, which d
    raises by at most s d, and by s d |v| / n as s u keeps its length.
    """
    cdef Weighted w = Weighted(0, 0, 0, 0, 0, 0, 0, 0)
    cdef double length = rows[count].time - rows[0].time, unit = 1 / (limits.gravity * length)
    cdef double s, before, after, late, away, per_chord, others, least, share
    cdef End start, end = end_of(&rows[count], limits, usable_from)
    cdef const Block* b
    cdef Wander wander
    cdef double speed
    cdef Py_ssize_t n
    memset(&wander, 0, sizeof(Wander))
    for n in range(count, 0, -1):
        b, start = &rows[n], end_of(&rows[n - 1], limits, usable_from)
        speed = max(norm(start.velocity), norm(end.velocity)) * unit
        s = (b.time - rows[0].time) / length
        before = norm(plus(scaled(start.velocity, unit), up, s - b.length / length))
        after = norm(plus(scaled(end.velocity, unit), up, s))
        late = b.free_moment / b.length
        w.free += (b.free - late) * before + late * after + b.lost * max(before, after)
        # An error that varies within an interval is summed with the weight of its middle.
        w.free += b.drift * b.interval / (2 * length)
        w.weight += b.length * (before + after) / 2
        w.squared += b.length * (before * before + after * after) / 2
        w.remainder += b.drift * velocity_spread(b, start, end, limits) * unit
        away = wander_in(&wander, b, up, bias, limits, length, &per_chord)
        others = b.free + b.lost + (limits.noise_bound + limits.bias_drift * length) * b.length
        least = after - b.length / length - norm(plus(end.velocity, start.velocity, -1)) * unit
        share = min(speed / max(least, 1e-9), 1)
        others *= s * share
        w.remainder += (s * limits.structured(b) + others) * away
        w.slope += (s * limits.structured(b) + others) * per_chord + others
        w.drift, w.late_drift = w.drift + b.drift, w.late_drift + s * b.drift
        w.moving += b.drift * speed
        end = start
    return w
