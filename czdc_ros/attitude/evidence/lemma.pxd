cimport cython

from czdc_ros.attitude.evidence.limits cimport Limits
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.geometry.vectors cimport (
    M, V, across, applied, cross, dot, largest_image, norm, norm_across, plus, crossed, plus_matrix,
    row_along, scaled, sum_of_sizes,
)
from czdc_ros.attitude.streams.block cimport Block

cdef double LONGEST, ROUNDING

@cython.final
cdef class Weights:
    cdef public list ramps, points
    cdef readonly dict errors
    cdef public V world
    cdef readonly double world_error

    cpdef charge(self, str source, double error, bint of_world=*)

@cython.final
cdef class Pair:
    cdef readonly V seen, axis
    cdef readonly M effect
    cdef readonly double along, free, error, by_bias, ball
    cdef tuple _parts

@cython.locals(
    sums=_Sums, ramps=list, points=list, first=Py_ssize_t, ramp=Py_ssize_t, point=Py_ssize_t,
    n=Py_ssize_t, i=Py_ssize_t, j=Py_ssize_t, before=double, after=double, at_start=double,
    at_end=double, slope=double, block=Block, start=Block, end=Block,
)
cpdef Pair pair(list blocks, Weights weights, Limits limits, bias, known=*, axis=*)

@cython.final
cdef class _Sums:
    cdef Limits limits
    cdef V middle, half, total, sampling
    cdef M by_bias, by_offset, by_mount, by_gain_x, by_gain_y, by_gain_z
    cdef double now, radius, weight, weight_squared, scale, hidden, size, size_squared, aged_size
    cdef double largest, points, free, gain_on_bias, coarse, constants, remainder
    cdef double last_weight, last_split

    @cython.locals(start=V, stray=double)
    cdef void add_block(self, Block b, double before, double after)

    cdef void end_block(self, Block b, double weight)

    @cython.locals(limits=Limits, h=double, mean=double, slope=double, largest=double)
    cdef double add_force(self, Block b, double before, double after)

    @cython.locals(
        limits=Limits, h=double, age=double, s=V, step=double, first=double, last=double,
        largest=double, left=V, bias_turn=double, gain_turn=double, drift=double,
        net_gain=double, turn=V, end=V, by_bias=M,
    )
    cdef void add_turn(self, Block b, V start, double stray)

    @cython.locals(turned=V, size=double)
    cdef void add_point(self, Block b, V vector)

    @cython.locals(
        limits=Limits, seen=V, axis=V, ball=double, steady_offset=double, gain=double, along=double
    )
    cdef Pair conclude(self, Weights weights, V known, given, double span)

    @cython.locals(x=double, y=double, z=double, largest=double, k=int, corner=V)
    cdef double bias_across(self, V axis)

cdef M _plus_gain(M total, M by_rate, M by_bias, double bias) noexcept
