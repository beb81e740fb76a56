"""Looks at a sample of the stream for one design with different results. It changes no member.

The members alone would seldom show that, since a lucky run beats its design's other runs. The
sample is every one of the first points, and then ever fewer: up to 2,300 of a million. Its gaps are
irregular, so that no period of a sweep can fall between them.
"""

from libc.string cimport memcpy

from .._index.duplicates cimport hash_of, results_differ
from .._index.reach cimport Reach, reaches_in

cimport cython

import numpy as np

from .._data.variables.narrowing import Narrowing

cdef enum:
    SLOTS = 4096    # more than the sample of a million points
    # A gap is at most the points so far over the density. Long designs take longer to hash, so the
    # density is VALUES over their length, within these limits.
    MOST_DENSITY = 128, LEAST_DENSITY = 16, VALUES = 512

cdef int REPEATS = Narrowing.REPEATS


@cython.final
cdef class RepeatSample:
    def __init__(self, tolerance, Py_ssize_t n):
        self.tolerance, self.k, self.n = tolerance, len(tolerance), n
        self.density = min(max(VALUES // n, LEAST_DENSITY), MOST_DENSITY)
        self.hashes, self.results = np.zeros(SLOTS, np.uint64), np.empty((SLOTS, self.k))

    cdef int look_at(
        self, const double* F, const double* X, int64_t first, int64_t stop
    ) noexcept nogil:
        """Sample the rows whose ids run from `first` to `stop`. Returns a Narrowing, or 0."""
        cdef bint differs = False
        cdef Py_ssize_t row, slot
        cdef uint64_t design
        cdef double place
        cdef const double* f
        cdef const Reach* reaches = reaches_in(self.tolerance)
        self.next_id = max(self.next_id, first)
        while self.next_id < stop:
            row, place = self.next_id - first, self.next_id
            design = hash_of(X + row * self.n, self.n)
            slot, design = design % SLOTS, design | 1  # an empty slot has 0
            f = F + row * self.k
            if self.hashes[slot] == design:
                differs |= results_differ(f, &self.results[slot, 0], reaches, self.k)
            memcpy(&self.results[slot, 0], f, self.k * sizeof(double))
            self.hashes[slot] = design
            self.next_id += 1 + hash_of(&place, 1) % <uint64_t>(self.next_id // self.density + 1)
        return REPEATS * differs
