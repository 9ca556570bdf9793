# The sums of streams.block.Block. Accelerations wait until the end of their block is known, because
# blocks end at the stamps of velocities, which come late.

cdef enum:
    WAITING = 1 << 16
    FIRST_INTERVALS = 4  # which are judged by the gyro's period, and give the accelerometer's


cdef struct Interval:
    long long start, end
    Quat middle
    Vec held, instant  # G a as a mean, and as the mean of two instants
    Vec angle  # the frame's, at the end
    double travel, force_error
    double stray  # of G a from `held`


cdef struct Sums:
    Vec force, moment, sampling
    Vec[3] axes
    Vec[9] gain  # column k of G w_j is at 3 j + k
    double size, force_error, moment_error, split, wiggle, peak, smear


cdef inline Vec column(Quat q, int k) noexcept:
    return rotated(q, vec(k == 0, k == 1, k == 2))


cdef inline tuple matrix_tuple(const Vec* columns):
    return vec_tuple(columns[0]), vec_tuple(columns[1]), vec_tuple(columns[2])


cdef class Integrals:
    """`jitter` is the part of the gyro's `latency` that may vary."""

    cdef GyroFrame frame
    cdef Interval* waiting
    cdef long long count, samples
    cdef Moment last, at_cut
    cdef Vec sample
    cdef double usual, tolerance, jitter, latency
    cdef bint until_next

    def __cinit__(self, GyroFrame frame not None, double gap_tolerance, double jitter,
                  double latency, bint until_next):
        self.frame, self.tolerance, self.jitter = frame, gap_tolerance, jitter
        self.latency, self.until_next = latency, until_next
        self.waiting = <Interval*>malloc(WAITING * sizeof(Interval))
        if self.waiting == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.waiting)

    @property
    def end_ns(self):
        """The time of the last acceleration; -1 before the first."""
        return self.last.time if self.samples else -1

    @property
    def cut_ns(self):
        """The end of the last block, or else the time of the first acceleration."""
        return self.at_cut.time

    cdef void add(self, const Moment* at, Vec sample) noexcept:
        cdef Moment then = at[0]
        self.frame.interpolate_sums(&then)
        if self.samples == 0:
            self.at_cut = then
        elif self.count < WAITING:
            self.describe(&self.waiting[self.count], &then, sample)
            self.count += 1
        else:
            self.waiting[WAITING - 1].end, self.waiting[WAITING - 1].angle = then.time, then.angle
            self.waiting[WAITING - 1].force_error = self.waiting[WAITING - 1].travel = INFINITY
        self.last, self.sample, self.samples = then, sample, self.samples + 1

    cdef void describe(self, Interval* i, const Moment* then, Vec sample) noexcept:
        cdef double dt = (then.time - self.last.time) * 1e-9, missing = self.missing_from(dt)
        cdef Vec mean = self.sample if self.until_next else sample
        cdef Vec now = rotated(then.frame, sample), before = rotated(self.last.frame, self.sample)
        cdef double size = norm(mean), jump = norm(plus(sample, self.sample, -1))
        cdef Moment middle = then[0]
        if not self.frame.find((then.time + self.last.time) // 2, &middle):
            missing = INFINITY
        i.start, i.end, i.middle, i.angle = self.last.time, then.time, middle.frame, then.angle
        i.held, i.instant = rotated(middle.frame, mean), scaled(plus(now, before, 1), 0.5)
        i.travel = then.travel - self.last.travel
        i.stray = jump + size * i.travel
        # The force strays from its mean by at most `jump`, and G from its middle value by the turn,
        # to which the rate's changes within the gyro's intervals and between them add.
        i.force_error = (jump / 4 + size * i.travel / 24) * i.travel * dt
        i.force_error += (size + jump) * (then.wobble - self.last.wobble + self.bend(i))
        i.force_error += self.jitter * norm(plus(now, before, -1))
        # A gyro that is late pairs the force with an attitude that is off by the turn meanwhile.
        i.force_error += self.latency * size * i.travel
        i.force_error += jump * missing if missing <= self.tolerance else INFINITY

    cdef inline const Moment* moment(self, long long number) noexcept:
        return &self.frame.history[number % self.frame.size]

    cdef inline long long interval_at(self, long long time) noexcept:
        """The number of the moment that ends the gyro's interval with this time."""
        return min(self.frame.before(time - 1) + 1, self.frame.count - 1)

    cdef double bend(self, const Interval* i) noexcept:
        """The turns to a time s either side of the middle cancel but for s times the changes."""
        cdef double changes = 0
        cdef long long k
        for k in range(self.frame.before(i.start) + 2, self.interval_at(i.end) + 1):
            changes += self.moment(k).change
        return changes * ((i.end - i.start) * 1e-9) ** 2 / 8

    cdef double lost_by(self, long long k) noexcept:
        """A hold's loss is charged only once it has ended, but may lie in any of its intervals."""
        cdef long long latest = self.moment(k).time + <long long>(self.tolerance * 1e9)
        while k < self.frame.count - 1 and self.moment(k).change == 0:
            if self.moment(k).time > latest:
                break
            k += 1
        return self.moment(k).lost

    cdef double rate_error(self, long long start, long long end, Vec rate) noexcept:
        """Bound the true rate's distance from this one, at any instant between these times.

        A loss takes half a period or more, in which the error's peak is at most twice its mean.
        """
        cdef long long k, first = self.interval_at(start)
        cdef const Moment* m
        cdef double lost, largest = 0
        if first <= max(self.frame.count - self.frame.size, 0) + 1:
            return INFINITY
        for k in range(first, self.interval_at(end) + 1):
            m = self.moment(k)
            lost = self.lost_by(k) - self.moment(k - 1).lost
            lost *= 4 / (self.frame.period or (m.time - self.moment(k - 1).time) * 1e-9)
            largest = max(largest, norm(plus(m.rate, rate, -1)) + m.rate_error + m.change + lost)
        return largest

    cdef double missing_from(self, double dt) noexcept:
        """Learn the accelerometer's period, and return by how much an interval exceeds it."""
        cdef double usual = max(self.usual, self.frame.period)
        if self.samples <= FIRST_INTERVALS:
            usual, self.usual = self.frame.period, min(self.usual or dt, dt)
        elif dt <= 1.5 * usual:
            self.usual += (dt - self.usual) / 16
        return dt - usual if dt > 1.5 * usual else 0

    def cut(self, long long time_ns):
        """Return the fields of the block up to this time; None if the frame has forgotten it."""
        cdef Moment then, start = self.at_cut
        if not start.time <= time_ns <= self.last.time:
            raise ValueError("the block's end does not fit")
        if not self.frame.find(time_ns, &then):
            return None
        self.frame.interpolate_sums(&then)
        cdef double length = (time_ns - start.time) * 1e-9
        cdef Sums s = self.add_up(&then, length)
        cdef Vec[3] ends = [column(then.frame, 0), column(then.frame, 1), column(then.frame, 2)]
        cdef Vec offset = scaled(plus(then.removed, start.removed, -1), 1 / (length or 1))
        # An offset that changes is its mean but for a free error. A loss may lie anywhere in its
        # interval, so the blocks on both sides of a cut get all of it.
        cdef double free = then.free - start.free + (then.shifts - start.shifts) * length
        cdef double lost = self.lost_by(self.interval_at(time_ns)) - start.lost
        self.at_cut = then
        return (
            (time_ns * 1e-9, length, then.drift, quat_tuple(then.frame), matrix_tuple(ends)),
            (vec_tuple(s.force), vec_tuple(s.moment), vec_tuple(s.sampling), s.size, s.force_error),
            (s.moment_error, s.split, s.wiggle, s.peak),
            (matrix_tuple(s.axes), matrix_tuple(s.gain), matrix_tuple(s.gain + 3),
             matrix_tuple(s.gain + 6), s.smear),
            (vec_tuple(plus(then.angle, start.angle, -1)), then.travel - start.travel,
             then.axis_travel - start.axis_travel, vec_tuple(offset), free, lost),
            (vec_tuple(then.rate), self.rate_error(time_ns, time_ns, then.rate),
             self.rate_error(start.time, time_ns, then.rate), then.sway),
        )

    cdef Sums add_up(self, const Moment* end, double length) noexcept:
        """Sum the waiting intervals up to the end, and drop those that are then used up."""
        cdef Sums s
        cdef const Interval* i
        cdef Vec force, axis, turn, angle = self.at_cut.angle, away = vec(0, 0, 0), unsure = away
        cdef double dt, whole, since = 0, within = 0
        cdef long long n, k, count = 0
        memset(&s, 0, sizeof(Sums))
        while count < self.count and self.waiting[count].start < end.time:
            count += 1
        s.split = self.jitter * norm(self.sample if self.count == 0 else self.waiting[0].held)
        for n in range(count):
            i = &self.waiting[n]
            dt, whole = self.part(i, end.time), (i.end - i.start) * 1e-9
            force = scaled(plus(i.held, i.instant, 1), dt / 2)
            s.force = plus(s.force, force, 1)
            s.moment = plus(s.moment, force, since + dt / 2 - length / 2)
            s.sampling = plus(s.sampling, plus(i.held, i.instant, -1), dt / 2)
            turn = plus(i.angle if i.end <= end.time else end.angle, angle, -1)
            angle, since = plus(angle, turn, 1), since + dt
            for k in range(3):
                axis = column(i.middle, k)
                s.axes[k] = plus(s.axes[k], axis, dt)
                s.gain[k] = plus(s.gain[k], axis, turn.x)
                s.gain[3 + k] = plus(s.gain[3 + k], axis, turn.y)
                s.gain[6 + k] = plus(s.gain[6 + k], axis, turn.z)
            s.size, s.force_error = s.size + norm(i.held) * dt, s.force_error + i.force_error
            s.smear, within = max(s.smear, min(i.travel, 2)), max(within, i.stray * whole / 2)
            s.moment_error += (i.stray * dt + norm(plus(i.held, i.instant, -1)) * length) * dt / 4
            s.split = self.jitter * norm(i.held) + (i.end > end.time) * i.stray * whole / 2
        for n in range(count):
            i = &self.waiting[n]
            dt = self.part(i, end.time)
            force = plus(scaled(plus(i.held, i.instant, 1), 0.5), s.force, -1 / (length or 1))
            away, unsure = plus(away, force, dt), plus(unsure, plus(i.held, i.instant, -1), dt / 2)
            # The sums are straight between samples, and the true integral strays a little.
            s.wiggle = max(s.wiggle, norm(away) + norm(unsure) + within)
            s.peak = max(s.peak, norm(force) + norm(plus(i.held, i.instant, -1)) / 2 + i.stray)
        count -= count > 0 and self.waiting[count - 1].end > end.time
        self.count -= count
        memmove(self.waiting, self.waiting + count, self.count * sizeof(Interval))
        return s

    cdef inline double part(self, const Interval* i, long long end) noexcept:
        return (min(i.end, end) - max(i.start, self.at_cut.time)) * 1e-9
