cimport cython

from czdc_ros.attitude.geometry cimport c_math as math

ctypedef (double, double, double) V
ctypedef (V, V, V) M

cpdef V plus(V a, V b, double factor) noexcept
cpdef V scaled(V a, double factor) noexcept
cpdef double dot(V a, V b) noexcept
cpdef V cross(V a, V b) noexcept
cpdef double norm(V a) noexcept
cpdef double sum_of_sizes(V a) noexcept
cpdef V across(V a, V axis) noexcept
cpdef V applied(M m, V a) noexcept
cpdef V row_along(M m, V axis) noexcept
cpdef M plus_matrix(M m, M n, double factor) noexcept
cpdef M crossed(M m, V a) noexcept

@cython.locals(a=V, b=V, c=V, minors=V, trace=double)
cpdef double norm_across(M m, V axis) noexcept

@cython.locals(
    xx=double, yy=double, zz=double, xy=double, xz=double, yz=double, x=double, y=double, z=double,
    in_box=double, in_ball=double,
)
cpdef double largest_image(M m, V half, double radius) noexcept
