from libc.stdint cimport int64_t

from .engine cimport Engine


cdef class Guarded:
    cdef readonly object _settings
    cdef public object _snapshot    # the subclass's cache of the members; cleared on admission
    cdef public object _search      # the state of run_search, saved with the archive
    cdef public int64_t _searched   # the points that this search has settled
    cdef Engine engine              # None until the first point fixes the shape
    cdef double[::1] point          # scratch: [objectives, decisions] as the user gave them
    cdef bint skip_invalid
    cdef int64_t early_failures     # counted before there was an engine
    cdef dict payloads              # by id; None is left out
    cdef list released              # dropped, but kept until their finalisers can safely run
    cdef object lock
    cdef int holders
    cdef int frozen                 # copies and rebuilds under way

    cdef int enter(self) except -1
    cdef int leave(self) except -1
    cdef int make_ready(self, Py_ssize_t k, Py_ssize_t n) except -1
    cdef int release_departed(self) except -1
