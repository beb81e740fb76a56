# Reads the common kinds of vector without calling Python. All else goes through items.py.

from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check, PyFloat_CheckExact
from cpython.list cimport PyList_CheckExact
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_Fast_GET_SIZE, PySequence_Fast_ITEMS
from cpython.tuple cimport PyTuple_CheckExact
from libc.stdint cimport int64_t

cimport numpy as cnp


cdef inline bint unbox_number(object value, double* number) noexcept:
    cdef int overflow
    if PyFloat_CheckExact(value):
        number[0] = PyFloat_AS_DOUBLE(value)
        return True
    if PyLong_CheckExact(value):
        number[0] = <double>PyLong_AsLongLongAndOverflow(value, &overflow)
        return not overflow and -2.0**53 < number[0] < 2.0**53  # beyond, it may not be exact
    if PyFloat_Check(value):  # numpy's float64
        number[0] = PyFloat_AS_DOUBLE(value)
        return True
    return False


cdef inline bint unbox_array(cnp.ndarray array, double* vector, Py_ssize_t size) noexcept:
    if cnp.PyArray_NDIM(array) != 1 or cnp.PyArray_DIM(array, 0) != size:
        return False
    if not cnp.PyArray_ISBEHAVED_RO(array):
        return False
    cdef const char* data = cnp.PyArray_BYTES(array)
    cdef Py_ssize_t j, stride = cnp.PyArray_STRIDE(array, 0)
    cdef int kind = cnp.PyArray_TYPE(array)
    if kind == cnp.NPY_DOUBLE:
        for j in range(size):
            vector[j] = (<const double*>(data + j * stride))[0]
        return True
    for j in range(size):
        if kind == cnp.NPY_FLOAT:
            vector[j] = (<const float*>(data + j * stride))[0]
        elif kind == cnp.NPY_INT64:
            vector[j] = <double>(<const int64_t*>(data + j * stride))[0]
        else:
            return False
    return True


cdef inline bint unbox_floats(object value, double* vector, Py_ssize_t size) noexcept:
    """Do as `unbox_vector` does, for floats and arrays only, in code small enough to unroll."""
    cdef PyObject* item
    cdef Py_ssize_t j
    if not (PyTuple_CheckExact(value) or PyList_CheckExact(value)):
        return cnp.PyArray_CheckExact(value) and unbox_array(<cnp.ndarray>value, vector, size)
    if PySequence_Fast_GET_SIZE(value) != size:
        return False
    for j in range(size):
        item = PySequence_Fast_ITEMS(value)[j]  # borrowed: counting a reference is a write
        if not PyFloat_CheckExact(<object>item):
            return False
        vector[j] = PyFloat_AS_DOUBLE(<object>item)
    return True


cdef inline bint unbox_vector(object value, double* vector, Py_ssize_t size) noexcept:
    """Read a plain vector of `size` numbers, and return whether it was one. None is empty."""
    cdef PyObject** items
    cdef Py_ssize_t j
    if PyTuple_CheckExact(value) or PyList_CheckExact(value):
        if PySequence_Fast_GET_SIZE(value) != size:
            return False
        items = PySequence_Fast_ITEMS(value)
        for j in range(size):
            if not unbox_number(<object>items[j], vector + j):
                return False
        return True
    if value is None:
        return size == 0
    if cnp.PyArray_CheckExact(value):
        return unbox_array(<cnp.ndarray>value, vector, size)
    return size == 1 and unbox_number(value, vector)


cdef inline const double* doubles(cnp.ndarray array) noexcept:
    """Return the data of a contiguous float64 array, or NULL for None."""
    if array is None:
        return NULL
    return <const double*>cnp.PyArray_DATA(array)
