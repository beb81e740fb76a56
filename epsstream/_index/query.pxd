from cpython.object cimport PyObject
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t

from .cell cimport Cell
from .compare cimport near
from .reach cimport Reach
from .simd.kernels cimport Cursor, box_around
from .store cimport Store
from .tree cimport Tree

cimport cython

cdef enum:
    NONE = -1   # in place of a slot


@cython.final
cdef class Query:
    cdef Tree tree
    cdef Store store
    cdef Py_ssize_t first, dims     # as the tree's
    # Under "local", the number of objectives; or else 0. A neighbour must then be near in the
    # variables alone, and stand for the point. Its radius starts with delta, unless there is one
    # objective, where delta makes no difference and the tree holds only the variables.
    cdef Py_ssize_t k
    cdef ptrdiff_t work             # done by a shared query, which may not write to the leaves
    cdef object corners             # owns the memory of `low` and `high`
    cdef double* low                # room for a box
    cdef double* high

    # How far the search has come, in the tree. Each mask has the lanes that are still to do.
    cdef Py_ssize_t top, block      # the blocks, of the tree's boxes, that the masks are of
    cdef uint32_t blocks, leaves
    # How far it has come in a leaf.
    cdef Cursor cursor
    cdef Py_ssize_t unread          # the members in its `found` that next() has not yet returned

    cdef void start(self, const double* low, const double* high, Py_ssize_t wanted) noexcept nogil
    cdef uint32_t touching(self, const double* boxes) noexcept nogil
    cdef void enter(self, PyObject* leaf) noexcept nogil
    cdef bint enter_next_leaf(self) noexcept nogil
    cdef bint advance(self) noexcept nogil

    cdef Py_ssize_t beater(self, const Reach* reach, const double* point) noexcept nogil
    cdef Py_ssize_t reacher(self, const Reach* reach, const double* point) noexcept nogil
    cdef Py_ssize_t coverer(self, const double* point) noexcept nogil
    cdef Py_ssize_t dominator(self, const double* point) noexcept nogil
    cdef Py_ssize_t neighbour(self, const double* radius, const double* point) noexcept nogil
    cdef void evict_beaten(self, const Reach* reach, const double* point) noexcept nogil
    cdef void evict_dominated(self, const double* radius, const double* point) noexcept nogil
    cdef bint stands_near(
        self, const double* member, const double* radius, const double* point
    ) noexcept nogil

    cdef inline void surround(self, const double* point, const double* radius) noexcept nogil:
        """Set `low` and `high` to a box that holds the Chebyshev ball."""
        box_around(point, radius, self.dims, self.low, self.high)

    cdef inline Py_ssize_t next(self) noexcept nogil:
        """Return the slot of another member that may be in the box, or NONE after the last."""
        if self.unread or (
            (self.cursor.words | self.cursor.first_word | self.top | self.blocks | self.leaves)
            and self.advance()
        ):
            self.unread -= 1
            return self.cursor.found[self.unread]
        return NONE

    cdef inline bint is_neighbour(
        self, Py_ssize_t slot, const double* radius, const double* point
    ) noexcept nogil:
        """Return whether a member is near the point, which starts at `first` of its whole row."""
        if self.k:
            return self.stands_near(self.row(slot), radius, point)
        return near(self.row(slot), point, radius, self.dims)

    cdef inline const double* row(self, Py_ssize_t slot) noexcept nogil:
        return &self.store.rows[slot, self.first]
