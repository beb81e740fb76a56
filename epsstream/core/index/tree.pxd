from .query cimport Query
from .segment cimport Blocks

cimport cython


@cython.final
cdef class Tree(Blocks):
    cdef Py_ssize_t[:, ::1] children    # [node, lane]: a node, or ~block for a leaf
    cdef double[:, :, :, ::1] boxes     # [node, least or most, dimension, lane]; NaN if unused

    cdef int bound(self, Py_ssize_t node, Py_ssize_t lane) except -1
    cdef bint descend(self, Py_ssize_t node, Query query) noexcept nogil
