from cpython.object cimport PyObject

from .query cimport Query
from .segment cimport Segment
from .store cimport Store
from .tail cimport Tail

cimport cython


@cython.final
cdef class Forest:
    cdef Store store
    cdef Py_ssize_t first, dims     # the columns of the store's rows that are indexed
    cdef object radius              # per column; None if the queries are about dominance
    cdef tuple segments             # oldest and largest first
    cdef PyObject** segment_items   # the same, for use without the GIL
    cdef Py_ssize_t segment_count
    cdef Tail tail
    cdef double unreviewed          # work since the last look at whether a rebuild would pay
    cdef bint due                   # upkeep() must run before the next add()

    # Copied from Tuning, which explains them.
    cdef Py_ssize_t spare, shortest_segment, longest_segment, leaf_size, sorted_limit
    cdef double patience, first_tree_cost

    cdef void add(self, Py_ssize_t slot) noexcept nogil
    cdef Py_ssize_t size(self) noexcept nogil
    cdef bint search(self, Query query, const double* row) noexcept nogil
    cdef bint scout(self, Query query, const double* row) noexcept nogil
    cdef void charge(self, Query query) noexcept nogil
    cdef bint search_segment(self, Segment segment, Query query) noexcept nogil
    cdef double rebuild_cost(self, Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t oldest_to_merge(self) noexcept nogil
    cdef bint tree_would_prune(self, slots) except -1
    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil
    cdef object members_of(self, tuple segments)
    cdef int upkeep(self) except -1
    cdef Segment build(self, slots)
    cdef Tail new_tail(self, slots, Py_ssize_t room)


cdef Segment segment_of(Store store, slots, radius, Py_ssize_t searches)
