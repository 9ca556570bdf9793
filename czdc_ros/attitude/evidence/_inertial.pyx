# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False
"""Cones around up that follow from the limits on the sensors and the motion.

Let G turn the body into the gyro's frame and e be the error of the integrated rate, seen in that
frame. There, up u and the sensor's velocity V obey, exactly and whatever the heading is,

    u' = e x u        G a = V' - e x V + g u        (a: the true specific force)

Average the second over the last T seconds, with s rising from 0 to 1 across them:

    m = (integral of G a - V(now) + V(now - T)) / (g T) = u(now) + integral of (s u + V / (g T)) x e

The functions here bound what turns the measured m away from u(now). They read a table of the rows
of streams/block.pxi, oldest first, whose first row only marks the start.
"""

from libc.math cimport INFINITY, M_PI, asin, cos, fabs, sin, tan
from libc.string cimport memset

include "../geometry/quaternion.pxi"
include "../geometry/tuples.pxi"
include "../streams/block.pxi"
include "limits.pxi"
include "gyro_error.pxi"
include "speed_sums.pxi"
include "speed_windows.pxi"
include "reach_windows.pxi"
include "carrying.pxi"
