"""A hash table of the members' whole rows, which tells a repeated design from a tie.

The indexes find members by their objectives, so on a plateau they would have to look at them all.
Members are listed only when it is asked, which is while there is room for ties.
"""

from .compare cimport no_worse

cimport cython

import numpy as np


def first_equals(const double[:, ::1] rows):
    """Return for each row the position of the first that equals it."""
    cdef Duplicates seen = Duplicates(Store(rows.shape[1], rows.shape[0]))
    cdef Py_ssize_t[::1] firsts = np.empty(rows.shape[0], np.intp)
    cdef Py_ssize_t i, slot
    for i in range(rows.shape[0]):
        slot = seen.find(&rows[i, 0])
        firsts[i] = seen.store.ids[slot if slot >= 0 else seen.store.append(&rows[i, 0], i)]
    return firsts.base


def are_first(rows):
    """Return for each row whether no earlier one equals it."""
    return first_equals(rows) == np.arange(len(rows))


@cython.final
cdef class Duplicates:
    def __init__(self, Store store):
        self.store, self.slots = store, np.empty(0, np.intp)
        self.upkeep()

    cdef Py_ssize_t find(self, const double* row) noexcept nogil:
        """Return the slot of a member that equals the row in every column, or -1."""
        cdef Py_ssize_t slot, place, width = self.store.rows.shape[1]
        cdef const double* member
        for slot in range(self.listed, self.store.used):
            place = self.first_place(&self.store.rows[slot, 0])
            while self.slots[place] >= 0:
                place = self.after(place)
            self.slots[place] = slot
        self.listed = self.store.used
        place = self.first_place(row)
        while self.slots[place] >= 0:
            slot = self.slots[place]
            member = &self.store.rows[slot, 0]
            if self.store.alive[slot] and no_worse(member, row, width) and no_worse(
                row, member, width
            ):
                return slot
            place = self.after(place)
        return -1

    cdef Py_ssize_t first_place(self, const double* row) noexcept nogil:
        return hash_of(row, self.store.rows.shape[1]) & (self.slots.shape[0] - 1)

    cdef inline Py_ssize_t after(self, Py_ssize_t place) noexcept nogil:
        return (place + 1) & (self.slots.shape[0] - 1)

    cdef int upkeep(self) except -1:
        """Start again if the store has moved its members, or could now fill over half the table."""
        if (
            self.renumberings != self.store.renumberings
            or self.slots.shape[0] < 2 * self.store.capacity
        ):
            self.slots = np.full(1 << (2 * self.store.capacity).bit_length(), -1, np.intp)
            self.listed, self.renumberings = 0, self.store.renumberings
        return 0
