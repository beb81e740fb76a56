"""A segment is a searchable set of members. The simplest, the tail, is just scanned."""

from cython cimport floating
from libc.math cimport NAN
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t, uint32_t

from ..simd.kernels cimport LANES, FLOAT_DIMS, highest_bit, last_match, skip_misses

import math

import numpy as np


cdef object empty_lanes(tuple shape, dtype=np.float64):
    """An array of NaN that starts on a cache line, so that no vector load straddles two."""
    cdef Py_ssize_t size = math.prod(shape)
    memory = np.empty(size + 16, dtype)
    memory.fill(NAN)
    cdef const uint8_t[::1] view = memory.view(np.uint8)
    cdef Py_ssize_t start = (-<size_t>&view[0] % 64) // memory.itemsize
    return memory[start:start + size].reshape(shape)


cdef class Segment:
    cdef bint search(self, Query query) noexcept nogil:
        """Examine every entry in the query's box. Returns whether the query stopped at one."""
        return False

    cdef void forget(self, Py_ssize_t entry) noexcept nogil:
        self.slots[entry] = -1
        self.count -= 1

    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil:
        cdef Py_ssize_t entry
        for entry in range(self.slots.shape[0] - 1, -1, -1):  # backwards: see Tail.forget
            if self.slots[entry] >= 0:
                self.slots[entry] = new_slots[self.slots[entry]]
                if self.slots[entry] < 0:
                    self.forget(entry)


cdef class Blocks(Segment):
    """Entries stored column-wise in blocks of LANES."""

    cdef int allocate(self, Py_ssize_t blocks) except -1:
        self.columns = empty_lanes((blocks, self.dims, LANES))
        self.slots = np.full(blocks * LANES, -1, np.intp)
        return 0

    cdef void put(self, Py_ssize_t entry, const double* point, Py_ssize_t slot) noexcept nogil:
        cdef double* target = self.cell(entry)
        cdef Py_ssize_t j
        for j in range(self.dims):
            target[j * LANES] = point[j]
        self.slots[entry] = slot
        self.count += 1

    cdef void forget(self, Py_ssize_t entry) noexcept nogil:
        Segment.forget(self, entry)
        self.cell(entry)[0] = NAN

    cdef bint scan(self, Py_ssize_t first, ptrdiff_t* left, Query query) noexcept nogil:
        """Scan the `left` blocks from `first` backwards, and examine the first that has a match.

        Lowers `left` to the number of blocks still unseen. Returns whether the query stopped.
        """
        cdef const double* columns = &self.columns[first, 0, 0]
        cdef Py_ssize_t lane, before = left[0]
        cdef uint32_t matches = last_match(columns, columns, left, self.dims, query.low, query.high)
        query.work += (before - left[0]) * block_cost(query)
        while matches:
            lane = highest_bit(matches)
            matches ^= 1 << lane
            if self.stops_at((first + left[0]) * LANES + lane, query):
                return True
        return False


cdef inline void copy_lane(floating* target, floating* source, Py_ssize_t dims) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(dims):
        target[j * LANES] = source[j * LANES]


cdef inline Py_ssize_t block_cost(Query query) noexcept nogil:
    return min(query.dims, 8) * ((query.low != NULL) + (query.high != NULL))


cdef class Tail(Blocks):
    """The members that have arrived since the last rebuild, in the first `count` entries."""

    def __init__(self, const double[:, ::1] points, const Py_ssize_t[::1] slots, Py_ssize_t room):
        cdef Py_ssize_t i, blocks = (points.shape[0] + room) // LANES + 1
        self.dims = points.shape[1]
        self.allocate(blocks)
        self.floats = empty_lanes((blocks, min(self.dims, FLOAT_DIMS), LANES), np.float32)
        for i in range(points.shape[0]):
            self.append(&points[i, 0], slots[i])

    cdef void append(self, const double* point, Py_ssize_t slot) noexcept nogil:
        cdef float* target = self.float_cell(self.count)
        cdef Py_ssize_t j
        for j in range(self.floats.shape[1]):
            target[j * LANES] = <float>point[j]
        self.put(self.count, point, slot)

    cdef void forget(self, Py_ssize_t entry) noexcept nogil:
        """Move the last entry into the gap. Callers go backwards, so they have seen it already."""
        cdef Py_ssize_t last = self.count - 1
        copy_lane(self.cell(entry), self.cell(last), self.dims)
        copy_lane(self.float_cell(entry), self.float_cell(last), self.floats.shape[1])
        self.slots[entry] = self.slots[last]
        self.float_cell(last)[0] = NAN
        # An index of members that die young would soon be stale, so each death discounts the
        # work that is counted in favour of building one.
        self.spent *= self.count / (self.count + 6.0)
        Blocks.forget(self, last)

    cdef bint is_full(self) noexcept nogil:
        return self.count == self.slots.shape[0]

    cdef bint search(self, Query query) noexcept nogil:
        """Goes from the last block to the first: a new point tends to resemble recent ones."""
        cdef ptrdiff_t before, left = (self.count + LANES - 1) // LANES
        while left:
            before = left
            left = skip_misses(
                self.float_cell(0), left, self.floats.shape[1], query.low, query.high
            )
            query.work += (before - left) * block_cost(query) / 2.0  # floats take half as long
            if left and self.scan(0, &left, query):
                return True
        return False
