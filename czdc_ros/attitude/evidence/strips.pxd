cimport cython

from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math

cdef double MARGIN

@cython.final
cdef class Turn:
    cdef readonly object rotation
    cdef readonly double angle
    cdef readonly object axes, box
    cdef readonly double ball

@cython.final
cdef class Region:
    cdef readonly object centre
    cdef readonly double angle

    cpdef Region turned(self, Turn turn)

@cython.final
cdef class Strips:
    cdef readonly object rows, lower, upper

    cpdef Strips joined(self, Strips other)

cpdef Strips cone_strips(aligned, normals, double angle)
