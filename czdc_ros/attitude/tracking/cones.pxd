cimport cython

from czdc_ros.attitude.centre cimport steering
from czdc_ros.attitude.estimate cimport Bounds, angle_bound, heading_bound
from czdc_ros.attitude.evidence.cones cimport Cone
from czdc_ros.attitude.evidence.strips cimport Region, Strips, Turn, cone_strips
from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.geometry.types cimport double_asin
from czdc_ros.attitude.health cimport FaultLog
from czdc_ros.attitude.streams.vectors cimport VectorStream
from czdc_ros.attitude.tracking cimport model
from czdc_ros.attitude.tracking.heading cimport Heading
from czdc_ros.attitude.tracking.tilt cimport Tilt
from czdc_ros.attitude.trust.field cimport FieldVerdict
from czdc_ros.attitude.trust.gravity cimport GravityVerdict

cdef double MARGIN, _WIDEST

@cython.final
cdef class ConeTracker:
    cdef readonly bint degraded
    cdef readonly Heading _heading
    cdef Tilt _tilt
    cdef VectorStream _accel, _mag
    cdef FaultLog _log
    cdef Region _region
    cdef object _config, _frame, _centre, _world, _hull_axes, _states, _algorithm
    cdef long _epoch

    @cython.locals(verdict=GravityVerdict, cone=Cone, angle=double)
    cpdef Bounds tick(self, Turn turn)

    @cython.locals(field=FieldVerdict)
    cdef _connect(self, double tilt)

    @cython.locals(twist=double)
    cdef Bounds _step(self, Turn turn, in_enu, double tilt, Cone cone)

    @cython.locals(angle=double)
    cdef tuple _measure(self, in_enu, centre, Cone cone)

    cdef Bounds _conclude(self, step, in_enu, centre, double tilt, double z)
