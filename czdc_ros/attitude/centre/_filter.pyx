# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False
"""The point estimate of orientation and gyro bias. It carries no guarantee.

The orientation is `correction * strapdown`. The strapdown part integrates the gyro alone, so its
frame, the gyro's frame, is almost inertial: there, a body's own acceleration averages out and
gravity remains. That idea is from Laidig and Seel's VQF.
"""

from libc.math cimport fabs, hypot, isfinite

from czdc_ros.errors import ConfigError

include "../geometry/quaternion.pxi"
include "bias.pxi"

cdef double TILT_FREQUENCY = 0.5  # rad/s, of the low-pass filter
cdef double TILT_DAMPING = 0.7
cdef double TILT_START = 3.0  # s of plain averaging, which has no start-up transient
cdef double TILT_SETTLED = 6.0  # s after which a moving average means drift, not convergence
cdef double DRIFT_NOISE = 0.01  # rad/s times root second
cdef double DRIFT_TIME = 0.5  # s
cdef double HEADING_TIME = 12.0  # s, with the bias known and the body still
cdef double HEADING_NOISE = 0.05  # rad times root second
cdef double HEADING_DRIFT_TIME = 10.0  # s for which an error of the bias acts one way
cdef double HEADING_RATE = 3.0  # rad/s at which a field counts half: it may lag the gyro
cdef double LONGEST_SAMPLE = 0.25  # s; a vector after an outage does not speak for all of it
cdef double LARGEST_FORCE = 30.0  # times gravity; beyond it a glitch would linger for minutes


cdef struct LowPass:
    Vec value, slope


cdef inline void low_pass(LowPass *state, Vec sample, double dt, double share) noexcept nogil:
    """Advance by `dt`; or, with a positive `share`, give the sample that share of a plain mean.

    The second-order filter is stepped by the trapezoidal rule, which is stable for any interval.
    """
    cdef Vec error = plus(sample, state.value, -1)
    if share > 0:
        state.value, state.slope = plus(state.value, error, share), vec(0, 0, 0)
        return
    cdef double half = TILT_FREQUENCY * dt / 2
    cdef Vec mean_slope = scaled(
        plus(state.slope, error, TILT_FREQUENCY * half), 1 / (1 + half * (2 * TILT_DAMPING + half))
    )
    state.value = plus(state.value, mean_slope, dt)
    state.slope = plus(scaled(mean_slope, 2), state.slope, -1)


cdef inline double rescale(Vec *v) noexcept nogil:
    """Divide `v` by its largest magnitude and return that, or 0 if `v` has no direction.

    Squares of the result neither overflow nor vanish, whatever the unit.
    """
    cdef double largest = fmax(fabs(v.x), fmax(fabs(v.y), fabs(v.z)))
    if largest == 0 or not (isfinite(v.x) and isfinite(v.y) and isfinite(v.z)):
        return 0
    v[0] = vec(v.x / largest, v.y / largest, v.z / largest)
    return largest


cdef inline Quat levelling(Vec v) noexcept nogil:
    """The shortest rotation that turns `v` upwards."""
    if rescale(&v) == 0:
        return quat(0, 0, 0, 1)
    cdef double w = norm(v) + v.z
    return normalized(quat(v.y, -v.x, 0, w)) if w > 1e-15 else quat(1, 0, 0, 0)


cdef inline Quat without_yaw(Vec up) noexcept nogil:
    """The orientation of ZYX yaw 0 that has `up`, a body vector, pointing upwards."""
    cdef double across = hypot(up.y, up.z)
    cdef double roll = atan2(up.y, up.z) if across > 1e-12 else 0
    return product(
        from_rotation_vector(vec(0, atan2(-up.x, across), 0)),
        from_rotation_vector(vec(roll, 0, 0)),
    )


cdef inline Quat nearer(Quat q, Quat other) noexcept nogil:
    """Whichever of q and -q is nearer to `other`."""
    if q.x * other.x + q.y * other.y + q.z * other.z + q.w * other.w < 0:
        return quat(-q.x, -q.y, -q.z, -q.w)
    return q


cdef class CentreFilter:
    """Orientation (body to ENU, y at magnetic north) and gyro bias from samples at any rates.

    The field changes only the heading: tilt and bias never depend on it. A sample that is not
    finite, a vector of zeros, and a sensor's second vector since the last `turn` are ignored.
    """

    cdef Quat strapdown  # body to the gyro's frame
    cdef Quat correction  # the gyro's frame to the world
    cdef Quat mount
    cdef bint placed  # whether the yaw has a meaning yet
    cdef double speed  # rad/s
    cdef Bias gyro_bias
    cdef Rest rest

    cdef double tilt_age  # s of acceleration averaged; exactly 0 while the tilt is unknown
    cdef double since_force, force_unit
    cdef LowPass gravity  # in the gyro's frame, as are the next three
    cdef LowPass vertical  # gravity as move_to shifts it; apart, so a shift is not taken for drift
    cdef LowPass axes[3]  # the body's axes
    cdef LowPass removed  # the bias that was subtracted
    cdef Vec mean_drift

    cdef bint has_heading
    cdef double heading_variance, since_field
    cdef double north  # the mean unit field's horizontal part

    def __init__(self, double bias_bound, mount=(0, 0, 0, 1)):
        """`mount` turns the sensor's axes into those of the body, whose yaw starts at 0."""
        self.mount = quat(mount[0], mount[1], mount[2], mount[3])
        if not 0 <= bias_bound < float("inf"):
            raise ConfigError(f"bias_bound must be finite and at least 0, got {bias_bound}")
        self.strapdown = self.correction = quat(0, 0, 0, 1)
        self.gyro_bias.bound = bias_bound
        add_variance(&self.gyro_bias, prior_variance(&self.gyro_bias))

    def turn(self, double dt, double wx, double wy, double wz):
        """Take the mean body rate, in rad/s, over the last `dt` seconds."""
        cdef Vec raw = vec(wx, wy, wz)
        cdef Vec rate = plus(raw, self.gyro_bias.value, -1)
        cdef Vec step = scaled(rate, dt)
        if not (dt > 0 and isfinite(dot(step, step) + dot(raw, raw))):
            return
        self.strapdown = nearer(
            normalized(product(self.strapdown, from_rotation_vector(step))), self.strapdown
        )
        self.speed = norm(rate)
        self.since_force += dt
        self.since_field += dt
        add_variance(&self.gyro_bias, BIAS_WANDER**2 * dt)
        watch_rest(&self.rest, &self.gyro_bias, fmin(dt, LONGEST_SAMPLE), raw)

    def add_acceleration(self, double x, double y, double z):
        """Take the accelerometer's reading in the present body frame, in any one unit."""
        cdef Vec force = vec(x, y, z)
        cdef double size = rescale(&force)
        cdef double dt = fmin(self.since_force, LONGEST_SAMPLE)
        cdef double share = 0
        if size == 0:
            return
        if self.tilt_age == 0:
            self.force_unit, self.tilt_age, share = size, 1e-9, 1
            if not self.placed:
                self.place(product(without_yaw(rotated(self.mount, force)), self.mount))
        elif dt == 0:
            return
        else:
            self.tilt_age += dt
            if self.tilt_age < TILT_START:
                share = dt / (self.tilt_age + dt)
        self.since_force = 0
        size = fmin(size / self.force_unit, LARGEST_FORCE * fmax(1, norm(self.gravity.value)))
        force = scaled(force, fmin(size, 1e50))
        self.rest.block_force = plus(self.rest.block_force, force, 1)
        self.average(rotated(self.strapdown, force), dt, share)
        self.correct(levelling(rotated(self.correction, self.vertical.value)))
        if self.tilt_age > TILT_SETTLED:
            self.measure_drift(dt)

    cdef void average(self, Vec force, double dt, double share) noexcept:
        cdef Vec removed = rotated(self.strapdown, self.gyro_bias.value)
        cdef int i
        low_pass(&self.gravity, force, dt, share)
        low_pass(&self.vertical, force, dt, share)
        low_pass(&self.removed, removed, dt, share)
        for i in range(3):
            low_pass(&self.axes[i], rotated(self.strapdown, unit_axis(i)), dt, share)

    cdef void measure_drift(self, double dt) noexcept:
        """Learn the bias from how gravity moves in the gyro's frame.

        That frame turns at R (bias - estimate), R being the strapdown rotation. The averaged
        gravity shows the horizontal part of this, through the same filter as `axes` and `removed`.
        """
        cdef double squared = dot(self.gravity.value, self.gravity.value)
        if squared < 1e-100:
            return
        cdef Vec drift = scaled(cross(self.gravity.value, self.gravity.slope), 1 / squared)
        cdef Vec measured = plus(drift, self.removed.value, 1)
        cdef Quat from_level = inverse(levelling(self.gravity.value))
        # Lasting drift beyond what a bias can cause is the body's acceleration, and counts for
        # less. Ripple from shaking cancels by itself, provided that it does not sway the weight.
        self.mean_drift = plus(
            self.mean_drift, plus(drift, self.mean_drift, -1), dt / (dt + DRIFT_TIME)
        )
        cdef double excess = (norm(self.mean_drift) / fmax(self.gyro_bias.bound, 1e-6)) ** 2
        cdef double variance = DRIFT_NOISE**2 * fmax(1, excess) / fmax(dt, 1e-9)
        cdef Vec level, row
        cdef int i
        for i in range(2):
            level = rotated(from_level, unit_axis(i))
            row = vec(
                dot(level, self.axes[0].value),
                dot(level, self.axes[1].value),
                dot(level, self.axes[2].value),
            )
            measure_bias(&self.gyro_bias, row, dot(level, measured), variance)

    def add_field(self, double x, double y, double z):
        """Take the magnetic field in the present body frame; ignored while the tilt is unknown."""
        cdef Vec field = vec(x, y, z)
        if rescale(&field) == 0 or self.tilt_age == 0:
            return
        if self.has_heading and self.since_field == 0:
            return
        cdef Quat q = product(self.correction, self.strapdown)
        field = rotated(q, scaled(field, 1 / norm(field)))
        cdef double share = self.field_share(rotated(inverse(q), unit_axis(2)))
        # Vectors are averaged, not angles: in a steep field, noise would wrap the angle around.
        cdef double east = share * field.x
        cdef double north = share * field.y + (1 - share) * self.north
        self.north = hypot(east, north)
        self.correct(from_rotation_vector(vec(0, 0, atan2(east, north))))

    cdef double field_share(self, Vec up) noexcept:
        """The weight of a new field: the gain of a scalar Kalman filter on the heading."""
        cdef double dt = fmax(1e-9, fmin(self.since_field, LONGEST_SAMPLE))
        cdef double variance = HEADING_NOISE**2 * (1 + (self.speed / HEADING_RATE) ** 2) / dt
        cdef double growth, share = 1
        if self.has_heading:
            # The less is known of the bias about the vertical, the faster the field is followed.
            growth = (HEADING_NOISE / HEADING_TIME) ** 2
            growth += HEADING_DRIFT_TIME * dot(up, times(self.gyro_bias.covariance, up))
            self.heading_variance = fmin(self.heading_variance + growth * self.since_field, 1e9)
            share = self.heading_variance / (self.heading_variance + variance)
        self.heading_variance = share * variance
        self.has_heading, self.since_field = True, 0
        return share

    cdef inline void correct(self, Quat rotation) noexcept:
        self.correction = normalized(product(rotation, self.correction))

    cdef void place(self, Quat q) noexcept:
        self.correction = nearer(product(q, inverse(self.strapdown)), self.correction)
        self.placed = True

    def forget_heading(self):
        """Take the next fields as if they were the first."""
        self.has_heading = False

    def forget_tilt(self):
        """Let the next acceleration set the tilt at once. The heading and the bias are kept."""
        self.tilt_age = self.rest.time = 0

    def move_to(self, double x, double y, double z, double w):
        """Set the orientation and carry on from there. The sign nearer to the last is kept."""
        cdef double squared = x * x + y * y + z * z + w * w
        if not (squared > 1e-300 and isfinite(squared)):
            return
        self.place(normalized(quat(x, y, z, w)))
        cdef Vec up = rotated(inverse(self.correction), unit_axis(2))
        self.vertical.value = scaled(up, norm(self.vertical.value))

    def orientation(self):
        """The unit quaternion (x, y, z, w), its sign continuous in time."""
        cdef Quat q = product(self.correction, self.strapdown)
        return q.x, q.y, q.z, q.w

    def bias(self):
        """The gyro's bias (x, y, z) in rad/s, of norm at most `bias_bound`."""
        return self.gyro_bias.value.x, self.gyro_bias.value.y, self.gyro_bias.value.z
