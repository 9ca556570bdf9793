# The sums of the inertial measurement. Accelerations wait until the end of their block is known,
# because blocks end at the stamps of velocities, which come late.

include "block.pxi"

BLOCK_WIDTH = sizeof(Block) // sizeof(double)

cdef enum:
    WAITING = 1 << 16


cdef struct Interval:
    long long start, end
    Quat middle
    Vec held, instant  # G a as a mean, and as the mean of two instants
    Vec angle, removed
    double drift, constant, free, lost, travel, force_error, jump


cdef class Integrals:
    """`chain` counts the holes in the accelerations that are too long to bridge."""

    cdef GyroFrame frame
    cdef Interval* waiting
    cdef long long count, samples
    cdef Moment last
    cdef Vec sample
    cdef double usual, tolerance, jitter
    cdef readonly long long chain, start_ns, cut_ns

    def __cinit__(self, GyroFrame frame not None, double gap_tolerance, double jitter):
        self.frame, self.tolerance, self.jitter = frame, gap_tolerance, jitter
        self.waiting = <Interval*>malloc(WAITING * sizeof(Interval))
        if self.waiting == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.waiting)

    @property
    def end_ns(self):
        """The time of the last acceleration."""
        return self.last.time

    cdef void add(self, const Moment* at, Vec sample) noexcept:
        cdef Moment then = at[0], middle
        self.frame.interpolate_sums(&then)
        cdef double dt = (then.time - self.last.time) * 1e-9, missing = self.missing_from(dt)
        self.samples += 1
        if (
            self.samples == 1 or missing > self.tolerance or self.count == WAITING
            or not self.frame.find((then.time + self.last.time) // 2, &middle)
        ):
            self.chain, self.count = self.chain + 1, 0
            self.start_ns = self.cut_ns = then.time
            self.last, self.sample = then, sample
            return
        cdef Interval* i = &self.waiting[self.count]
        cdef Vec now = rotated(then.frame, sample), before = rotated(self.last.frame, self.sample)
        cdef double size = norm(sample)
        i.start, i.end, i.middle = self.last.time, then.time, middle.frame
        i.held, i.instant = rotated(middle.frame, sample), scaled(plus(now, before, 1), 0.5)
        i.angle = plus(then.angle, self.last.angle, -1)
        i.removed = plus(then.removed, self.last.removed, -1)
        i.drift, i.travel = then.drift - self.last.drift, then.travel - self.last.travel
        i.lost = then.lost - self.last.lost
        i.constant = max(i.drift - (then.free - self.last.free), 0) + 1e-15 * then.drift
        # The sums take G at the interval's middle, and it turns by `travel`.
        i.free = max(then.free - self.last.free - i.lost, 0) + i.travel * i.drift
        i.jump = norm(plus(sample, self.sample, -1))
        # The force strays from its mean by at most `jump`, and G from its middle value by the turn,
        # to which the rate's changes within the gyro's intervals and between them add.
        i.force_error = (i.jump / 4 + size * i.travel / 24) * i.travel * dt + i.jump * missing
        i.force_error += (size + i.jump) * (then.wobble - self.last.wobble + self.bend(i))
        i.force_error += self.jitter * norm(plus(now, before, -1))
        self.count += 1
        self.last, self.sample = then, sample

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

    cdef double held_loss(self, long long k) noexcept:
        """A hold's loss is charged only once it has ended, but may lie in any of its intervals."""
        cdef long long last = k, latest = self.moment(k).time + <long long>(self.tolerance * 1e9)
        while last < self.frame.count - 1 and self.moment(last).change == 0:
            if self.moment(last).time > latest:
                break
            last += 1
        return self.moment(last).lost - self.moment(k).lost

    cdef double rate_error(self, long long time, long long delay, Vec rate) noexcept:
        """Bound the true rate's distance from this one, at any instant within `delay` of `time`.

        A loss takes half a period or more, in which the error's peak is at most twice its mean.
        """
        cdef long long k, first = self.interval_at(time - delay)
        cdef const Moment* m
        cdef double lost, largest = 0
        if first <= max(self.frame.count - self.frame.size, 0) + 1:
            return INFINITY
        for k in range(first, self.interval_at(time + delay) + 1):
            m = self.moment(k)
            lost = m.lost - self.moment(k - 1).lost + self.held_loss(k)
            lost *= 4 / (self.frame.period or (m.time - self.moment(k - 1).time) * 1e-9)
            largest = max(largest, norm(plus(m.rate, rate, -1)) + m.rate_error + m.change + lost)
        return largest

    cdef double missing_from(self, double dt) noexcept:
        """Learn the accelerometer's period, and return by how much an interval exceeds it."""
        cdef double usual = max(self.usual, self.frame.period)
        if self.samples == 0:
            return 0
        if dt > 1.5 * usual and (self.samples > 16 or dt > 0.25):
            return dt - usual
        self.usual += (dt - self.usual) / min(self.samples, 16)
        return 0

    def cut(self, long long time_ns, double[::1] row, velocity, double velocity_error, arm,
            long long delay_ns):
        """Fill `row` with the block up to this time; False if the frame does not know that time.

        `velocity` is the body origin's, `arm` the sensor's place, both in the sensor's axes.
        """
        cdef Moment then
        if row.shape[0] != BLOCK_WIDTH or not self.cut_ns <= time_ns <= self.last.time:
            raise ValueError("the block's row or its end does not fit")
        if not self.frame.find(time_ns, &then):
            return False
        self.frame.interpolate_sums(&then)
        cdef Vec r = as_vec(arm), v = as_vec(velocity), lever = cross(then.rate, r)
        cdef long long doubt = delay_ns if velocity_error < INFINITY else 0
        cdef double rate_error = 0
        if doubt or norm(r):
            rate_error = self.rate_error(time_ns, doubt, then.rate)
        if rate_error == INFINITY:
            return False
        cdef Block* b = <Block*>&row[0]
        memset(b, 0, sizeof(Block))
        b.time, b.length = time_ns * 1e-9, (time_ns - self.cut_ns) * 1e-9
        b.frame, b.end_drift = then.frame, then.drift
        b.split = self.add_up(b, time_ns)
        b.wiggle = self.wiggle(b, time_ns)
        cdef double held = self.held_loss(self.interval_at(time_ns))
        b.lost, b.drift = b.lost + held, b.drift + held
        self.describe_end(b, time_ns, delay_ns)
        b.near_rate = norm(then.rate) + rate_error
        b.lever, b.velocity = rotated(then.frame, lever), rotated(then.frame, v)
        b.lever_error = b.split + norm(r) * rate_error + norm(lever) * then.sway
        b.velocity_error = velocity_error + norm(v) * then.sway
        self.drop_before(time_ns - delay_ns)
        self.cut_ns = time_ns
        return True

    cdef double add_up(self, Block* b, long long end) noexcept:
        """Return the m/s by which the share of an interval that the end splits may be off."""
        cdef const Interval* i
        cdef double dt, share, middle, turn, split = self.jitter * norm(self.sample)
        cdef long long n, start, stop
        cdef Vec column, force, removed
        cdef int j, k
        for n in range(self.count):
            i = &self.waiting[n]
            start, stop = max(i.start, self.cut_ns), min(i.end, end)
            if i.start == end == self.cut_ns:  # an empty block, which only marks the start
                split = self.jitter * (norm(i.held) + i.jump)
            if stop <= start:
                continue
            dt, share = (stop - start) * 1e-9, <double>(stop - start) / (i.end - i.start)
            middle = (start - self.cut_ns) * 1e-9 + dt / 2
            force = scaled(plus(i.held, i.instant, 1), dt / 2)
            b.force, b.force_moment = plus(b.force, force, 1), plus(b.force_moment, force, middle)
            b.sampling = plus(b.sampling, plus(i.held, i.instant, -1), dt / 2)
            for k in range(3):
                column = rotated(i.middle, vec(k == 0, k == 1, k == 2))
                b.axes[k] = plus(b.axes[k], column, dt)
                b.axes_moment[k] = plus(b.axes_moment[k], column, dt * middle)
                for j in range(3):
                    turn = share * (i.angle.x if j == 0 else i.angle.y if j == 1 else i.angle.z)
                    b.gain[3 * j + k] = plus(b.gain[3 * j + k], column, turn)
                    b.gain_moment[3 * j + k] = plus(b.gain_moment[3 * j + k], column, turn * middle)
            removed = scaled(rotated(i.middle, i.removed), share)
            b.removed = plus(b.removed, removed, 1)
            b.removed_moment = plus(b.removed_moment, removed, middle)
            b.angle, b.offset = plus(b.angle, i.angle, share), plus(b.offset, i.removed, share)
            # Lost rotation may lie anywhere in the interval, so each part of it gets all.
            b.drift += share * (i.drift - i.lost) + i.lost
            b.constant, b.free = b.constant + share * i.constant, b.free + share * i.free
            b.free_moment += share * i.free * middle
            b.lost, b.travel = b.lost + i.lost, b.travel + share * i.travel
            b.size += norm(i.held) * dt
            b.interval = max(b.interval, (i.end - i.start) * 1e-9)
            b.sampling_size += norm(plus(i.held, i.instant, -1)) * dt / 2
            b.force_error += i.force_error
            b.force_stray += (i.jump + norm(i.held) * i.travel) * dt * dt / 4
            split = self.jitter * norm(i.held)
            if stop < i.end:
                split += (i.jump + norm(i.held) * i.travel) * (i.end - i.start) * 0.5e-9
        return split

    cdef double wiggle(self, const Block* b, long long end) noexcept:
        """The sums are straight between samples, and the true integral strays a little."""
        cdef const Interval* i
        cdef Vec away = vec(0, 0, 0)
        cdef double dt, largest = 0, within = 0
        cdef long long n
        for n in range(self.count):
            i = &self.waiting[n]
            dt = (min(i.end, end) - max(i.start, self.cut_ns)) * 1e-9
            if dt > 0:
                away = plus(plus(away, plus(i.held, i.instant, 1), dt / 2), b.force, -dt / b.length)
                largest = max(largest, norm(away))
                within = max(within, (i.jump + norm(i.held) * i.travel) * (i.end - i.start) * 1e-9)
        return largest + within + b.sampling_size

    cdef void describe_end(self, Block* b, long long end, long long delay) noexcept:
        cdef const Interval* i
        cdef long long n
        cdef double away
        for n in range(self.count if delay else 0):
            i = &self.waiting[n]
            if i.end >= end - delay and i.start <= end + delay:
                if b.near_radius == 0:
                    b.near_force = i.held
                away = norm(plus(i.held, b.near_force, -1)) + i.jump + norm(i.held) * i.travel
                b.near_radius = max(b.near_radius, away + 1e-9)

    cdef void drop_before(self, long long time) noexcept:
        cdef long long n = 0
        while n < self.count and self.waiting[n].end <= time:
            n += 1
        self.count -= n
        memmove(self.waiting, self.waiting + n, self.count * sizeof(Interval))
