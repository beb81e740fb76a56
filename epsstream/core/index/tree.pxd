from .query cimport Query
from .segment cimport Blocks

cimport cython

cdef enum:
    MOST_LEVELS = 16


@cython.final
cdef class Tree(Blocks):
    cdef double[:, :, :, ::1] boxes     # [node, least or most, dimension, lane]; NaN if unused
    # The nodes are stored by level, from just above the leaves up. Lane i of a level's node m
    # bounds node, or leaf, number LANES * m + i of the level below.
    cdef Py_ssize_t[MOST_LEVELS + 1] level_starts
    cdef Py_ssize_t levels

    cdef int fill_leaves(self, points, slots, order, Py_ssize_t leaf_size) except -1
    cdef void bound(self, Py_ssize_t level, Py_ssize_t child) noexcept nogil
    cdef bint descend(self, Py_ssize_t level, Py_ssize_t node, Query query) noexcept nogil
