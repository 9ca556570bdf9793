# What the gyro alone does to up and to the heading over some blocks.

cdef Block merged(const Block* rows, Py_ssize_t count) noexcept:
    """The plain sums over the blocks after the first."""
    cdef Block total
    cdef const Block* b
    cdef Py_ssize_t n
    cdef int k
    memset(&total, 0, sizeof(Block))
    for n in range(1, count):
        b = &rows[n]
        for k in range(3):
            total.axes[k] = plus(total.axes[k], b.axes[k], 1)
        for k in range(9):
            total.gain[k] = plus(total.gain[k], b.gain[k], 1)
        total.force, total.removed = plus(total.force, b.force, 1), plus(total.removed, b.removed, 1)
        total.angle, total.offset = plus(total.angle, b.angle, 1), plus(total.offset, b.offset, 1)
        total.length, total.drift = total.length + b.length, total.drift + b.drift
        total.free, total.lost = total.free + b.free + b.lost, total.lost + b.lost
        total.travel += b.travel
    return total


def carry_up(const double[:, ::1] table, Limits limits not None, axis, double angle):
    """For u within `angle` of `axis` at first: u later = u + effect b + shift + an error.

    Returns the columns of `effect`, the shift, and bounds on the error across and along the axis.
    The integral of e x u is that of e x axis, and of e x (u - axis), which is bilinear.
    """
    cdef Block b = merged(rows_of(table), table.shape[0])
    cdef Vec up = as_vec(axis)
    cdef double bilinear = b.drift * (angle + b.drift / 2) + ROUNDING
    cdef double error = b.free + limits.gyro_noise(b.length, b.length)
    error += limits.bias_drift * b.length * b.length
    cdef int j
    for j in range(3):
        error += limits.gain * largest_across(&b.gain[3 * j], up)
    effect = [vec_tuple(cross(b.axes[j], up)) for j in range(3)]
    return effect, vec_tuple(cross(up, b.removed)), error + bilinear, bilinear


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
    block = block_tuple(b.length, force, b.axes, b.angle, b.offset, b.drift)
    if first.velocity_error + last.velocity_error == INFINITY:
        return block, None
    return block, vec_tuple(plus(last.velocity, first.velocity, -1))
