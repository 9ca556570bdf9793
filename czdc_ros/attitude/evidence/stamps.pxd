cimport cython

from czdc_ros.attitude.evidence.cones cimport Cone
from czdc_ros.attitude.evidence.limits cimport Limits
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.geometry.vectors cimport V, norm, plus, scaled
from czdc_ros.attitude.streams.block cimport Block, Reading

cdef double GRAVITY_TOLERANCE, LONGEST, _UNKNOWN

@cython.locals(
    gravity=V, since=double, n=Py_ssize_t, b=Block, before=Block, force=V, angle=double, bound=double
)
cpdef bound_accelerations(list blocks, Cone up, double span, Limits limits)

@cython.locals(
    here=Block, b=Block, last=Py_ssize_t, k=Py_ssize_t, earlier=double, later=double,
    rate_error=double,
)
cpdef V around(list blocks, Py_ssize_t n, double back, double ahead, Limits limits)

@cython.locals(
    here=Block, b=Block, fix=Reading, other=Reading, k=Py_ssize_t, step=Py_ssize_t, apart=double,
    ahead=double, way=V, mean=double,
    back=double, earlier=double, later=double, rate_error=double, lever=double,
)
cpdef double level_speed(list blocks, Py_ssize_t n, Limits limits)

@cython.locals(stray=double)
cdef double _change(Block b, double time, Limits limits)
