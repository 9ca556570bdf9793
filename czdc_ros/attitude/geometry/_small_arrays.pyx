# cython: language_level=3, boundscheck=False, wraparound=False
"""Small arrays from sequences of floats, several times faster than numpy's general constructor."""

from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer

import numpy as np

cdef object new_array = np.empty


cdef double* data(array) except? NULL:
    """The memory of a new array, which lives as long as the array."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
    cdef double* memory = <double*>view.buf
    PyBuffer_Release(&view)
    return memory


def matrix(list lines, Py_ssize_t length, bint by_columns=False):
    """Return the matrix with these rows, or columns, of `length` numbers each."""
    cdef Py_ssize_t i, j, count = len(lines)
    cdef tuple line
    array = new_array((length, count) if by_columns else (count, length))
    cdef double* out = data(array)
    for i in range(count):
        line = tuple(lines[i])
        if len(line) != length:
            raise ValueError(f"expected {length} numbers, got {len(line)}")
        for j in range(length):
            out[j * count + i if by_columns else i * length + j] = line[j]
    return array


def negated(list values):
    """Return minus the values."""
    cdef Py_ssize_t i, count = len(values)
    array = new_array(count)
    cdef double* out = data(array)
    for i in range(count):
        out[i] = -<double>values[i]
    return array
