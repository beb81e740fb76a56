from libc.stdint cimport uint64_t

from .._index.ranks cimport Ranks
from .engine cimport Engine

cimport cython


# A cimport of numpy.random would import it too, which every process would then wait for.
cdef extern from "numpy/random/bitgen.h":
    ctypedef struct bitgen_t:
        void* state
        uint64_t (*next_uint64)(void* state) nogil


cdef enum Among:
    MEMBERS = 0
    NEAR_FRONT = 1
    FRONT = 2


@cython.final
cdef class Sampler:
    cdef Engine engine
    cdef Ranks ranks
    # Per Among, as of its last listing: its slots, the number of slots in use, and the `version`.
    cdef list listings

    cdef Py_ssize_t draw(self, bitgen_t* bits, Among among) except -1
    cdef bint belongs(self, Py_ssize_t slot, Among among) noexcept
    cdef object listed(self, Among among)
