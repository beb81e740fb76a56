"""The sorted per-objective index, for questions about dominance.

In each objective's sorted order, the members that could beat a point form a prefix, and those
that it could beat a suffix. Each order is cut into BANDS bands, and the prefix that ends at each
band is kept as a bit set. Intersecting one set per objective leaves few candidates, at a cost of
one word per 64 members and objective, however many objectives there are.

Entries are numbered in the order of objective 0, so its prefix also bounds the words to read.
"""

from libc.math cimport INFINITY
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t

from ..simd.kernels cimport WORDS, last_shared, lowest_bit
from .bisect cimport count_preceding
from .costs cimport BAND_COST
from .query cimport Query

cimport cython

import numpy as np

cdef enum:
    MOST_OBJECTIVES = 1000  # as in settings.py
    BANDS = 64


cdef inline Py_ssize_t words_for(Py_ssize_t entry) noexcept nogil:
    """The length of a bit set that can hold this entry: a multiple of WORDS."""
    return WORDS * (entry // (64 * WORDS) + 1)


@cython.final
cdef class SortedIndex(Segment):
    def __init__(self, points, slots):
        by_first = points[:, 0].argsort()
        points = points.take(by_first, axis=0)
        cdef const double[:, ::1] rows = points
        cdef const Py_ssize_t[:, ::1] orders = np.ascontiguousarray(points.T).argsort(axis=1)
        cdef Py_ssize_t count = rows.shape[0], words = words_for(count)
        cdef Py_ssize_t j, band, rank, word, entry

        self.dims = rows.shape[1]
        self.slots = slots.take(by_first)
        self.count = self.built = count
        self.band_size = count // BANDS + 1
        self.band_starts = np.empty((self.dims, BANDS))
        self.prefixes = np.zeros((self.dims, BANDS + 1, words), np.uint64)
        for j in range(self.dims):
            for band in range(BANDS):
                rank = band * self.band_size
                self.band_starts[j, band] = rows[orders[j, rank], j] if rank < count else INFINITY
                for word in range(words):
                    self.prefixes[j, band + 1, word] = self.prefixes[j, band, word]
                for rank in range(rank, min(rank + self.band_size, count)):
                    entry = orders[j, rank]
                    self.prefixes[j, band + 1, entry // 64] |= <uint64_t>1 << (entry % 64)
        self.present = self.prefixes[0, BANDS].copy()

    cdef void forget(self, Py_ssize_t entry) noexcept nogil:
        Segment.forget(self, entry)
        self.present[entry // 64] &= ~(<uint64_t>1 << (entry % 64))

    cdef bint search(self, Query query) noexcept nogil:
        """The query's box must be open on exactly one side."""
        cdef bint below = query.high != NULL, nothing = False
        cdef uint64_t[WORDS] candidates
        cdef uint32_t occupied
        cdef const uint64_t* chosen[MOST_OBJECTIVES]  # per objective: a prefix
        cdef const double* starts
        cdef Py_ssize_t j, i, bands, entry, edge = 0
        cdef ptrdiff_t first, stop

        query.work += 10 + BAND_COST * self.dims
        for j in range(self.dims):
            starts = &self.band_starts[j, 0]
            if below:
                bands = count_preceding(starts, 1, BANDS, NULL, query.high[j], True)
                nothing |= bands == 0
            else:  # the last band that starts below the box may reach into it
                bands = max(count_preceding(starts, 1, BANDS, NULL, query.low[j], False) - 1, 0)
            chosen[j] = &self.prefixes[j, bands, 0]
            if j == 0:
                edge = bands * self.band_size
        if nothing:
            return False
        first = 0 if below else words_for(edge) - WORDS
        stop = words_for((min(edge, self.built) if below else self.built) - 1)
        query.work += (stop - first) * self.dims / 8.0

        while True:
            occupied = last_shared(
                chosen, self.dims, not below, &self.present[0], first, &stop, candidates
            )
            if not occupied:
                return False
            while occupied:
                i = lowest_bit(occupied)
                occupied &= occupied - 1
                while candidates[i]:
                    entry = (stop + i) * 64 + lowest_bit(candidates[i])
                    candidates[i] &= candidates[i] - 1
                    if self.stops_at(entry, query):
                        return True
