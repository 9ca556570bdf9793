# The triangular average of a vector in the gyro's frame, at a constant cost a sample.
#
# Samples are summed into buckets, with their first moment in time. The weight is linear in time
# within a bucket, so that gives the weighted sum exactly, except in the buckets that hold the
# triangle's peak and its far end. Nothing is ever subtracted, so no error builds up.

cdef enum:
    BUCKETS = 64


cdef struct Bucket:
    Vec total, moment, in_body, net_turn
    double weight, weight_moment, length, lost, travel


cdef class Average:
    """A window of 0 keeps the last sample alone."""

    cdef Bucket[BUCKETS + 1] buckets
    cdef GyroFrame frame
    cdef Integrals integrals
    cdef Moment last
    cdef Vec sample
    cdef long long window, width, longest_hole, start, newest
    cdef double usual_interval
    cdef bint started, interrupted
    cdef Moment block_start
    cdef Vec block_force
    cdef Vec[3] block_axes
    cdef long long interval
    cdef readonly long long last_interval  # the shorter of the last two, so no single outage

    def __init__(self, GyroFrame frame not None, double window, double longest_hole):
        """A pause longer than `longest_hole` and three usual intervals starts the window anew."""
        self.frame = frame
        self.width = <long long>(window * 1e9) // BUCKETS
        self.window = self.width * BUCKETS
        self.longest_hole = <long long>(longest_hole * 1e9)

    def feed(self, Integrals integrals):
        """Pass each vector on to these sums too."""
        self.integrals = integrals

    def add(self, long long time_ns, double x, double y, double z):
        """Take a body vector; return it in the present body frame, or None if it is too old."""
        cdef Moment then
        if not self.frame.find(time_ns, &then):
            return None
        cdef Vec sample = vec(x, y, z), held = rotated(then.frame, sample)
        cdef long long interval = time_ns - self.last.time
        if not self.started or interval > 0:
            if self.window:
                self.accumulate(&then, interval, sample, held)
            if self.integrals is None:
                self.extend_block(&then, interval, held)
            else:
                self.integrals.add(&then, sample)
            self.last_interval = min(interval, self.interval)
            self.interval = interval if self.started else 0
            self.last, self.sample, self.started = then, sample, True
        return vec_tuple(rotated(inverse(self.frame.now.frame), held))

    cdef void accumulate(self, const Moment* then, long long interval, Vec sample,
                         Vec held) noexcept:
        cdef bint hole = not self.started or interval > self.window
        if not hole:
            if self.usual_interval == 0:
                self.usual_interval = interval
            hole = interval > max(self.longest_hole, 3 * self.usual_interval)
            self.usual_interval += (interval - self.usual_interval) / 16
        if hole:
            memset(self.buckets, 0, sizeof(self.buckets))
            self.start, self.newest = then.time, 0
            return
        cdef long long index = (then.time - self.start) // self.width
        while self.newest < index:
            self.newest += 1
            memset(&self.buckets[self.newest % (BUCKETS + 1)], 0, sizeof(Bucket))
        cdef Bucket* bucket = &self.buckets[index % (BUCKETS + 1)]
        cdef double weight = interval * 1e-9
        cdef double offset = <double>(then.time - self.start - index * self.width) / self.width
        if bucket.weight == 0:
            bucket.lost = then.lost
        bucket.total = plus(bucket.total, held, weight)
        bucket.moment = plus(bucket.moment, held, weight * offset)
        bucket.in_body = plus(bucket.in_body, sample, weight)
        bucket.net_turn = plus(bucket.net_turn, then.net_turn, weight)
        bucket.weight += weight
        bucket.weight_moment += weight * offset
        bucket.length += weight * norm(sample)
        bucket.travel += then.travel - self.last.travel

    cdef void extend_block(self, const Moment* then, long long interval, Vec held) noexcept:
        cdef int k
        if not self.started or interval > 250_000_000 or then.lost - self.block_start.lost > 0.1:
            self.interrupted = True
            self.begin_block(then)
            return
        self.block_force = plus(self.block_force, held, interval * 1e-9)
        for k in range(3):
            self.block_axes[k] = plus(
                self.block_axes[k], rotated(then.frame, vec(k == 0, k == 1, k == 2)), interval * 1e-9
            )

    cdef void begin_block(self, const Moment* then) noexcept:
        self.block_start, self.block_force = then[0], vec(0, 0, 0)
        memset(self.block_axes, 0, sizeof(self.block_axes))

    def take_block(self, double length):
        """Return a block for trust.bias once it is this long, () after an interruption, or None."""
        cdef double span = (self.last.time - self.block_start.time) * 1e-9
        if self.interrupted:
            self.interrupted = False
            return ()
        if span < length:
            return None
        cdef Vec removed = plus(self.last.removed, self.block_start.removed, -1)
        cdef Vec read = plus(plus(self.last.angle, self.block_start.angle, -1), removed, 1)
        cdef Vec force = self.block_force
        cdef Vec a = self.block_axes[0], b = self.block_axes[1], c = self.block_axes[2]
        result = (
            span, force.x, force.y, force.z, a.x, b.x, c.x, a.y, b.y, c.y, a.z, b.z, c.z,
            read.x, read.y, read.z, removed.x, removed.y, removed.z,
            self.last.travel - self.block_start.travel, self.last.drift - self.block_start.drift,
        )
        self.begin_block(&self.last)
        return result

    def last_sample(self):
        """Return the time, the body vector, and the frame's orientation and drift then; or None."""
        if self.started:
            return self.last.time, vec_tuple(self.sample), quat_tuple(self.last.frame), self.last.drift

    def mean(self):
        """Return the fields of streams.Mean, up to the last sample; None before there is one."""
        if not self.started:
            return None
        cdef Vec total = rotated(self.last.frame, self.sample), in_body = self.sample
        cdef Vec net_turn = self.last.net_turn
        cdef double weight = 1, length = norm(self.sample), travel = norm(self.last.rate), moved = 0
        cdef double age, slope, first, middle, lost
        cdef long long index
        cdef const Bucket* bucket
        if self.window:
            total = in_body = net_turn = vec(0, 0, 0)
            weight = length = travel = 0
            for index in range(max(self.newest - BUCKETS, 0), self.newest + 1):
                bucket = &self.buckets[index % (BUCKETS + 1)]
                if bucket.weight == 0:
                    continue
                # In buckets: the age of this one's start, and the weight there and at its samples.
                age = <double>(self.last.time - self.start) / self.width - index
                middle = age - bucket.weight_moment / bucket.weight
                slope = -1 if 2 * middle < BUCKETS else 1
                first = age if slope < 0 else BUCKETS - age
                middle = min(middle, BUCKETS - middle)
                if middle <= 1e-6:
                    continue
                total = plus(plus(total, bucket.total, first), bucket.moment, slope)
                in_body = plus(in_body, bucket.in_body, middle)
                net_turn = plus(net_turn, bucket.net_turn, middle)
                weight += middle * bucket.weight
                length += middle * bucket.length
                travel += middle * bucket.travel
                # Rotation lost since then moves each sample by at most that chord.
                lost = min(self.last.lost - bucket.lost, 2)
                moved += lost * max(fabs(first), fabs(first + slope)) * bucket.length
        cdef double size = norm(total)
        if not (weight > 0 and size > 0):
            return None
        return (
            vec_tuple(scaled(total, 1 / size)),
            size / weight,
            length / weight,
            norm(in_body) / weight,
            travel / weight,
            asin(moved / size) if moved < 0.99 * size else INFINITY,
            self.last.time,
            self.last.drift,
            min(<double>(self.last.time - self.start) / self.window, 1) if self.window else 1.0,
            norm(cross(plus(self.last.net_turn, net_turn, -1 / weight), total)) / size,
        )
