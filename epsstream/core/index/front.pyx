"""The members that no member dominates, one of each tie.

Step 1 needs only these, because whatever a member beats, its dominator beats too. For the same
reason only a point that joins them can evict: any other has a dominator, which would already have
refused or evicted the victim.
"""

from .store cimport Store


cdef class Front:
    cdef bint refuses(self, const double* point) noexcept nogil:
        """Whether a member beats the point by the tolerance."""
        return False

    cdef bint covers(self, const double* point) noexcept nogil:
        """Whether a member dominates or equals the point, which refuses() has just let through."""
        return False

    cdef void join(self, const double* point, Py_ssize_t slot) noexcept nogil:
        """Take in a new member, which covers() has just let through."""

    cdef Py_ssize_t size(self) noexcept nogil:
        return 0

    cdef bint is_due(self) noexcept nogil:
        """Whether upkeep() must run before the next join()."""
        return False

    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil:
        pass

    cdef int upkeep(self) except -1:
        return 0

    cdef object points(self):
        """A copy of the objective vectors."""


cdef class WholeFront(Front):
    """With eps = delta = 0 the members are the front, so the index of all members serves.

    That index belongs to the MemberSet, which adds to it and rebuilds it.
    """

    def __init__(self, Forest index, tolerance):
        self.index = index
        self.find_beater = FindBeater(index.store, tolerance)

    cdef bint refuses(self, const double* point) noexcept nogil:
        return self.index.search(self.find_beater, point)

    cdef bint covers(self, const double* point) noexcept nogil:
        return self.find_beater.tied

    cdef Py_ssize_t size(self) noexcept nogil:
        return self.index.size()

    cdef object points(self):
        slots = self.index.members_of(self.index.segments)
        return self.index.store.take(slots, 0, self.index.dims)


cdef class IndexedFront(WholeFront):
    """A front in any number of objectives, with an index of its own."""

    def __init__(self, Store store, tolerance, tuning):
        super().__init__(Forest(store, 0, len(tolerance), None, tuning), tolerance)
        self.find_dominator = FindDominator(store, len(tolerance))
        self.drop_dominated = DropDominated(store, len(tolerance))

    cdef bint covers(self, const double* point) noexcept nogil:
        return self.index.search(self.find_dominator, point)

    cdef void join(self, const double* point, Py_ssize_t slot) noexcept nogil:
        self.index.search(self.drop_dominated, point)
        self.index.add(slot)

    cdef bint is_due(self) noexcept nogil:
        return self.index.due

    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil:
        self.index.renumber(new_slots)

    cdef int upkeep(self) except -1:
        return self.index.upkeep()
