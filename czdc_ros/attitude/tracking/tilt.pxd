cimport cython

from czdc_ros.attitude.evidence.cones cimport Cone
from czdc_ros.attitude.health cimport FaultLog
from czdc_ros.attitude.streams.vectors cimport VectorStream
from czdc_ros.attitude.trust.gravity cimport GravityVerdict

# All is public, since InertialTilt is not compiled.
cdef class Tilt:
    cdef public Cone cone
    cdef public GravityVerdict verdict
    cdef public object correction, budget, reckoning
    cdef public bint up_is_good, guides_centre, degraded
    cdef public double narrowest, allowance_used
    cdef public long withdrawals, gyro_withdrawals
    cdef public object _config, _frame
    cdef public VectorStream _stream
    cdef public FaultLog _log

    cpdef double update(self, centre)

    @cython.locals(before=GravityVerdict)
    cpdef GravityVerdict follow(self, GravityVerdict verdict)
