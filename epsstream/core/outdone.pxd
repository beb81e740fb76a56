from .boxes cimport Boxes
from .ends cimport Ends
from .index.member_set cimport MemberSet
from .index.query cimport Query

cimport cython


@cython.final
cdef class EvictOutdone:
    cdef MemberSet members
    cdef Ends ends
    cdef Boxes boxes

    cdef bint dominates_a_member(self) noexcept nogil
    cdef bint evict(self) noexcept nogil
    cdef bint evict_among_few(self) noexcept nogil
    cdef void evict_near(self, Query query) noexcept nogil
    cdef bint gives_way(self, Py_ssize_t slot) noexcept nogil
