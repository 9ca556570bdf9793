# What the gyro alone does to up and to the heading over some blocks.

cdef Block merged(const Block* rows, Py_ssize_t count) noexcept:
    """The plain sums over the blocks after the first."""
    cdef Block total
    cdef Py_ssize_t n
    memset(&total, 0, sizeof(Block))
    for n in range(1, count):
        merge(&total, &rows[n])
    return total


def carry_up(const double[:, ::1] table, Limits limits not None, axis, double angle, box):
    """Return the fields of inertial.Carry, for a first u within `angle` of `axis` and b in `box`.

    Of the structured error, the integral of e x u is that of e x axis, of e x (first u - axis) and
    of e x (u - first u). The other errors move u by no more than their size, across itself.
    """
    cdef const Block* rows = rows_of(table)
    cdef Vec up = as_vec(axis)
    cdef Bias bias = bias_in(box, limits)
    cdef double length = rows[table.shape[0] - 1].time - rows[0].time
    cdef double second = ROUNDING, away, per_chord, sine = sin(min(angle, M_PI / 2))
    cdef Wander wander
    cdef Py_ssize_t n
    memset(&wander, 0, sizeof(Wander))
    for n in range(1, table.shape[0]):
        away = wander_in(&wander, &rows[n], up, &bias, limits, length, &per_chord)
        second += limits.structured(&rows[n]) * (away + per_chord * angle)
    cdef const Block* b = &wander.since
    cdef double gain = gain_across(b, up, limits), others = unstructured(b, limits, length)
    cdef double sideways = turned_across(b.axes, b.removed, &bias, up, limits) + gain
    cdef double upright = turned_along(b.axes, b.removed, &bias, up, limits)
    for n in range(3):
        upright += limits.gain * norm(along_each(&b.gain[3 * n], up))
    return (
        [vec_tuple(cross(b.axes[n], up)) for n in range(3)],
        vec_tuple(cross(up, b.removed)),
        [vec_tuple(cross(b.gain[n], up)) for n in range(9)],
        gain,
        others + upright * sine + sideways * (1 - cos(min(angle, M_PI))) + second,
        sideways * sine + others * min(angle + b.drift, 1) + second,
    )


def carry_heading(const double[:, ::1] table, axis):
    """The integral of e . axis is bias . b - removed + the sum of gain[j] . K_j + a free part.

    Returns `bias`, `removed`, the nine `gain`, the bound on the free part, and the drift.
    """
    cdef Block b = merged(rows_of(table), table.shape[0])
    cdef Vec up = as_vec(axis)
    return (
        (dot(b.axes[0], up), dot(b.axes[1], up), dot(b.axes[2], up)), dot(b.removed, up),
        [dot(b.gain[k], up) for k in range(9)], b.free + ROUNDING * b.drift, b.drift,
    )


def end_of_block(const double[:, ::1] table):
    """Return the time, the frame's orientation and its drift at the table's end."""
    cdef const Block* b = &rows_of(table)[table.shape[0] - 1]
    return b.time, quat_tuple(b.frame), b.end_drift


def readings(const double[:, ::1] table):
    """Return the length, the integrals of the gyro's reading and of its norm, and the loss."""
    cdef Block b = merged(rows_of(table), table.shape[0])
    return b.length, vec_tuple(plus(b.angle, b.offset, 1)), b.travel + norm(b.offset), b.lost


def motion(const double[:, ::1] table):
    """Return a block for trust.bias, and the change of the measured velocity, or None."""
    cdef const Block* first = rows_of(table)
    cdef const Block* last = &first[table.shape[0] - 1]
    cdef Block b = merged(first, table.shape[0])
    cdef Vec force = plus(plus(b.force, last.lever, -1), first.lever, 1)
    block = block_tuple(b.length, force, b.axes, b.angle, b.offset, b.travel, b.drift)
    if first.velocity_error + last.velocity_error == INFINITY:
        return block, None
    return block, vec_tuple(plus(last.velocity, first.velocity, -1))
