cpdef double coning(double speed, double change, double dt)
