"""The members that no member dominates, one of each tie.

Step 1 needs only these, since a member beats all that those it dominates beat. And only a point
that joins them can evict: otherwise its dominator would have refused or evicted the victim.
"""

from .run cimport Run
from .store cimport Store

import numpy as np


cdef class Front:
    cdef bint beats(self, const double* point) noexcept nogil:
        """Whether a member beats the point by eps."""
        return False

    cdef bint join(self, const double* point, Py_ssize_t slot) noexcept nogil:
        """Take in a new member unless it is dominated or a tie. Returns whether it was taken."""
        return False

    cdef Py_ssize_t size(self) noexcept nogil:
        return 0

    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil:
        pass

    cdef int upkeep(self) except -1:
        return 0

    cdef object points(self):
        """A copy of the objective vectors."""


cdef class IndexedFront(Front):
    """A front in any number of objectives."""

    def __init__(self, Store store, eps, tuning):
        self.index = Forest(store, 0, len(eps), None, tuning)
        self.find_beater = FindBeater(store, eps)
        self.find_dominator = FindDominator(store, np.zeros(len(eps)))
        self.drop_dominated = DropDominated(store, np.zeros(len(eps)))

    cdef bint beats(self, const double* point) noexcept nogil:
        cdef bint found = self.index.search(self.find_beater, point)
        self.due = self.index.due
        return found

    cdef bint join(self, const double* point, Py_ssize_t slot) noexcept nogil:
        # The new member is in the store already, and must not be taken for its own dominator.
        self.find_dominator.last_found = -1
        cdef bint joins = not self.index.search(self.find_dominator, point)
        if joins:
            self.index.search(self.drop_dominated, point)
            self.index.add(slot)
        self.due = self.index.due
        return joins

    cdef Py_ssize_t size(self) noexcept nogil:
        cdef Py_ssize_t i, count = self.index.tail.count
        for i in range(self.index.run_count):
            count += (<Run>self.index.run_items[i]).count
        return count

    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil:
        self.index.renumber(new_slots)
        self.due = self.index.due

    cdef int upkeep(self) except -1:
        self.index.upkeep()
        self.due = False
        return 0

    cdef object points(self):
        return self.index.store.take(self.index.members_of(self.index.runs), 0, self.index.dims)
