cimport cython

from czdc_ros.attitude.evidence.lemma cimport Weights
from czdc_ros.attitude.evidence.limits cimport Limits
from czdc_ros.attitude.evidence.stamps cimport around, level_speed
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.geometry.vectors cimport V, cross, norm, plus, scaled
from czdc_ros.attitude.streams.block cimport Block, Reading

cdef Reading _NO_READING
cdef double LONGEST

@cython.locals(
    start=Block, end=Block, peak=Block, height=double, rise=double, fall=double, m=Py_ssize_t
)
cpdef bint add_mean(Weights weights, list blocks, aid, Py_ssize_t i, Py_ssize_t j, double sign,
                    Limits limits)

@cython.locals(
    block=Block, reading=Reading, size=double, vector=V, doubt=double, arm=V, earlier=double,
    later=double, rate_error=double, rate=double, in_body=V, by_stamp=double, error=double,
)
cpdef add_velocity(Weights weights, list blocks, aid, Py_ssize_t n, double weight, Limits limits)

@cython.locals(
    block=Block, fix=Reading, size=double, earlier=double, later=double, rate_error=double,
    change=double, bend=double, by_stamp=double,
)
cpdef add_position(Weights weights, list blocks, aid, Py_ssize_t n, double weight, Limits limits)

cpdef Reading reading_of(Block block, aid)
cpdef bint speaks(Block block, aid)

@cython.locals(newest=Block, block=Block, reading=Reading, n=Py_ssize_t)
cpdef Py_ssize_t end_of(list blocks, aid, double until, double since)

@cython.locals(
    last=Block, block=Block, inside=Block, reading=Reading, n=Py_ssize_t, found=Py_ssize_t,
    miss=double, age=double, lead=double,
)
cpdef Py_ssize_t start_of(list blocks, aid, Py_ssize_t end, double length, double since)

@cython.locals(step=Py_ssize_t, n=Py_ssize_t)
cpdef Py_ssize_t middle_of(list blocks, aid, Py_ssize_t i, Py_ssize_t j)
