cimport cython

from czdc_ros.attitude.evidence.cones cimport Cone
from czdc_ros.attitude.evidence.strips cimport Strips
from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math

@cython.locals(a=double, b=double, c=double, x=double, y=double, z=double, u=double, v=double)
cpdef list fan(axes)

@cython.locals(a=double, b=double, farthest=double)
cpdef double _farthest(supports)
