from ..._index.query cimport Query
from .boxes cimport Boxes
from .ends cimport Ends
from .member_set cimport MemberSet

cimport cython


@cython.final
cdef class Eviction:
    cdef MemberSet members
    cdef Ends ends
    cdef Boxes boxes
    cdef bint has_evicted       # the last point evicted a member

    cdef bint dominates_a_member(self) noexcept nogil
    cdef bint evict(self) noexcept nogil
    cdef void evict_near(self, Query query, const double* point) noexcept nogil
