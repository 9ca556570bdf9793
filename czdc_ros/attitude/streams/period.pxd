cimport cython

from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.health cimport FaultLog

@cython.final
cdef class Period:
    cdef readonly double usual, close
    cdef FaultLog _log
    cdef list _block
    cdef object _recent, _lately, _lost
    cdef double _given, _shortest, _longest_lately

    cpdef learn(self, interval)
