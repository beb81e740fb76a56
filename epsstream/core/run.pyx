"""A run is a searchable set of members. The simplest, the tail, is searched by a vector scan."""

from libc.math cimport NAN
from libc.stdint cimport uint32_t

from .lanes cimport LANES, lowest_bit, touching
from .query cimport DROP, STOP, Action

import numpy as np


cdef class Run:
    cdef bint search(self, Query query) noexcept nogil:
        """Examine every entry in the query's box. Returns whether the query stopped at one."""
        return False

    cdef void forget(self, Py_ssize_t entry) noexcept nogil:
        self.slots[entry] = -1
        self.count -= 1

    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil:
        cdef Py_ssize_t entry
        for entry in range(self.slots.shape[0]):
            if self.slots[entry] >= 0:
                self.slots[entry] = new_slots[self.slots[entry]]
                if self.slots[entry] < 0:
                    self.forget(entry)


cdef class Blocks(Run):
    """Entries stored column-wise in blocks of LANES."""

    cdef int allocate(self, Py_ssize_t blocks) except -1:
        self.columns = np.full((blocks, self.dims, LANES), np.nan)
        self.slots = np.full(blocks * LANES, -1, np.intp)
        return 0

    cdef void put(self, Py_ssize_t entry, const double* point, Py_ssize_t slot) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.dims):
            self.columns[entry // LANES, j, entry % LANES] = point[j]
        self.slots[entry] = slot
        self.count += 1

    cdef void forget(self, Py_ssize_t entry) noexcept nogil:
        Run.forget(self, entry)
        self.columns[entry // LANES, 0, entry % LANES] = NAN

    cdef bint scan(self, Py_ssize_t first, Py_ssize_t stop, Query query) noexcept nogil:
        """Search some blocks, the last first: a new point tends to resemble recent ones."""
        cdef Py_ssize_t block, entry
        cdef const double* columns
        cdef uint32_t matches
        cdef Action action
        cdef double block_cost = 2 + 1.5 * min(self.dims, 8)
        for block in range(stop - 1, first - 1, -1):
            columns = &self.columns[block, 0, 0]
            matches = touching(columns, columns, self.dims, query.low, query.high)
            while matches:
                entry = block * LANES + lowest_bit(matches)
                matches &= matches - 1
                action = query.examine(self.slots[entry])
                if action == STOP:
                    query.work += (stop - block) * block_cost
                    return True
                if action == DROP:
                    self.forget(entry)
        query.work += (stop - first) * block_cost
        return False


cdef class Tail(Blocks):
    """The members that have arrived since the last rebuild."""

    def __init__(self, const double[:, ::1] points, const Py_ssize_t[::1] slots, Py_ssize_t room):
        cdef Py_ssize_t i
        self.dims = points.shape[1]
        self.allocate((points.shape[0] + room) // LANES + 1)
        for i in range(points.shape[0]):
            self.append(&points[i, 0], slots[i])

    cdef void append(self, const double* point, Py_ssize_t slot) noexcept nogil:
        self.put(self.used, point, slot)
        self.used += 1

    cdef bint is_full(self) noexcept nogil:
        return self.used == self.slots.shape[0]

    cdef bint search(self, Query query) noexcept nogil:
        return self.scan(0, (self.used + LANES - 1) // LANES, query)
