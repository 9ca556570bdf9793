cimport cython

from czdc_ros.attitude.imu_output cimport ImuOutput
from czdc_ros.ros.messages cimport given_vector

@cython.final
cdef class _Stamped:
    cdef public bint is_wanted
    cdef object _count, _publish, _make

    cdef bint wanted(self)
    cdef send(self, stamp_ns, frame, values)

cdef class Outputs:
    cdef public object body, mount
    cdef _Stamped _orientation, _lower, _upper, _bound, _rpy_lower, _rpy_upper, _imu
    cdef ImuOutput _imu_output
    cdef object _config, _logger, _frame, _tf, _tf_message, _tf_stamp, _markers
    cdef double _markers_due

    @cython.locals(topic=_Stamped)
    cpdef publish_tick(self, tick)
    @cython.locals(output=ImuOutput, values=list)
    cpdef publish_imu(self, imu, estimate, estimator)

cdef bint _lacks_variance(list values, Py_ssize_t start)
cdef _set_variances(list values, Py_ssize_t start, x, y, z)
