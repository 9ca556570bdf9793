cimport cython

from czdc_ros.attitude.estimate cimport Bounds, publish
from czdc_ros.attitude.evidence.strips cimport Turn
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.health cimport FaultLog
from czdc_ros.attitude.streams.clock cimport GyroClock
from czdc_ros.attitude.streams.gyro cimport Gyro
from czdc_ros.attitude.streams.vectors cimport VectorStream

@cython.final
cdef class _Tick:
    cdef readonly object estimate, orientation
    cdef readonly double drift

cdef class _Estimator:
    cdef FaultLog _log
    cdef GyroClock _clock
    cdef Gyro _gyro
    cdef VectorStream _accel, _mag
    cdef readonly object _frame, _inertial, _tracker
    cdef object _config, _mount, _hard_iron, _accel_bias, _centre, _velocity, _gnss
    cdef object _ticks, _due_ns, _ticked_ns
    cdef bint _corrects_field

    cdef _body_in_frame(self, sensor)
    cdef double _stamp_angle(self)

    @cython.locals(bounds=Bounds, angle=double)
    cdef _tick(self)

cdef tuple _vector(name, stamp_ns, values)
cdef tuple _less(vector, offset)
