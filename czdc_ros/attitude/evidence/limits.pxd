cimport cython

from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.geometry.vectors cimport V

@cython.final
cdef class Limits:
    cdef readonly double magnified, gain, bias_drift, noise_bound, noise_density
    cdef readonly double gravity, offset, scale, force_noise, coriolis, mount
    cdef readonly double max_speed, reach, sideslip, reverse_speed
    cdef readonly double velocity_noise, velocity_scale, slip_noise, gnss_velocity, gnss_position
    cdef readonly V forward, arm, antenna_arm

    cpdef double gyro_noise(self, double weight, double squared)
