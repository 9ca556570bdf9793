cimport cython

from czdc_ros.attitude.health cimport FaultLog
from czdc_ros.attitude.streams.period cimport Period

# Stamps stay Python's integers, which do not overflow.
@cython.final
cdef class GyroClock:
    cdef readonly object stamp, newest, burst_span
    cdef readonly Period period
    cdef readonly double doubt
    cdef readonly bint uses_receive_time
    cdef FaultLog _log
    cdef object _constant, _received, _early, _last_stamp, _last_rate, _rate_before
    cdef double _tolerance, _patience, _missing
    cdef bint _started, _shares_stamps
    cdef long _late, _wary
    cdef list _held, _probe

    cpdef push(self, stamp, received, rate, acceleration)
