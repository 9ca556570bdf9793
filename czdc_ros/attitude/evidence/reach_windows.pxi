# Windows with triangular weights, for a sensor that stays within a ball.

def reach_windows(const double[:, ::1] table, Limits limits not None):
    """Return the fields of inertial.Window for each length that gives a cone."""
    cdef const Block* rows = rows_of(table)
    cdef Py_ssize_t last = table.shape[0] - 1, n
    cdef double age, due = 2 * SHORTEST
    cdef list windows = []
    for n in range(last - 2, -1 if limits.reach else last, -1):
        age = rows[last].time - rows[n].time
        if age > LONGEST:
            break
        if age >= due:
            due, window = age * RATIO, reach_window(&rows[n], last - n, limits)
            if window is not None:
                windows.append(window)
    return windows


cdef reach_window(const Block* rows, Py_ssize_t count, Limits limits):
    """Seen from the frame as it is now, the mean force is g u plus the mean of p''.

    That mean is a second difference of three positions p, whose weights add up to zero. An earlier
    sample was turned by a frame that has drifted since, which moves it by its size times the drift.
    """
    cdef Py_ssize_t n, peak = count // 2
    cdef double length = rows[count].time - rows[0].time, rise = rows[peak].time - rows[0].time
    cdef double height = 2 / length, g = limits.gravity, slope, before, largest, size
    cdef double drift = 0, turned = 0, scale = 0, sampling = 0
    cdef Vec mean = vec(0, 0, 0)
    cdef Vec[3] axes
    cdef const Block* b
    cdef int k
    memset(axes, 0, sizeof(axes))
    for n in range(count, 0, -1):
        b = &rows[n]
        slope = height / rise if n <= peak else -height / (length - rise)
        before = height + slope * (rows[n - 1].time - rows[peak].time)
        largest = max(before, before + slope * b.length)
        mean = plus(plus(mean, b.force, before), b.force_moment, slope)
        for k in range(3):
            axes[k] = plus(plus(axes[k], b.axes[k], before), b.axes_moment[k], slope)
        drift += b.drift
        turned += largest * drift * (b.size + limits.force_error(b))
        scale += largest * limits.scale_error(b.size, b.length)
        sampling += largest * (norm(b.sampling) + b.force_error)
        sampling += fabs(slope) * (b.force_stray + b.length * (b.sampling_size + b.split))
    size = norm(mean)
    if not size > 0.1 * g:
        return None
    cdef Vec up = scaled(mean, 1 / size)
    cdef double motion = 2 * limits.reach * height * (1 / rise + 1 / (length - rise))
    cdef double offset = limits.offset * largest_across(axes, up)
    cdef double noise = limits.force_noise * height * sqrt(length / 3)
    cdef double others = motion + scale + noise + turned + sampling + ROUNDING * g
    # g u lies in a ball around the mean, and its part across the mean within the smaller sum.
    if not others + limits.offset < 0.95 * min(size, g):
        return None
    cdef double angle = asin((others + offset) / g), along = others + limits.offset
    cdef bint fits = g * cos(angle) - along <= size <= g * (1 + 3 * GRAVITY_TOLERANCE) + along
    terms = (0.0, 0.0, 0.0, motion / g, offset / g, scale / g, noise / g, 0.0, 0.0, 0.0, 0.0,
             turned / g, sampling / g)
    zero = 0.0, 0.0, 0.0
    return length, vec_tuple(up), angle, False, fits, terms, zero, (zero, zero, zero), sin(angle)
