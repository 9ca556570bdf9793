# The limits as the proofs use them, and the norms that they share.

cdef double SIGMAS = 6  # a weighted sum of noise keeps within this many standard deviations
cdef double GRAVITY_TOLERANCE = 0.005  # gravity on Earth is within this share of 9.81
# A window's sums take under 10^7 operations a number, on terms no larger than the bound's own.
cdef double ROUNDING = 1e-8
cdef double SHORTEST = 0.45, LONGEST = 12.0, RATIO = 1.25  # s, and from one window to the next


cdef class Limits:
    """Gravity is the least that it can be. A gain error scales the noise and itself a little."""

    cdef readonly double gravity, gain, noise_bound, noise_density, bias_bound, bias_drift
    cdef double noise_drift, offset, scale, force_noise, max_speed, reach, delay

    def __init__(self, config):
        gyro, accel = config.gyro, config.accel
        cdef double inverse_gain = 1 / (1 - sqrt(3.0) * gyro.gain_bound)
        self.gravity = accel.gravity * (1 - GRAVITY_TOLERANCE)
        self.gain, self.bias_drift = gyro.gain_bound * inverse_gain, gyro.bias_drift
        self.bias_bound = gyro.bias_bound
        self.noise_bound = sqrt(3.0) * gyro.noise_bound * inverse_gain
        self.noise_drift = sqrt(3.0) * gyro.noise_bound
        self.noise_density = sqrt(3.0) * SIGMAS * gyro.noise_density * inverse_gain
        self.offset, self.scale = accel.bias_bound, accel.scale_bound / (1 - accel.scale_bound)
        self.force_noise = sqrt(3.0) * SIGMAS * accel.noise_density
        self.max_speed, self.reach = config.motion.max_speed, config.motion.reach
        self.delay = config.velocity.delay_bound

    cpdef double gyro_noise(self, double weight, double squared):
        """Bound the noise's weighted integral, from the integrals of the weight and its square."""
        cdef double bound = self.noise_bound * weight
        return min(bound, self.noise_density * sqrt(squared)) if self.noise_density else bound

    cdef inline double structured(self, const Block* b) noexcept:
        """Bound the integral of the norm of the error that the constant bias and gain cause."""
        return max(b.constant - self.noise_drift * b.length, 0)

    cdef inline double scale_error(self, double size, double length) noexcept:
        """The scale errs on the true force, which is off by the offset and by that error."""
        return self.scale * (size + self.offset * length)

    cdef inline double force_error(self, const Block* b) noexcept:
        """Bound the integral of the whole error of the force over any part of a block."""
        return (
            self.offset * b.length + self.scale_error(b.size, b.length) + b.force_error
            + self.force_noise * sqrt(b.length)
        )


cdef const Block* rows_of(const double[:, ::1] table) except NULL:
    if table.shape[0] == 0 or table.shape[1] * sizeof(double) != sizeof(Block):
        raise ValueError("the table does not hold blocks")
    return <const Block*>&table[0, 0]


cdef inline Vec across(Vec v, Vec up) noexcept:
    return plus(v, up, -dot(v, up))


cdef inline Vec combined(const Vec* columns, Vec v) noexcept:
    return plus(plus(scaled(columns[0], v.x), columns[1], v.y), columns[2], v.z)


cdef double largest_across(const Vec* columns, Vec up) noexcept:
    """The spectral norm of a matrix's part across `up`, from the trace and minors of its square."""
    cdef Vec a = across(columns[0], up), b = across(columns[1], up), c = across(columns[2], up)
    cdef double trace = dot(a, a) + dot(b, b) + dot(c, c)
    cdef double product = dot(cross(a, b), up) ** 2 + dot(cross(b, c), up) ** 2
    product += dot(cross(c, a), up) ** 2
    # The root amplifies rounding, so its argument gets a margin first.
    return sqrt(trace / 2 + sqrt(max(trace * trace * (0.25 + 1e-13) - product, 0)))
