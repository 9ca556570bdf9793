cimport cython

from czdc_ros.attitude.geometry.vectors cimport M, V

@cython.final
cdef class Reading:
    cdef readonly V vector
    cdef readonly double doubt, before, after

@cython.final
cdef class Block:
    cdef readonly double time, length, drift, size, force_error, moment_error, split, wiggle, peak
    cdef readonly double smear, travel, axis_travel, free, lost, rate_error, rate_stray, sway
    cdef readonly V force, moment, sampling, angle, offset, rate
    cdef readonly M ends, axes, gain_x, gain_y, gain_z
    cdef readonly object frame
    cdef public double acceleration
    cdef public Reading velocity, gnss_velocity, fix
    cdef public object stop
