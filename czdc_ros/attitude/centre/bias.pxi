# The gyro's bias as a Kalman filter, and the detector of the rests that measure it directly.

from libc.math cimport fmax, fmin

cdef double BIAS_WANDER = 1e-4  # rad/s per root second
cdef double REST_NOISE = 5e-4  # rad/s times root second: the gyro's noise and unseen creep
cdef double REST_BLOCK = 0.2  # s; means over a block make the test blind to rate and vibration
cdef double REST_TIME = 1.0  # s
cdef double REST_RATE_CHANGE = 0.006  # rad/s
cdef double REST_TILT_CHANGE = 0.015  # rad


cdef struct Bias:
    Vec value
    Vec covariance[3]  # by rows
    double bound


cdef inline Vec unit_axis(int i) noexcept nogil:
    return vec(i == 0, i == 1, i == 2)


cdef inline Vec times(Vec *rows, Vec v) noexcept nogil:
    return vec(dot(rows[0], v), dot(rows[1], v), dot(rows[2], v))


cdef inline double prior_variance(Bias *bias) noexcept nogil:
    return fmin(bias.bound, 1) ** 2 / 3


cdef void add_variance(Bias *bias, double variance) noexcept nogil:
    """Add to each axis, but never become less sure than the bound alone makes us."""
    cdef int i
    cdef double room
    for i in range(3):
        room = fmax(0, prior_variance(bias) - dot(bias.covariance[i], unit_axis(i)))
        bias.covariance[i] = plus(bias.covariance[i], unit_axis(i), fmin(variance, room))


cdef void measure_bias(Bias *bias, Vec row, double measured, double variance) noexcept nogil:
    """Take in that the product of `row` and the true bias is about `measured`."""
    cdef Vec shared = times(bias.covariance, row)
    cdef double weight = 1 / (dot(row, shared) + variance)
    cdef int i
    bias.value = plus(bias.value, shared, weight * (measured - dot(row, bias.value)))
    for i in range(3):
        bias.covariance[i] = plus(bias.covariance[i], shared, -weight * dot(shared, unit_axis(i)))
    cdef double size = norm(bias.value)
    cdef double limit = bias.bound * (1 - 1e-12)  # so that rounding cannot pass the bound
    if size > limit:
        bias.value = scaled(bias.value, limit / size)


cdef struct Rest:
    double block_time  # the open block's length and its sums, in the body frame
    Vec block_turn, block_force
    double time  # how long the sensor has looked still, and its readings meanwhile
    Vec rate, force
    Vec pending_rate  # the last closed block
    double pending_time


cdef void watch_rest(Rest *rest, Bias *bias, double dt, Vec rate) noexcept nogil:
    """Take in a raw gyro sample, and measure the bias if the sensor is at rest."""
    rest.block_time += dt
    rest.block_turn = plus(rest.block_turn, rate, dt)
    if rest.block_time < REST_BLOCK:
        return
    cdef Vec mean = scaled(rest.block_turn, 1 / rest.block_time)
    cdef int i
    if norm(rest.force) == 0:
        rest.force = rest.block_force
    if (
        norm(mean) <= bias.bound + REST_RATE_CHANGE  # a faster steady turn cannot be bias
        and norm(plus(mean, rest.rate, -1)) <= REST_RATE_CHANGE
        and angle_between(rest.block_force, rest.force) <= REST_TILT_CHANGE
    ):
        # A block counts only once the next is still too: it may hold the onset of a motion.
        if rest.time >= REST_TIME:
            for i in range(3):
                measure_bias(
                    bias,
                    unit_axis(i),
                    dot(rest.pending_rate, unit_axis(i)),
                    REST_NOISE**2 / rest.pending_time,
                )
        rest.time += rest.block_time
        rest.rate = plus(rest.rate, plus(mean, rest.rate, -1), rest.block_time / rest.time)
    else:
        rest.time, rest.rate, rest.force = rest.block_time, mean, rest.block_force
    rest.pending_rate, rest.pending_time = mean, fmin(rest.block_time, REST_TIME)
    rest.block_time = 0
    rest.block_turn = rest.block_force = vec(0, 0, 0)
