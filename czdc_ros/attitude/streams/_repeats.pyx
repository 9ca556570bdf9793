# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False
"""Tells a sensor that holds its output from one whose reading is merely constant."""

from libc.math cimport INFINITY, fabs, pow

cdef double CHANCE = 1e-6  # a run of repeats that is less likely than this is a hold
cdef double ROUNDING = 1e-4  # of a reading's size: what printing with five digits can add
cdef double NOISY = 0.25  # the share of recent changes that must look like noise
cdef int ENOUGH = 16  # changes to see before anything is said


cdef class Repeats:
    """A repeat is suspect only where the sensor has shown noise above its own resolution.

    So a simulator's exact values, a coarse sensor at rest, and a driver that always publishes each
    value several times are all left alone.
    """

    cdef double[3] last, step, bend
    cdef double rounding  # the least change that can be noise, where the reading is near zero
    cdef readonly double resolution  # the smallest change seen
    cdef double size, usual_run, noisy  # running means over the changes
    cdef long long changes, run
    cdef bint was_noisy, held

    def __init__(self, double rounding):
        self.rounding, self.resolution, self.changes = rounding, INFINITY, -1

    cpdef long long count(self, double x, double y, double z, bint at_rest):
        """Take a finite reading. Return how often it has been held, and 0 if it counts as new."""
        if self.changes < 0 or x != self.last[0] or y != self.last[1] or z != self.last[2]:
            self.learn([x, y, z])
            return 0
        self.run += 1
        if not self.held and self.changes >= ENOUGH:
            if self.noisy > NOISY or (self.was_noisy and not at_rest):
                self.held = pow(self.chance_of_a_repeat(), self.run) < CHANCE
        return self.run if self.held else 0

    cdef double chance_of_a_repeat(self) noexcept:
        cdef double by_resolution = self.resolution / (self.resolution + self.size)
        return max(self.usual_run / (1 + self.usual_run), by_resolution * by_resolution)

    cdef void learn(self, double[3] reading) noexcept:
        cdef double step, bend, size = 0
        cdef double least = ROUNDING * (fabs(reading[0]) + fabs(reading[1]) + fabs(reading[2]))
        cdef bint noise = False
        cdef int k
        # Rounding a smooth signal to the resolution moves its second difference by two steps.
        least = max(least + self.rounding, 2.5 * self.resolution)
        self.changes += 1
        for k in range(3):
            step = reading[k] - self.last[k] if self.changes else 0
            bend = step - self.step[k]
            if bend * self.bend[k] < 0 and min(fabs(bend), fabs(self.bend[k])) > least:
                noise = True
            if 0 < fabs(step) < self.resolution:
                self.resolution = fabs(step)
            size = max(size, fabs(step))
            self.last[k], self.step[k], self.bend[k] = reading[k], step, bend
        if self.changes:
            self.size += (size - self.size) / min(self.changes, 16)
            self.noisy += (noise - self.noisy) / 32
            self.was_noisy = self.was_noisy or self.noisy > NOISY
            if not self.held:
                self.usual_run += (min(self.run, 256) - self.usual_run) / min(self.changes, 64)
        self.run, self.held = 0, False
