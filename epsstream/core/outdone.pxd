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
    cdef double[::1] limits     # scratch space for the point's reach

    cdef bint dominates_a_member(self) noexcept nogil
    cdef bint evict(self) noexcept nogil
    cdef bint evict_among(self, Query query, Py_ssize_t most) noexcept nogil
