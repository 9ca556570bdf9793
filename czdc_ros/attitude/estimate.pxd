cimport cython

from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.geometry.types cimport double_asin

cdef double MARGIN

@cython.final
cdef class Bounds:
    cdef readonly object centre
    cdef readonly double tilt, heading
    cdef readonly object lower, upper, states, least

cpdef double heading_bound(double z, double tilt)
cpdef double angle_bound(double tilt, double heading)
cpdef publish(stamp_ns, status, Bounds bounds, reference, faults, mount=*)
