from libc.stdint cimport int64_t

from ..._index.store cimport Store

cimport cython


@cython.final
cdef class Payloads:
    cdef list released              # dropped, but kept until their finalisers can safely run

    # The payloads of a batch's new members that have not been fetched yet.
    cdef object source              # a PayloadSource, or None
    cdef int64_t first_id           # the id of the batch's row 0
    cdef Py_ssize_t first_slot      # where the new members start in the store

    cdef int fetch(self, Store store, bint of_evicted_too) except -1
    cdef int release(self) except -1
