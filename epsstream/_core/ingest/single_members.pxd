from ..rules.member_set cimport MemberSet


cdef object member_at(MemberSet members, Py_ssize_t slot, space)
