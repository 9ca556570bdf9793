cimport cython

from czdc_ros.attitude.health cimport FaultLog
from czdc_ros.attitude.streams.clock cimport GyroClock

@cython.final
cdef class Mean:
    cdef readonly object direction
    cdef readonly double norm, sample_norm, body_norm, rate, lost_angle
    cdef readonly object time_ns
    cdef readonly double drift, filled, net_turn

@cython.final
cdef class VectorStream:
    cdef readonly object sensor, average, waiting
    cdef readonly bint heard
    cdef FaultLog _log
    cdef object _listener, _frame, _max_age, _delay, _patience, _changed_ns
    cdef readonly object _repeats
    cdef double _window, _largest

    cpdef send_to(self, listener)

    @cython.locals(x=double, y=double, z=double)
    cpdef bint is_usable(self, vector, at_rest)

    cpdef place_waiting(self, GyroClock clock, before)
    cpdef place(self, age_ns, vector)
    cpdef bint is_silent(self, last_ns)
    cpdef Mean mean(self)
