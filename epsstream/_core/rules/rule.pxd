from libc.stdint cimport int64_t

from .member_set cimport MemberSet


cdef class Rule:
    cdef MemberSet members

    cdef bint decide(self, int64_t id) noexcept nogil
