"""The members' vectors, in order of arrival.

A member keeps its slot until the next compaction, and the indexes refer to members by slot.
"""

from libc.string cimport memcpy

cimport cython

import numpy as np


@cython.final
cdef class Store:
    def __init__(self, Py_ssize_t width, Py_ssize_t spare):
        self.spare = spare
        self.rows = np.empty((0, width))
        self.compact()

    cdef Py_ssize_t append(self, const double* row, int64_t id) noexcept nogil:
        cdef Py_ssize_t slot = self.used
        memcpy(&self.rows[slot, 0], row, self.rows.shape[1] * sizeof(double))
        self.ids[slot] = id
        self.alive[slot] = True
        self.used += 1
        self.size += 1
        return slot

    cdef void evict(self, Py_ssize_t slot) noexcept nogil:
        self.alive[slot] = False
        self.size -= 1
        self.departed[self.departed_count] = self.ids[slot]
        self.departed_count += 1

    cdef Py_ssize_t[::1] compact(self):
        """Move the members to arrays with room to double. Returns each old slot's new one, or -1.

        `departed` must be empty. All allocation comes first, so a failure changes nothing.
        """
        cdef Py_ssize_t capacity = 2 * self.size + self.spare, width = self.rows.shape[1]
        cdef double[:, ::1] rows = np.empty((capacity, width))
        cdef int64_t[::1] ids = np.empty(capacity, np.int64)
        cdef int64_t[::1] departed = np.empty(capacity, np.int64)
        cdef uint8_t[::1] alive = np.empty(capacity, np.uint8)
        cdef Py_ssize_t[::1] new_slots = np.empty(self.used, np.intp)
        cdef Py_ssize_t slot, kept = 0
        for slot in range(self.used):
            if not self.alive[slot]:
                new_slots[slot] = -1
                continue
            memcpy(&rows[kept, 0], &self.rows[slot, 0], width * sizeof(double))
            ids[kept] = self.ids[slot]
            alive[kept] = True
            new_slots[slot] = kept
            kept += 1
        self.rows = rows
        self.ids = ids
        self.alive = alive
        self.departed = departed
        self.used = kept
        return new_slots

    cdef object slots(self):
        """The slots of the members, in order of arrival."""
        return np.flatnonzero(self.alive.base[:self.used])

    cdef object living(self, slots):
        """Those of `slots` that hold a member. An index marks an unused entry with -1."""
        cdef const Py_ssize_t[::1] candidates = slots
        result = np.empty(candidates.shape[0], np.intp)
        cdef Py_ssize_t[::1] found = result
        cdef Py_ssize_t i, count = 0
        for i in range(candidates.shape[0]):
            if candidates[i] >= 0 and self.alive[candidates[i]]:
                found[count] = candidates[i]
                count += 1
        return result[:count]

    cdef object take(self, slots, Py_ssize_t first, Py_ssize_t dims):
        """A copy of `dims` columns of the rows in `slots`."""
        cdef const Py_ssize_t[::1] chosen = slots
        result = np.empty((chosen.shape[0], dims))
        cdef double[:, ::1] taken = result
        cdef Py_ssize_t i, j
        for i in range(chosen.shape[0]):
            for j in range(dims):
                taken[i, j] = self.rows[chosen[i], first + j]
        return result


cdef Store store_of(const double[:, ::1] rows):
    """A full store, in which each row's slot is its position."""
    cdef Store store = Store(rows.shape[1], rows.shape[0])
    cdef Py_ssize_t i
    for i in range(rows.shape[0]):
        store.append(&rows[i, 0], i)
    return store
