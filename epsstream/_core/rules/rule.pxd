from libc.stdint cimport int64_t

from .member_set cimport MemberSet


cdef class Rule:
    cdef MemberSet members
    cdef Py_ssize_t max_size
    cdef public bint is_open        # an archive's members are coming in: thin only afterwards
    cdef Py_ssize_t forgettings     # a refusal by step 1 holds until this rises

    cdef bint decide(self, int64_t id) noexcept nogil
    cdef bint thin(self, int64_t now) except -1
