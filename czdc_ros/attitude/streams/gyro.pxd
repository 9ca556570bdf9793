cimport cython

from czdc_ros.attitude.evidence.gyro cimport coning
from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.health cimport FaultLog

cdef double EARTH_RATE, _DEAD_BAND, _ROOT_3

@cython.final
cdef class Gyro:
    cdef readonly object frame
    cdef readonly double speed, pending_loss, held_for, restarted_after
    cdef readonly bint reads_rest
    cdef FaultLog _log
    cdef object _config, _centre, _repeats, _clipping, _rest, _previous, _offset
    cdef bint _corrects, _holds_until_next, _previous_bad, _in_dead_band
    cdef double _jitter, _overrun, _surely_good, _rest_speed, _since_good
    cdef double _bias_radius, _widest_radius, _bias_limit, _bias_time, _interval

    @cython.locals(dt=double, speed=double, lost=double, bad=bint, beside_bad=bint)
    cpdef add(self, interval_ns, double usual_ns, raw, double doubt_ns=*)

    cdef _corrected(self, raw)

    @cython.locals(dt=double, constant=double, free=double)
    cdef _integrate(self, interval_ns, rate, double speed, double change, double lost, double usual)

    cdef bint _is_bad(self, raw, rate, double speed, double dt, double usual)
