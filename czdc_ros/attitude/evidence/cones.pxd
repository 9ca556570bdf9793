cimport cython

from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.geometry.types cimport double_asin
from czdc_ros.attitude.streams.vectors cimport Mean

cdef double MARGIN

@cython.final
cdef class Cone:
    cdef readonly object axis
    cdef readonly double angle, drift

    cpdef double around(self, axis, double drift)

@cython.final
cdef class Anchor:
    cdef readonly object attitude
    cdef readonly double angle, drift

    cpdef tuple at(self, orientation, double drift)

@cython.locals(stated=double, spinning=double)
cpdef Cone stated_cone(Mean mean, sensor, gyro)

@cython.locals(cone=Cone)
cpdef double share_in_use(earlier, Cone later)

cpdef double east_angle(double between, double up_angle, double field_angle)
cpdef facing_north(near, up, field)
