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
    """For u within `angle` of `axis`, and b in `box`: u later = u + effect b + shift + an error.

    Returns the columns of `effect`, the shift, and bounds on the error across and along the axis.
    The integral of e x u is that of e x axis, of e x (first u - axis), and of e x (u - first u).
    """
    cdef Block b = merged(rows_of(table), table.shape[0])
    cdef Vec up = as_vec(axis)
    cdef Bias bias = bias_in(box, limits)
    cdef double sideways = turn_across(&b, up, &bias, limits, b.length)
    cdef double upright = turn_along(&b, up, &bias, limits, b.length)
    cdef double second = b.drift * b.drift / 2 + ROUNDING, sine = sin(min(angle, M_PI / 2))
    cdef double error = gain_across(&b, up, limits) + unstructured(&b, limits, b.length)
    error += upright * sine + sideways * (1 - cos(min(angle, M_PI))) + second
    effect = [vec_tuple(cross(b.axes[j], up)) for j in range(3)]
    return effect, vec_tuple(cross(up, b.removed)), error, sideways * sine + second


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
