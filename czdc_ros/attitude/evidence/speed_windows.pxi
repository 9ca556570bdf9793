# Windows with flat weights, whose ends have a velocity or at least a top speed.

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


cdef inline void accumulate(Sum* total, Vec x, Vec moment, double age, Vec velocity) noexcept:
    total.plain = plus(total.plain, x, 1)
    total.aged = plus(plus(total.aged, x, age), moment, -1)
    total.moved = plus(total.moved, cross(velocity, x), 1)


cdef inline Vec weighted(const Sum* total, Vec up, double length, double gravity) noexcept:
    """The integral of (s up + V / (g T)) x x."""
    return plus(cross(up, plus(total.plain, total.aged, -1 / length)), total.moved,
                1 / (gravity * length))


cdef double velocity_spread(const Block* b, End start, End end, Limits limits) noexcept:
    """Bound how far V is, within a block, from the mean of its ends.

    V strays from the line between its true ends as the integral of V' does, and V' is the measured
    force but for that one's error, the turning of up, and e x V.
    """
    cdef double spread = norm(plus(end.velocity, start.velocity, -1)) / 2 + b.wiggle
    spread += max(start.error, end.error) + 2 * limits.force_error(b)
    spread += 2 * limits.gravity * b.drift * b.length
    spread += b.drift * norm(plus(end.velocity, start.velocity, 1)) / 2
    if limits.delay:
        spread += limits.delay * (norm(b.near_force) + b.near_radius + 2 * limits.gravity)
        spread += limits.delay * b.near_rate * norm(end.velocity)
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


def speed_windows(const double[:, ::1] table, Limits limits not None, double usable_from, box):
    """Return the fields of inertial.Window for each length that gives a cone.

    Velocities count from the time `usable_from` on. `box` holds the bias now.
    """
    cdef const Block* rows = rows_of(table)
    cdef Py_ssize_t last = table.shape[0] - 1, n
    cdef Bias bias = bias_in(box, limits)
    cdef Sums sums
    cdef End start, end = end_of(&rows[last], limits, usable_from)
    cdef const Block* b
    cdef Vec velocity
    cdef double age, due = SHORTEST
    cdef bint is_last
    cdef int k
    cdef list windows = []
    memset(&sums, 0, sizeof(Sums))
    for n in range(last, 0, -1):
        b, start = &rows[n], end_of(&rows[n - 1], limits, usable_from)
        age = rows[last].time - rows[n - 1].time
        if start.error + end.error == INFINITY or b.drift > 0.5 or age > LONGEST:
            break
        velocity = scaled(plus(start.velocity, end.velocity, 1), 0.5)
        for k in range(3):
            accumulate(&sums.axes[k], b.axes[k], b.axes_moment[k], age, velocity)
        for k in range(9):
            accumulate(&sums.gain[k], b.gain[k], b.gain_moment[k], age, velocity)
        accumulate(&sums.removed, b.removed, b.removed_moment, age, velocity)
        sums.force, sums.sampling = plus(sums.force, b.force, 1), plus(sums.sampling, b.sampling, 1)
        sums.size, sums.force_error = sums.size + b.size, sums.force_error + b.force_error
        is_last = n == 1 or end_of(&rows[n - 2], limits, usable_from).measured != start.measured
        if age >= due or (is_last and age >= SHORTEST):
            due = age * RATIO
            window = speed_window(&rows[n - 1], last - n + 1, &sums, &bias, limits, usable_from)
            if window is not None:
                windows.append(window)
        end = start
    return windows


cdef struct Weighted:
    double free, weight, squared  # the integrals of the free error, 1 and 1, by the weight's norm
    double late_free  # of the free error by s
    double remainder, slope  # bilinear terms of at most remainder + slope |u(now) - up|
    double drift, moving  # the integrals of |e| and of |e| |V| / (g T)


cdef Weighted weigh(const Block* rows, Py_ssize_t count, Vec up, const Bias* bias, Limits limits,
                    double usable_from) noexcept:
    """The norm of s up + V / (g T) is convex in s, so a block's ends bound it in between.

    The remainder has e times V's distance from its block's mean, and e times s (u - u(now)). That
    distance is the integral of e x u since, which splits into e x up and a bilinear part again.
    """
    cdef Weighted w = Weighted(0, 0, 0, 0, 0, 0, 0, 0)
    cdef double length = rows[count].time - rows[0].time, unit = 1 / (limits.gravity * length)
    cdef double s, before, after, late, net = 0, away, bilinear = 0
    cdef End start, end = end_of(&rows[count], limits, usable_from)
    cdef const Block* b
    cdef Block since
    cdef Vec velocity
    cdef Py_ssize_t n
    memset(&since, 0, sizeof(Block))
    for n in range(count, 0, -1):
        b, start = &rows[n], end_of(&rows[n - 1], limits, usable_from)
        velocity = scaled(plus(start.velocity, end.velocity, 1), unit / 2)
        s = (b.time - rows[0].time) / length
        before = norm(plus(velocity, up, s - b.length / length))
        after = norm(plus(velocity, up, s))
        late = b.free_moment / b.length
        w.free += (b.free - late) * before + late * after + b.lost * max(before, after)
        # An error that varies within an interval is summed with the weight of its middle.
        w.free += b.drift * b.interval / (2 * length)
        w.late_free += (b.free + b.lost) * s + b.drift * b.interval / (2 * length)
        w.weight += b.length * (before + after) / 2
        w.squared += b.length * (before * before + after * after) / 2
        w.moving += b.drift * norm(velocity)
        w.remainder += b.drift * velocity_spread(b, start, end, limits) * unit
        # At this block's end, |u - u(now)| is at most the drift, or net + bilinear + drift
        # |u(now) - up|. The first serves unless it is clearly worse.
        away = net + bilinear
        if away > 0.8 * w.drift:
            w.remainder += b.drift * s * (w.drift + b.drift / 2)
        else:
            w.remainder += b.drift * s * (away + b.drift / 2)
            w.slope += b.drift * s * w.drift
        w.drift += b.drift
        bilinear += b.drift * (w.drift - b.drift / 2)
        merge(&since, b)
        net = turn_across(&since, up, bias, limits, length)
        end = start
    return w


cdef Vec late_error(const Sums* sums, Vec up, double length, const Bias* bias, Limits limits,
                    double free) noexcept:
    """Bound the integral of s e: in x its part across `up`, and in y its part along it."""
    cdef Vec[3] columns
    cdef Vec known, row
    cdef double common = free + limits.gyro_noise(length / 2, length / 3)
    common += limits.bias_drift * length * length / 2
    cdef Vec bound = vec(common, common, 0)
    cdef int j, k
    for j in range(3):
        for k in range(3):
            columns[k] = plus(sums.gain[3 * j + k].plain, sums.gain[3 * j + k].aged, -1 / length)
        bound.x += limits.gain * largest_across(columns, up)
        bound.y += limits.gain * norm(along_each(columns, up))
    for k in range(3):
        columns[k] = plus(sums.axes[k].plain, sums.axes[k].aged, -1 / length)
    known = plus(sums.removed.plain, sums.removed.aged, -1 / length)
    bound.x += turned_across(columns, known, bias, up, limits)
    bound.y += turned_along(columns, known, bias, up, limits)
    return bound


cdef speed_window(const Block* rows, Py_ssize_t count, const Sums* sums, const Bias* bias,
                  Limits limits, double usable_from):
    """m is linear in the bias b about a guess `up`: m + removed = u + effect b + the rest."""
    cdef double length = rows[count].time - rows[0].time, g = limits.gravity
    cdef double unit = 1 / (g * length)
    cdef End start = end_of(&rows[0], limits, usable_from)
    cdef End end = end_of(&rows[count], limits, usable_from)
    cdef Vec mean = scaled(plus(plus(sums.force, end.velocity, -1), start.velocity, 1), unit)
    cdef Vec seen, up, unbiased = mean, guess = bias.middle
    cdef Vec[3] effect, columns
    cdef double unknown_bias, stated
    cdef int j, k
    for j in range(3):
        if not norm(unbiased) > 0.1:
            return None
        up = scaled(unbiased, 1 / norm(unbiased))
        for k in range(3):
            effect[k] = weighted(&sums.axes[k], up, length, g)
        unknown_bias, guess = bias_across(effect, bias, up), bias.middle
        stated = limits.bias_bound * largest_across(effect, up)
        if stated <= unknown_bias:
            unknown_bias, guess = stated, vec(0, 0, 0)
        seen = plus(mean, weighted(&sums.removed, up, length, g), 1)
        unbiased = plus(seen, combined(effect, guess), -1)
    cdef Weighted w = weigh(rows, count, up, bias, limits, usable_from)

    cdef double speed = (start.error + end.error) * unit
    cdef double delay = delay_error(&rows[0], start, up, w.drift, limits)
    delay = (delay + delay_error(&rows[count], end, up, 0, limits)) * unit
    for k in range(3):
        columns[k] = sums.axes[k].plain
    cdef double offset = limits.offset * largest_across(columns, up) * unit
    cdef double scale = limits.scale_error(sums.size, length) * unit
    cdef double force_noise = limits.force_noise * sqrt(length) * unit
    cdef double sampling = (norm(across(sums.sampling, up)) + sums.force_error) * unit
    cdef double gain = 0
    for j in range(3):
        for k in range(3):
            columns[k] = weighted(&sums.gain[3 * j + k], up, length, g)
        gain += limits.gain * largest_across(columns, up)
    cdef double noise = limits.gyro_noise(w.weight, w.squared)
    cdef double wander = limits.bias_drift * length * w.weight
    # V / (g T) is exact at any g, but the terms in u grow with true gravity.
    cdef double heavier = 1 + 2.02 * GRAVITY_TOLERANCE
    cdef Vec late = late_error(sums, up, length, bias, limits, w.late_free)
    cdef double remainder = heavier * w.remainder + (heavier - 1) * late.x + ROUNDING
    cdef double slope = w.slope + (start.measured + end.measured) * limits.delay / length

    # Along `up`, m is the cosine but for these, which shows that the angle is acute.
    cdef double along = speed + delay + scale + force_noise + remainder + w.moving
    along += (limits.offset * length + norm(sums.sampling) + sums.force_error) * unit
    if not dot(mean, up) > along + heavier * (2 * slope + late.x):
        return None
    # (The integral of s e) x (u(now) - up) has e's part along `up` times the sine across it, and
    # the rest times 1 - cos. So sin <= fixed + factor sin, with the factor growing with the angle.
    cdef double rest = speed + delay + offset + scale + force_noise + sampling
    rest += gain + noise + wander + w.free + remainder
    cdef double fixed = rest + unknown_bias + norm(across(unbiased, up)), angle = M_PI / 2, factor
    for k in range(4):
        factor = heavier * (late.y + late.x * tan(angle / 2) + slope / cos(angle / 2))
        if not fixed < 0.95 * (1 - factor):
            return None
        angle = asin(fixed / (1 - factor))
    cdef double bilinear = factor * sin(angle)
    along += heavier * (slope * angle + late.x * sin(angle))
    cdef bint fits = cos(angle) - along <= dot(mean, up) <= heavier + along
    cdef double measured = (start.error * start.measured + end.error * end.measured) * unit
    terms = (
        measured, delay, speed - measured, 0.0, offset, scale, force_noise, unknown_bias, wander,
        gain, noise, w.free, sampling,
    )
    return (
        length, vec_tuple(up), angle, start.measured or end.measured, fits, terms, vec_tuple(seen),
        (vec_tuple(effect[0]), vec_tuple(effect[1]), vec_tuple(effect[2])), rest + bilinear,
    )
