from .forest cimport Forest
from .query cimport EvictBeaten, FindBeater, FindDominator, FindReacher
from .store cimport Store


cdef class Front:
    cdef bint refuses(self, const double* point) noexcept nogil
    cdef bint scout(self, const double* point, FindBeater query) noexcept nogil
    cdef FindBeater new_scout(self)
    cdef void charge(self, FindBeater query) noexcept nogil
    cdef bint covers(self, const double* point) noexcept nogil
    cdef bint any_dominates(self, const double* point) noexcept nogil
    cdef const double* reacher_of(self, const double* point) noexcept nogil
    cdef void join(self, const double* point) noexcept nogil
    cdef Py_ssize_t size(self) noexcept nogil
    cdef bint is_due(self) noexcept nogil
    cdef int upkeep(self) except -1
    cdef object points(self)


cdef class WholeFront(Front):
    cdef Store store
    cdef Forest index
    cdef FindBeater find_beater


cdef class IndexedFront(WholeFront):
    cdef FindDominator find_dominator
    cdef FindBeater find_strict_dominator
    cdef FindReacher find_reacher
    cdef EvictBeaten evict_dominated
