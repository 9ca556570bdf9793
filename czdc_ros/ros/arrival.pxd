cimport cython

@cython.final
cdef class SenderClock:
    cdef long long _offset
    cdef object _last_sent, _late_since

    @cython.locals(arrival=cython.longlong)
    cpdef long long arrival(self, long long sent, long long empty, long long taken)
