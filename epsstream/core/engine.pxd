from libc.stdint cimport int64_t, uint8_t

from .forest cimport Forest
from .front cimport Front
from .query cimport EvictBeaten, FindNeighbour
from .screen cimport Screen
from .store cimport Store
from .triage cimport Rows, Verdict

cimport cython


cdef struct Batch:
    Rows rows
    const uint8_t* verdicts     # NULL, or a triage done elsewhere: `rows` then holds the undecided
    uint8_t* admitted           # out, per point
    Py_ssize_t count            # points
    Py_ssize_t settled          # points done so far
    Py_ssize_t undecided        # how many of those the triage left undecided


@cython.final
cdef class Engine:
    cdef Py_ssize_t k, n            # objectives and decision variables
    cdef object eps
    cdef const double[::1] signs    # per objective: -1 if it is maximised
    cdef double[::1] row            # the point being decided, laid out as in the store
    cdef Store store
    cdef Screen screen              # step 1, roughly
    cdef Front front                # step 1
    cdef Forest neighbours          # step 2; None if nothing is excluded
    cdef Forest by_objective        # step 3; `neighbours` itself where that is faster
    cdef FindNeighbour find_neighbour
    cdef EvictBeaten evict_beaten
    cdef bint only_ties_are_near    # delta_star is 0 in every objective
    cdef int near_lead              # positive while step 2 refuses far more points than step 1
    cdef bint screen_is_stale       # the front has changed since the screen was made
    cdef double screen_misses       # beaten points that it has let through
    cdef double screen_allowance    # as many as a new screen would cost
    cdef double patience
    cdef bint due                   # upkeep() must run before the next point
    cdef int64_t seen, admitted, infeasible, invalid

    cdef bint settle(self, Verdict verdict, const double* f, const double* x) noexcept nogil
    cdef bint decide(self, const double* f, const double* x) noexcept nogil
    cdef void update_due(self) noexcept nogil
    cdef bint is_beaten(self) noexcept nogil
    cdef bint has_neighbour(self) noexcept nogil
    cdef bint two_forests(self) noexcept nogil
    cdef void admit(self, bint leads) noexcept nogil
    cdef void load_row(self, const double* f) noexcept nogil
    cdef bint screen_is_due(self) noexcept nogil
    cdef void feed(self, Batch* batch) noexcept nogil
    cdef void mark_beaten(self, const Rows* rows, uint8_t[::1] verdicts) noexcept nogil
    cdef int upkeep(self) except -1
    cdef int refresh_screen(self) except -1
