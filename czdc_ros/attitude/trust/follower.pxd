cimport cython

from czdc_ros.attitude.geometry cimport _rotation as rot

@cython.final
cdef class Follower:
    cdef readonly object direction
    cdef readonly double drift

    cpdef double lag(self, seen, double drift)
    cpdef Follower pulled(self, seen, double drift)
