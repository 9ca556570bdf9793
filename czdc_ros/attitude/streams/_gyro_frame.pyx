# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The frame that the integrated gyro holds still, and averages of vectors in it."""

from libc.math cimport INFINITY, asin, fabs, nextafter
from libc.stdlib cimport free, malloc
from libc.string cimport memmove, memset

include "../geometry/quaternion.pxi"
include "../geometry/tuples.pxi"

cdef long long HISTORY_NS = 2_000_000_000  # the history grows until it covers this
cdef long long LONGEST_HISTORY = 1 << 16

# One integration step takes under 100 operations on unit quaternions, plus a relative error in
# its rotation vector.
cdef double STEP_ROUNDING = 1e-13


cdef struct Moment:
    long long time
    Quat frame
    Vec rate  # over the interval that ends here
    Vec net_turn  # the integral of the rate in this frame, to which a scale error is proportional
    Vec angle, removed  # the integrals, in the body, of the rate and of the offset left out of it
    double drift, lost, travel, axis_travel
    double free  # the part of the drift that is not lost, nor noise, nor a constant bias or gain
    double shifts  # the sum of the offset's changes
    double change  # of the rate from the interval before, which bounds how far it strays in this
    double rate_error  # over the interval that ends here
    double sway, wobble  # the angle that this can cause within the interval, and its integral


cdef class GyroFrame:
    """Integrates rates, and bounds the angle by which the result can be wrong.

    Between two times the integrated rotation is off by at most the difference of their `drift`:
    the distance between rotations is invariant on both sides, so the steps' errors only add up.
    `lost` is the part of it that comes from missing or unusable samples.
    """

    cdef Moment* history
    cdef Moment now
    cdef long long count, size
    cdef Vec offset, reading
    cdef double period, shifts
    cdef Quat tick_frame, noise_axes
    cdef Vec noise_box
    cdef double ball, tick_drift
    cdef bint has_axes

    def __cinit__(self):
        self.now.frame = self.tick_frame = self.noise_axes = quat(0, 0, 0, 1)
        self.grow(4096)
        self.history[0] = self.now
        self.count = 1

    def __dealloc__(self):
        free(self.history)

    cdef int grow(self, long long size) except -1:
        cdef Moment* history = <Moment*>malloc(size * sizeof(Moment))
        cdef long long k, kept = min(self.count, self.size)
        if history == NULL:
            raise MemoryError()
        for k in range(kept):
            history[k] = self.history[(self.count - kept + k) % self.size]
        free(self.history)
        self.history, self.size, self.count = history, size, kept
        return 0

    def set_offset(self, double x, double y, double z):
        """Subtract this from the rates from now on."""
        self.shifts += norm(plus(vec(x, y, z), self.offset, -1))
        self.offset = vec(x, y, z)

    @property
    def time_ns(self):
        return self.now.time

    @property
    def orientation(self):
        """From the body to this frame."""
        return quat_tuple(self.now.frame)

    @property
    def drift(self):
        return self.now.drift

    def turn(self, long long interval_ns, double x, double y, double z, double noise, double error,
             double lost, double constant=0, double period=0):
        """Integrate a rate that is off by `noise` per axis and `error` in norm, and by `lost` rad.

        `constant` is the part of `error` that comes from a constant bias and gain, and `period`
        the usual interval.
        """
        cdef double dt = interval_ns * 1e-9
        cdef Vec rate = plus(vec(x, y, z), self.offset, -1), column
        cdef double turned = norm(rate) * dt, noise_angle = sqrt(3.0) * noise * dt
        cdef Quat half = from_rotation_vector(scaled(rate, dt / 2))
        cdef Quat middle = product(self.now.frame, half)
        cdef double ball = error * dt + lost + STEP_ROUNDING * (1 + turned + lost)
        cdef int k
        if not self.has_axes:
            self.noise_axes, self.has_axes = middle, True
        # A held error turns with the body. Its integral is dt times the error in the interval's
        # middle frame, but for a share of at most turned^2 / 24.
        for k in range(3):
            column = rotated(product(inverse(self.noise_axes), middle), vec(k == 0, k == 1, k == 2))
            column = vec(fabs(column.x), fabs(column.y), fabs(column.z))
            self.noise_box = plus(self.noise_box, column, noise * dt)
        self.ball += ball + noise_angle * min(turned * turned / 24, 2)
        self.now.time += interval_ns
        self.now.frame = normalized(product(middle, half))
        self.now.change, self.reading = norm(plus(vec(x, y, z), self.reading, -1)), vec(x, y, z)
        self.now.wobble += self.now.change * dt * dt / 4
        self.now.rate, self.now.rate_error = rate, (ball + noise_angle) / dt
        self.period = period
        self.now.net_turn = plus(self.now.net_turn, rotated(middle, rate), dt)
        # Rounded up, so that a difference of two values is an upper bound after any time.
        self.now.drift = nextafter(self.now.drift + (ball + noise_angle), INFINITY)
        if lost:
            self.now.lost = nextafter(self.now.lost + lost, INFINITY)
        self.now.travel += turned
        self.now.axis_travel += (fabs(rate.x) + fabs(rate.y) + fabs(rate.z)) * dt
        self.now.free = nextafter(self.now.free + max(ball - constant * dt - lost, 0), INFINITY)
        self.now.shifts = self.shifts
        self.now.angle = plus(self.now.angle, rate, dt)
        self.now.removed = plus(self.now.removed, self.offset, dt)
        if self.size <= self.count and self.size < LONGEST_HISTORY:
            if self.now.time - self.history[self.count % self.size].time < HISTORY_NS:
                self.grow(2 * self.size)
        self.history[self.count % self.size] = self.now
        self.count += 1

    def take_turn(self):
        """Return the fields of strips.Turn since the last call."""
        result = (
            quat_tuple(normalized(product(inverse(self.tick_frame), self.now.frame))),
            self.now.drift - self.tick_drift,
            quat_tuple(product(inverse(self.tick_frame), self.noise_axes)),
            vec_tuple(self.noise_box),
            self.ball,
        )
        self.tick_frame, self.tick_drift = self.now.frame, self.now.drift
        self.noise_box, self.ball, self.has_axes = vec(0, 0, 0), 0, False
        return result

    cdef long long before(self, long long time) noexcept:
        """The number of the last moment that is not after `time`, or of the oldest."""
        cdef long long low = max(self.count - self.size, 0), high = self.count - 1, middle
        if time >= self.now.time:
            return high
        if high > low and self.history[(high - 1) % self.size].time <= time:
            return high - 1
        while high - low > 1:
            middle = (low + high) // 2
            if self.history[middle % self.size].time <= time:
                low = middle
            else:
                high = middle
        return low

    cdef bint find(self, long long time, Moment* out) noexcept:
        """Interpolate the past. Between samples the sums are the earlier one's, which is safe."""
        if time == self.now.time:
            out[0] = self.now
            return True
        cdef long long low = self.before(time), high = low + 1
        if time > self.now.time or time < self.history[low % self.size].time:
            return False
        out[0] = self.history[low % self.size]
        cdef Vec turn = scaled(self.history[high % self.size].rate, (time - out.time) * 1e-9)
        out.frame, out.time = product(out.frame, from_rotation_vector(turn)), time
        return True

    cdef void interpolate_sums(self, Moment* found) noexcept:
        """Give a moment from `find` its share of the interval that it lies in, but for the loss."""
        cdef long long low = self.before(found.time)
        cdef const Moment* start = &self.history[low % self.size]
        found.sway = 0
        if start.time == found.time:
            return
        cdef const Moment* end = &self.history[(low + 1) % self.size]
        cdef double share = <double>(found.time - start.time) / (end.time - start.time)
        cdef double lost = end.lost - start.lost
        found.angle = plus(start.angle, plus(end.angle, start.angle, -1), share)
        found.removed = plus(start.removed, plus(end.removed, start.removed, -1), share)
        found.drift += share * (end.drift - start.drift - lost)
        found.free += share * (end.free - start.free)
        found.axis_travel += share * (end.axis_travel - start.axis_travel)
        found.travel += share * (end.travel - start.travel)
        found.wobble += share * (end.wobble - start.wobble)
        found.shifts = end.shifts
        found.rate, found.change, found.rate_error = end.rate, end.change, end.rate_error
        found.sway = end.change * (end.time - start.time) * 0.5e-9 + lost

    def at(self, long long time_ns):
        """Return the orientation and the drift at a recent time, or None."""
        cdef Moment then
        return (quat_tuple(then.frame), then.drift) if self.find(time_ns, &then) else None


include "integrals.pxi"
include "average.pxi"
