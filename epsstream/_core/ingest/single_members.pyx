"""Copies of single members, for the callers that must not pay for a snapshot."""

from libc.string cimport memcpy

from ..._index.extent cimport LEAST_CODE
from ..._index.store cimport Store

cimport numpy as cnp

from ..._data.variables import payload_kinds
from ..._data import records

cnp.import_array()

cdef object Declared = payload_kinds.Declared
cdef object Member = records.Member
cdef object new_tuple = tuple.__new__  # a named tuple's own __new__ is written in Python


cdef object member_at(MemberSet members, Py_ssize_t slot, space):
    """Return the Member in a slot, or the one that has just left it. The archive must be frozen."""
    cdef Store store = members.store
    payload = None if store.payloads is None else store.payloads[slot]
    return member_of(members, &store.rows[slot, 0], store.ids[slot], payload, space)


cdef object member_of(MemberSet members, const double* row, int64_t id, payload, space):
    cdef cnp.npy_intp j, k = members.k, n = members.n
    cdef cnp.ndarray f = cnp.PyArray_EMPTY(1, &k, cnp.NPY_DOUBLE, 0)
    cdef cnp.ndarray x = cnp.PyArray_EMPTY(1, &n, cnp.NPY_DOUBLE, 0)
    cdef bint has_labels = False
    for j in range(k):
        (<double*>cnp.PyArray_DATA(f))[j] = members.signs[j] * row[j]
    memcpy(cnp.PyArray_DATA(x), row + k, n * sizeof(double))
    for j in range(n):
        has_labels |= row[k + j] >= LEAST_CODE
    if has_labels:
        space.hide_codes_of_one(x, payload)
    if isinstance(payload, Declared):
        payload = payload_kinds.shown(payload)
    return new_tuple(Member, (id, f, x, payload))
