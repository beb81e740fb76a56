"""Step 3 under a budget: a point evicts the members that it beats, or that give way to it."""

from ..._index.compare cimport dominates
from ..._index.query cimport NONE
from ..._index.simd.kernels cimport MOST_FOUND
from .member_set cimport NO

cimport cython


@cython.final
cdef class Eviction:
    def __init__(self, MemberSet members, Ends ends, Boxes boxes):
        self.members, self.ends, self.boxes = members, ends, boxes

    cdef bint dominates_a_member(self) noexcept nogil:
        cdef const double* point = &self.members.point[0]
        cdef Py_ssize_t slot
        self.members.by_objective.start(point, NULL, 1)
        while (slot := self.members.by_objective.next()) != NONE:
            if dominates(point, self.members.by_objective.row(slot), self.members.k):
                return True
        return False

    cdef bint evict(self) noexcept nogil:
        """Let the point in question, which is nondominated, evict. Returns whether it did."""
        cdef Py_ssize_t old_size = self.members.store.size
        # Once the front is at rest, one search usually shows that the next two would find nothing.
        if self.members.victim_exists != NO and (self.has_evicted or self.dominates_a_member()):
            self.members.evict_beaten()
            if self.members.neighbour_exists != NO and not self.members.only_ties_are_near:
                self.evict_near(self.members.neighbours, &self.members.point[0])
        self.has_evicted = self.members.store.size < old_size
        return self.has_evicted

    cdef void evict_near(self, Query query, const double* point) noexcept nogil:
        """Evict the near members that the point dominates and may replace."""
        cdef Py_ssize_t j, slot
        query.surround(point, &self.members.radius[0])
        for j in range(self.members.k):
            query.low[j] = point[j]
        query.start(query.low, query.high, MOST_FOUND)
        while (slot := query.next()) != NONE:
            if (
                dominates(point, query.row(slot), self.members.k)
                and self.boxes.may_give_way(slot, point)
                and self.ends.can_spare(query.row(slot), query.store.ids[slot], point)
            ):
                query.store.evict(slot)
