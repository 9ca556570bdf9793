cpdef tuple split_stamp(stamp_ns)
cpdef tuple given_vector(values, Py_ssize_t start)
