from cpython.object cimport PyObject
from libc.stddef cimport ptrdiff_t

from ..simd.kernels cimport Bands
from .store cimport Store

cimport cython


# A node of the tree: a leaf, which indexes some members, or a cell that has been cut in two.
@cython.final
@cython.no_gc
cdef class Cell:
    # Once it is cut: its halves, and the plane between them.
    cdef Cell lesser, greater
    cdef Py_ssize_t column
    cdef double split

    cdef Py_ssize_t place           # among the leaves
    cdef Bands bands
    cdef Py_ssize_t capacity        # entries
    cdef object memory              # behind `bands`

    cdef ptrdiff_t work             # of the searches since its bands were fitted: see costs.pxd
    cdef Py_ssize_t allowance       # as much work as justifies fitting them again
    cdef double earlier_work        # before that, less the share of the members that have left

    cdef int fit(
        self, Store store, const Py_ssize_t[::1] columns, const Py_ssize_t[::1] slots,
        Py_ssize_t room,
    ) except -1
    cdef int allocate(self, Py_ssize_t dims, Py_ssize_t capacity) except -1
    cdef object members(self, Store store)
    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil

    cdef inline bint is_lesser(self, const double* row) noexcept nogil:
        return row[self.column] < self.split

    cdef inline PyObject* half_for(self, const double* row) noexcept nogil:
        return <PyObject*>self.lesser if self.is_lesser(row) else <PyObject*>self.greater

    cdef inline bint is_due(self) noexcept nogil:
        return self.bands.used == self.capacity or self.work > self.allowance
