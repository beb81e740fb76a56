cimport cython


@cython.final
cdef class ArchiveLock:
    cdef object mutex
    cdef int holders    # calls under way that hold the mutex
    cdef int frozen     # those of them that are copying or rebuilding the arrays

    cdef int acquire(self) except -1
    cdef int release(self) except -1
    cdef int check_not_frozen(self) except -1
