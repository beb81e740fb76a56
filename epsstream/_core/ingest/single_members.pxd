from libc.stdint cimport int64_t

from ..rules.member_set cimport MemberSet


cdef object member_at(MemberSet members, Py_ssize_t slot, space)
cdef object member_of(MemberSet members, const double* row, int64_t id, payload, space)
