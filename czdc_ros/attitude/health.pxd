cimport cython

@cython.final
cdef class FaultLog:
    cdef readonly tuple faults
    cdef readonly object counts
    cdef dict _entries
    cdef double _now

    cpdef state(self, slot, fault)
