from .cell cimport Cell
from .store cimport Store

cimport cython

cdef enum:
    FEW_COLUMNS = 8  # a tree could not be cut in more, so for a radius these may be all it needs


@cython.final
cdef class Tree:
    cdef Store store
    cdef Py_ssize_t first, dims     # the columns of the store's rows that are compared
    cdef const Py_ssize_t[::1] columns  # those of them that the boxes and the leaves hold
    cdef object radius              # per column; None if the queries are about dominance
    cdef Cell root
    cdef list leaves                # from the least to the greatest
    cdef Py_ssize_t leaf_count
    # As [block, least or most, column, lane], with NaN in an unused lane: a box around each leaf,
    # and one around each block of those.
    cdef double[:, :, :, ::1] leaf_boxes, block_boxes
    cdef Py_ssize_t wear            # the members that it has taken in since it was built whole
    cdef bint due                   # upkeep() must run before the next add()

    # Copied from Tuning, which explains them.
    cdef Py_ssize_t spare, least_leaf_size, lone
    cdef double patience, first_tree_cost

    cdef void add(self, Py_ssize_t slot) noexcept nogil
    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept
    cdef Py_ssize_t leaf_size(self) noexcept
    cdef bint is_worn(self) noexcept
    cdef Py_ssize_t most_uncut(self, Cell cell) noexcept
    cdef int upkeep(self) except -1
    cdef const Py_ssize_t[::1] columns_for(self, Cell cell, slots)
    cdef tuple units_of(self, slots)
    cdef int fit(self, Cell leaf, slots, const Py_ssize_t[::1] columns) except -1
    cdef int cut(self, Cell cell, slots, const Py_ssize_t[::1] columns) except -1
    cdef list grow(self, Cell top, slots, const Py_ssize_t[::1] columns)
    cdef tuple halves(self, Cell cell, const Py_ssize_t[::1] slots)
    cdef void bound(self, Cell leaf) noexcept nogil
