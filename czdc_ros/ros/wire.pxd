cimport cython

from czdc_ros.ros.messages cimport split_stamp

cdef Py_ssize_t _STAMP_END

@cython.final
cdef class Format:
    cdef bytes _mark, _names, _written_name
    cdef object _strings, _numbers, _frame, _written, _end, _pack, _read_stamp, _read_values

    cpdef decode(self, bytes data)
    cpdef encode(self, stamp_ns, frame, values)
