"""The sorted per-objective index, for questions about dominance.

In each objective's sorted order, the members that could beat a point form a prefix, and those
that it could beat a suffix. Each order is cut into BANDS bands, and the prefix that ends at each
band is kept as a bit set. Intersecting one set per objective leaves few candidates, at a cost of
one word per 64 members and objective, however many objectives there are.

Entries are numbered in the order of objective 0, so its prefix also bounds the words to read.
"""

from libc.math cimport INFINITY

from ..simd.kernels cimport lowest_bit
from .bisect cimport count_preceding
from .costs cimport BAND_COST
from .query cimport Query

cimport cython

import numpy as np

cdef enum:
    MOST_OBJECTIVES = 1000  # as in settings.py
    BANDS = 64
    WORDS = 8  # words intersected together; the compiler turns this into vector instructions


@cython.final
cdef class SortedIndex(Segment):
    def __init__(self, points, slots):
        by_first = points[:, 0].argsort()
        points = points.take(by_first, axis=0)
        cdef const double[:, ::1] rows = points
        cdef const Py_ssize_t[:, ::1] orders = np.ascontiguousarray(points.T).argsort(axis=1)
        cdef Py_ssize_t count = rows.shape[0], words = WORDS * (count // (64 * WORDS) + 1)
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
        cdef uint64_t complement = 0 if below else ~(<uint64_t>0)
        cdef uint64_t[WORDS] candidates
        cdef uint64_t occupied
        cdef Py_ssize_t[MOST_OBJECTIVES] chosen  # per objective: where the prefix starts in `words`
        cdef const uint64_t* words = &self.prefixes[0, 0, 0]
        cdef const uint64_t* prefix
        cdef const double* starts
        cdef Py_ssize_t j, i, bands, group, entry, first, stop, edge = 0

        query.work += 10 + BAND_COST * self.dims
        for j in range(self.dims):
            starts = &self.band_starts[j, 0]
            if below:
                bands = count_preceding(starts, 1, BANDS, NULL, query.high[j], True)
                nothing |= bands == 0
            else:  # the last band that starts below the box may reach into it
                bands = max(count_preceding(starts, 1, BANDS, NULL, query.low[j], False) - 1, 0)
            chosen[j] = &self.prefixes[j, bands, 0] - words
            if j == 0:
                edge = bands * self.band_size
        if nothing:
            return False
        first = 0 if below else edge
        stop = min(edge, self.built) if below else self.built
        query.work += (stop - first) * self.dims / 256.0

        for group in range((stop - 1) // (64 * WORDS), first // (64 * WORDS) - 1, -1):
            for i in range(WORDS):
                candidates[i] = self.present[group * WORDS + i]
            for j in range(self.dims):
                prefix = words + chosen[j] + group * WORDS
                for i in range(WORDS):
                    candidates[i] &= prefix[i] ^ complement
            occupied = 0
            for i in range(WORDS):
                occupied |= <uint64_t>(candidates[i] != 0) << i
            while occupied:
                i = lowest_bit(occupied)
                occupied &= occupied - 1
                while candidates[i]:
                    entry = (group * WORDS + i) * 64 + lowest_bit(candidates[i])
                    candidates[i] &= candidates[i] - 1
                    if self.stops_at(entry, query):
                        return True
        return False
