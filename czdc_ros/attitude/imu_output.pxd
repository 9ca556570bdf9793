cimport cython

from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math

@cython.final
cdef class ImuOutput:
    cdef object _config, _renewed_ns
    cdef tuple _bias, _rate_error
    cdef double _rate_scale, _force_error, _force_noise, _force_scale
    cdef bint _expects_north, _removes_bias, _removes_gravity
    cdef long _samples

    cpdef follow(self, estimator, stamp_ns)
    cpdef tuple orientation_variances(self, estimate)
    cpdef rate(self, raw)
    @cython.locals(scaled=double, x=double, y=double, z=double)
    cpdef tuple rate_variances(self, rate)
    @cython.locals(error=double)
    cpdef force_variance(self, force, estimate)

@cython.locals(size=double)
cdef double _size(vector)
