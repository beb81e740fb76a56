"""Step 3 under a budget: a point evicts the members that it beats, or that give way to it."""

from .compare cimport beats, dominates, near
from .index.member_set cimport NO
from .index.query cimport NONE

cimport cython

cdef Py_ssize_t FEW_DOMINATED = 12  # testing more of them takes longer than two narrow searches


@cython.final
cdef class EvictOutdone:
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
        """For the point in question, which leads. Returns whether it has evicted any."""
        cdef Py_ssize_t old_size = self.members.store.size
        if not self.members.is_trusting and not self.evict_among_few():
            self.members.evict_beaten()
            if self.members.crowded != NO and not self.members.only_ties_are_near:
                self.evict_near(self.members.neighbours)
        return self.members.store.size < old_size

    cdef bint evict_among_few(self) noexcept nogil:
        """One search does it all if the point dominates few members. Returns whether it did."""
        cdef const double* point = &self.members.point[0]
        cdef Py_ssize_t slot, _, k = self.members.k
        if k <= 2:  # a point then dominates many, as a rule
            return False
        self.members.by_objective.start(point, NULL, FEW_DOMINATED)
        for _ in range(FEW_DOMINATED):
            if (slot := self.members.by_objective.next()) == NONE:
                return True
            if self.gives_way(slot) or beats(
                point, self.members.eviction_reach, &self.members.store.rows[slot, 0], k
            ):
                self.members.store.evict(slot)
        return False

    cdef void evict_near(self, Query query) noexcept nogil:
        cdef Py_ssize_t j, slot
        query.surround(&self.members.point[0], &self.members.radius[0])
        for j in range(self.members.k):
            query.low[j] = self.members.point[j]
        query.start(query.low, query.high, FEW_DOMINATED)
        while (slot := query.next()) != NONE:
            if self.gives_way(slot):
                query.store.evict(slot)

    cdef inline bint gives_way(self, Py_ssize_t slot) noexcept nogil:
        cdef const double* point = &self.members.point[0]
        cdef const double* member = &self.members.store.rows[slot, 0]
        return (
            near(member, point, &self.members.radius[0], self.members.k)  # most fail here
            and dominates(point, member, self.members.k) and self.boxes.may_give_way(slot, point)
            and self.ends.can_spare(member, self.members.store.ids[slot], point)
        )
