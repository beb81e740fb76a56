from ..reach cimport Reach
from .store cimport Store


cdef enum Action:
    PASS    # not the member that is looked for
    STOP    # found: end the search
    DROP    # remove this entry from the index, and go on


cdef enum:
    SCOUTED = 16


cdef class Query:
    cdef Store store
    cdef Py_ssize_t first, dims     # the columns of the store's rows that are compared
    cdef const double* point        # those columns of the new point
    cdef double[:, ::1] corners     # memory behind `low` and `high`
    cdef double* low                # a box that holds every answer; NULL for an open side
    cdef double* high
    cdef Py_ssize_t last_found      # slot of the latest answer, or -1
    cdef readonly double work       # estimated nanoseconds spent so far; steers rebuilds only
    cdef bint is_scout              # it shares the index with other threads, and may not change it
    cdef double[SCOUTED] scouted    # a scout's work in the tail, and in each of the newest segments

    cdef void aim(self, const double* point) noexcept nogil
    cdef Action judge(self, const double* member, Py_ssize_t slot) noexcept nogil
    cdef Action examine(self, Py_ssize_t slot) noexcept nogil


cdef class ReachQuery(Query):
    cdef object table               # memory behind `reach`
    cdef const Reach* reach         # per objective


cdef class FindBeater(ReachQuery):
    cdef bint tied                  # with no tolerance: a member equals the point


cdef class EvictBeaten(ReachQuery):
    pass


cdef class FindReacher(ReachQuery):
    pass


cdef class FindNeighbour(Query):
    cdef double[::1] radius         # per column


cdef class FindDominator(Query):
    pass


cdef class FindDominated(Query):
    pass
