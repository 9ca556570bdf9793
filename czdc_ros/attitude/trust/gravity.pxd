cimport cython

from czdc_ros.attitude.evidence.cones cimport Cone
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.streams.vectors cimport Mean

@cython.final
cdef class GravityVerdict:
    cdef readonly object state, fault
    cdef readonly Cone fallback
    cdef readonly long epoch, restarts
    cdef readonly bint refused, doubts_gyro

@cython.final
cdef class GravityTrust:
    cdef readonly GravityVerdict verdict
    cdef Cone _fallback
    cdef object _config, _machine, _known, _fault, _bias_fault
    cdef long _epoch, _restarts
    cdef double _started, _disagreed, _refused_at, _contradicted, _probation_end

    @cython.locals(gravity=double, tolerance=double)
    cpdef bint has_right_norm(self, double now, Mean mean)

    cpdef hear(self, double now, Cone cone)
    cpdef wait(self, double now)
