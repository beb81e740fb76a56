from .forest cimport Forest
from .query cimport DropDominated, FindBeater, FindDominator


cdef class Front:
    cdef bint refuses(self, const double* point) noexcept nogil
    cdef bint covers(self, const double* point) noexcept nogil
    cdef void join(self, const double* point, Py_ssize_t slot) noexcept nogil
    cdef Py_ssize_t size(self) noexcept nogil
    cdef bint is_due(self) noexcept nogil
    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil
    cdef int upkeep(self) except -1
    cdef object points(self)


cdef class WholeFront(Front):
    cdef Forest index
    cdef FindBeater find_beater


cdef class IndexedFront(WholeFront):
    cdef FindDominator find_dominator
    cdef DropDominated drop_dominated
