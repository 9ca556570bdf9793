cimport cython

from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.trust.follower cimport Follower
from czdc_ros.attitude.trust.reference cimport Reference

@cython.final
cdef class Observation:
    cdef readonly double now
    cdef readonly object orientation
    cdef readonly double drift
    cdef readonly object up, direction, east
    cdef readonly double strength, dip

@cython.final
cdef class FieldVerdict:
    cdef readonly object state, fault, dip
    cdef readonly double wider_cone, wider_heading
    cdef readonly long failures, restarts

@cython.final
cdef class FieldTrust:
    cdef readonly FieldVerdict verdict
    cdef readonly Reference _reference
    cdef Observation _seen
    cdef Follower _east
    cdef object _config, _machine, _refusal, _steady, _agreed, _earlier_east, _trusted_in_body
    cdef double _interval, _calm_at
    cdef bint _failed_moving
    cdef long _failures, _restarts

    @cython.locals(lag=double, own_lag=double, share=double, margin=double)
    cpdef observe(self, Observation seen)

    cdef _agree(self, Observation seen)

    @cython.locals(east=Follower)
    cdef _follow(self, Observation seen)

    cdef FieldVerdict _conclude(self, double wider_cone=*, double wider_heading=*)
