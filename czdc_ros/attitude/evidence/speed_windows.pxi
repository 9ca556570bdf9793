# The cones of windows with flat weights.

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
    cdef Vec velocity, change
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
        velocity = start.velocity
        change = scaled(plus(end.velocity, velocity, -1), 1 / b.length)
        for k in range(3):
            accumulate(&sums.axes[k], b.axes[k], b.axes_moment[k], age, velocity, change)
        for k in range(9):
            accumulate(&sums.gain[k], b.gain[k], b.gain_moment[k], age, velocity, change)
        accumulate(&sums.removed, b.removed, b.removed_moment, age, velocity, change)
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


cdef struct Constant:
    # A constant x of the gyro moves m by `effect` x, and adds `late` x to the integral of s e.
    Vec[3] effect, late


cdef Constant constant_of(const Sum* sums, Vec up, double length, double gravity) noexcept:
    cdef Constant c
    cdef int k
    for k in range(3):
        c.effect[k] = weighted(&sums[k], up, length, gravity)
        c.late[k] = plus(sums[k].plain, sums[k].aged, -1 / length)
    return c


cdef double bias_with_remainder(const Constant* c, Vec removed, const Bias* bias, bint by_box,
                                double share, Vec up, Limits limits) noexcept:
    """Bound the effect of the bias about the guess, plus `share` times its late sum along `up`."""
    cdef Vec row = along_each(c.late, up), corner
    cdef double known = dot(row, bias.middle) * by_box - dot(removed, up), largest = 0
    cdef double in_ball = across_and_along(c.effect, row, share, up)
    in_ball = in_ball * (bias.radius if by_box else limits.bias_bound) + share * fabs(known)
    cdef int k
    for k in range(8 if by_box else 0):
        corner = corner_of(bias, k)
        largest = max(
            largest,
            norm(across(combined(c.effect, corner), up)) + share * fabs(dot(row, corner) + known),
        )
    return min(largest, in_ball) if by_box else in_ball


cdef speed_window(const Block* rows, Py_ssize_t count, const Sums* sums, const Bias* bias,
                  Limits limits, double usable_from):
    """m is linear in the bias b about a guess `up`: m + removed = u + effect b + the rest."""
    cdef double length = rows[count].time - rows[0].time, g = limits.gravity
    cdef double unit = 1 / (g * length)
    cdef End start = end_of(&rows[0], limits, usable_from)
    cdef End end = end_of(&rows[count], limits, usable_from)
    cdef Vec mean = scaled(plus(plus(sums.force, end.velocity, -1), start.velocity, 1), unit)
    cdef Vec seen, up, unbiased = mean
    cdef Constant by_bias
    cdef double unknown_bias, stated
    cdef bint by_box
    cdef int j, k
    for j in range(3):
        if not norm(unbiased) > 0.1:
            return None
        up = scaled(unbiased, 1 / norm(unbiased))
        by_bias = constant_of(sums.axes, up, length, g)
        unknown_bias = bias_across(by_bias.effect, bias, up)
        stated = limits.bias_bound * largest_across(by_bias.effect, up)
        by_box, unknown_bias = unknown_bias < stated, min(unknown_bias, stated)
        seen = plus(mean, weighted(&sums.removed, up, length, g), 1)
        unbiased = plus(seen, combined(by_bias.effect, bias.middle), -by_box)
    cdef Weighted w = weigh(rows, count, up, bias, limits, usable_from)

    cdef double speed = (start.error + end.error) * unit
    cdef double delay = delay_error(&rows[0], start, up, w.drift, limits)
    delay = (delay + delay_error(&rows[count], end, up, 0, limits)) * unit
    cdef Vec[3] axes = [sums.axes[0].plain, sums.axes[1].plain, sums.axes[2].plain]
    cdef double offset = limits.offset * largest_across(axes, up) * unit
    cdef double scale = limits.scale_error(sums.size, length) * unit
    cdef double force_noise = limits.force_noise * sqrt(length) * unit
    cdef double sampling = (norm(across(sums.sampling, up)) + sums.force_error) * unit
    cdef double noise = limits.gyro_noise(w.weight, w.squared)
    cdef double wander = limits.bias_drift * length * w.weight

    # The integral of s times the structured error, across `up` and along it.
    cdef Vec removed = plus(sums.removed.plain, sums.removed.aged, -1 / length)
    cdef double sideways = turned_across(by_bias.late, removed, bias, up, limits)
    cdef double bias_upright = turned_along(by_bias.late, removed, bias, up, limits)
    cdef double upright = bias_upright, gain = 0
    cdef Constant[3] by_gain
    for j in range(3):
        by_gain[j] = constant_of(&sums.gain[3 * j], up, length, g)
        gain += limits.gain * largest_across(by_gain[j].effect, up)
        sideways += limits.gain * largest_across(by_gain[j].late, up)
        upright += limits.gain * norm(along_each(by_gain[j].late, up))

    # V / (g T) is exact at any g, but the terms in u grow with true gravity.
    cdef double heavier = 1 + 2.02 * GRAVITY_TOLERANCE
    cdef double remainder = heavier * w.remainder + (heavier - 1) * w.late_drift + ROUNDING
    cdef double slope = w.slope + (start.measured + end.measured) * limits.delay / length
    slope, sideways = heavier * slope, heavier * sideways

    # Along `up`, m is the cosine but for these, which shows that the angle is acute.
    cdef double along = speed + delay + scale + force_noise + remainder + w.moving
    along += (limits.offset * length + norm(sums.sampling) + sums.force_error) * unit
    cdef double turning = sideways + heavier * (w.free + noise + wander + w.moving)
    if not dot(mean, up) > along + 2 * slope + turning:
        return None

    # That integral x (u(now) - up) has its upright part times the sine across `up`, and its
    # sideways part times 1 - cos. So sin <= fixed + factor sin, with a factor that grows with it.
    cdef double plain = speed + delay + offset + scale + force_noise + sampling
    plain += noise + wander + w.free + remainder
    cdef double off_axis = norm(across(unbiased, up)), angle = M_PI / 2, factor
    cdef double fixed = plain + gain + unknown_bias + off_axis
    for k in range(2):
        factor = heavier * upright + sideways * tan(angle / 2) + slope / cos(angle / 2)
        if not fixed < 0.95 * (1 - factor):
            return None
        angle = asin(fixed / (1 - factor))
    # Any bound on the angle gives a better one, in which no constant counts twice.
    cdef double share, rest, sine
    for k in range(3):
        share = heavier * sin(angle)
        rest = plain + sideways * (1 - cos(angle)) + slope * 2 * sin(angle / 2)
        for j in range(3):
            rest += limits.gain * across_and_along(
                by_gain[j].effect, along_each(by_gain[j].late, up), share, up
            )
        sine = bias_with_remainder(&by_bias, removed, bias, by_box, share, up, limits)
        angle = asin(min(rest + sine + off_axis, sin(angle)))

    along += slope * angle + turning * sin(angle)
    cdef bint fits = cos(angle) - along <= dot(mean, up) <= heavier + along
    # A strip must also allow for heavier gravity in the part of up that lies across the axis.
    rest += share * bias_upright + (heavier - 1) * sin(angle)
    cdef double measured = (start.error * start.measured + end.error * end.measured) * unit
    terms = (
        measured, delay, speed - measured, 0.0, offset, scale, force_noise, unknown_bias, wander,
        gain, noise, w.free, sampling,
    )
    return (
        length, vec_tuple(up), angle, start.measured or end.measured, fits, terms, vec_tuple(seen),
        [vec_tuple(by_bias.effect[k]) for k in range(3)], rest,
    )
