# What `math` means in a compiled module. Names that are not here, such as hypot, stay Python's.
# Where Python raises ValueError these return NaN, so no code may count on that error.

cdef extern from "<math.h>" nogil:
    const double pi "M_PI"
    const double inf "INFINITY"
    double sin(double)
    double cos(double)
    double asin(double)
    double atan2(double, double)
    double sqrt(double)
    double log(double)
