# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False
"""Tells a sensor that holds its output from one whose reading is merely constant."""

from libc.math cimport INFINITY, fabs, pow, sqrt

cdef double CHANCE = 1e-6  # a run of repeats that is less likely than this is a hold
cdef double SUSPECT = 1e-3  # and one less likely than this may be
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
    cdef double size, noisy  # running means over the changes
    cdef double[2] usual_run, counted  # in motion and at rest, where repeats are more common
    cdef long long changes
    cdef readonly long long run
    cdef readonly bint suspect  # whether the present run may be a hold
    cdef bint was_noisy, held, at_rest
    cdef bint is_coarse  # the last change was of a few steps of the resolution

    def __init__(self, double rounding):
        self.rounding, self.resolution, self.changes = rounding, INFINITY, -1

    cpdef long long count(self, double x, double y, double z, bint at_rest):
        """Take a finite reading. Return how often it has been held, and 0 if it counts as new."""
        if self.changes < 0 or x != self.last[0] or y != self.last[1] or z != self.last[2]:
            self.learn([x, y, z])
            self.at_rest = at_rest
            return 0
        cdef double chance
        self.run += 1
        if not self.held and self.changes >= ENOUGH:
            if self.noisy > NOISY or (self.was_noisy and not at_rest):
                chance = pow(self.chance_of_a_repeat(), self.run)
                self.held, self.suspect = chance < CHANCE, chance < SUSPECT
        return self.run if self.held else 0

    cdef double chance_of_a_repeat(self) noexcept:
        # The mean size lags behind a motion that has just ended.
        cdef double steps = 1 if self.is_coarse else self.size / self.resolution
        cdef double run = max(
            self.usual_run[0], self.usual_run[self.at_rest or self.counted[0] < ENOUGH]
        )
        run += 3 * sqrt(run / 64)  # a mean of 64 runs may be well below the true one
        return max(run / (1 + run), 1 / ((1 + steps) * (1 + steps)))

    cdef void learn(self, double[3] reading) noexcept:
        cdef double step, bend, size = 0
        cdef double least = ROUNDING * (fabs(reading[0]) + fabs(reading[1]) + fabs(reading[2]))
        cdef double chance = self.chance_of_a_repeat()
        cdef bint noise = False, coarse = self.is_coarse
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
            self.is_coarse = size < 2.5 * self.resolution
            self.size += (size - self.size) / min(self.changes, 16)
            self.noisy += (noise - self.noisy) / 32
            self.was_noisy = self.was_noisy or self.noisy > NOISY
            k = self.at_rest
            # Holds must not be learnt as usual, or they would hide the next ones. But at rest a
            # single repeat is, since a chance that has once fallen to zero could never rise again.
            if (k and self.run == 1) or not self.held and (
                self.counted[k] < ENOUGH or coarse or pow(chance, self.run) >= SUSPECT
            ):
                self.counted[k] = min(self.counted[k] + 1, 64)
                self.usual_run[k] += (min(self.run, 256) - self.usual_run[k]) / self.counted[k]
        self.run, self.held, self.suspect = 0, False, False
