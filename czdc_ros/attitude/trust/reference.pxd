cimport cython

from czdc_ros.attitude.geometry cimport c_math as math

@cython.final
cdef class _Range:
    cdef double mean, tolerance, _low, _high
    cdef bint given

    cdef add(self, double value, double share)
    cdef double expected(self, double value)
    cdef bint fits(self, double value, bint strictly)

@cython.final
cdef class Reference:
    cdef public bint proven
    cdef public double believed_for
    cdef object _config
    cdef double _weight
    cdef _Range _strength, _dip

    cpdef add(self, double strength, double dip, double seconds)
    cpdef compare(self, double strength, double dip, bint strictly)
    cpdef double widening(self, double strength, double dip)
