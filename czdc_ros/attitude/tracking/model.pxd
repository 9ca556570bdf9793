cimport cython

from czdc_ros.attitude.evidence.strips cimport Region, Strips, Turn
from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math

cdef double MARGIN

cpdef zonotope(generators, centre, slack=*)
cpdef right_product(q)

@cython.final
cdef class Process:
    cdef readonly Turn turn
    cdef readonly Region region
    cdef readonly bint in_world_axes

cpdef Strips norm_constraint(Region region)
