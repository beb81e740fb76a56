from libc.stdint cimport uint8_t

from .query cimport Query
from .segment cimport Segment
from .store cimport Store

cimport cython


@cython.final
cdef class Tail(Segment):
    cdef Store store
    cdef Py_ssize_t first               # the first of the store's columns that are indexed
    cdef uint8_t[:, :, ::1] codes       # [group, dimension, entry in the group]
    cdef double[::1] origins, scales    # per dimension: a code is (value - origin) * scale
    cdef double false_alarms            # candidates that were no answer, since the last fit

    cdef void append(self, Py_ssize_t slot) noexcept nogil
    cdef void encode(self, Py_ssize_t entry) noexcept nogil
    cdef void fit(self, const Py_ssize_t[::1] slots, Py_ssize_t count) noexcept nogil
    cdef bint is_full(self) noexcept nogil
