from czdc_ros.attitude.evidence.cones cimport Cone
from czdc_ros.attitude.health cimport FaultLog
from czdc_ros.attitude.streams.vectors cimport VectorStream
from czdc_ros.attitude.trust.gravity cimport GravityTrust, GravityVerdict

# All is public, since InertialTilt is not compiled.
cdef class Tilt:
    cdef public Cone cone
    cdef public object correction, budget
    cdef public bint up_is_good, guides_centre, degraded
    cdef public double narrowest, allowance_used
    cdef public long withdrawals
    cdef public object _config, _frame, _allowance, _bias
    cdef public VectorStream _stream
    cdef public FaultLog _log
    cdef public GravityTrust _trust
    cdef public GravityVerdict _followed

    cpdef double update(self, centre)
    cpdef GravityVerdict _follow_verdict(self)
