cimport cython

from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math

@cython.locals(z=double, w=double)
cpdef head(centre, attitude, double beyond)
