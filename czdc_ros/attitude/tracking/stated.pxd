cimport cython

from czdc_ros.attitude.evidence.cones cimport Cone, stated_cone
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.streams.vectors cimport Mean
from czdc_ros.attitude.tracking.tilt cimport Tilt
from czdc_ros.attitude.trust.gravity cimport GravityTrust, GravityVerdict

cdef class StatedTilt(Tilt):
    cdef object _set, _allowance, _bias
    cdef GravityTrust _trust
    cdef double _updated, _least

    @cython.locals(now=double, heard=Cone)
    cpdef double update(self, centre)

    @cython.locals(verdict=GravityVerdict)
    cdef GravityVerdict _follow_verdict(self)

    cdef _watch_bias(self, double now, Mean mean)
    cdef _assimilate(self, double now, Cone cone, Mean mean, centre)

    @cython.locals(drift=double)
    cdef double _bound(self, GravityVerdict verdict, Cone heard, centre)
