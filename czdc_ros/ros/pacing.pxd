cimport cython

cdef double _LATE

cdef class TickPacer:
    cdef readonly double limit, rate
    cdef double _calm_needed, _calm_since, _late_since, _first_wait
    cdef long _late_samples
    cdef bint _rose

    @cython.locals(before=double)
    cpdef bint observe(self, double now, double waited, double tick_interval)
    cdef _rise(self, double now)
