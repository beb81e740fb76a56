"""Step 3 under a budget: a point evicts the members that it beats, or that give way to it."""

from cpython.pyport cimport PY_SSIZE_T_MAX

from .compare cimport beats, dominates
from .index.member_set cimport NO
from .index.query cimport NONE
from .reach cimport reach_of

cimport cython

import numpy as np

cdef Py_ssize_t FEW_DOMINATED = 16  # testing more of them takes longer than two narrow searches


@cython.final
cdef class EvictOutdone:
    def __init__(self, MemberSet members, Ends ends, Boxes boxes):
        self.members, self.ends, self.boxes = members, ends, boxes
        self.limits = np.empty(members.k)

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
        cdef const double* point = &self.members.point[0]
        cdef Py_ssize_t j, old_size = self.members.store.size
        if self.members.is_trusting:
            return False
        for j in range(self.members.k):
            self.limits[j] = reach_of(self.members.eviction_reach + j, point[j])
        # In two objectives, a point that leads dominates many members as a rule.
        if self.members.k > 2:
            self.members.by_objective.start(point, NULL, FEW_DOMINATED)
        if self.members.k <= 2 or not self.evict_among(self.members.by_objective, FEW_DOMINATED):
            self.members.evict_beaten()
            if self.members.crowded != NO and not self.members.only_ties_are_near:
                self.members.neighbours.surround(point, &self.members.radius[0])
                for j in range(self.members.k):
                    self.members.neighbours.low[j] = point[j]
                self.members.neighbours.start(self.members.neighbours.low, self.members.neighbours.high, FEW_DOMINATED)
                self.evict_among(self.members.neighbours, PY_SSIZE_T_MAX)
        return self.members.store.size < old_size

    cdef bint evict_among(self, Query query, Py_ssize_t most) noexcept nogil:
        """Judge a search's candidates. Returns False if it gave up, when `most` had stayed."""
        cdef const double* point = &self.members.point[0]
        cdef const double* radius = &self.members.radius[0]
        cdef const double* limits = &self.limits[0]
        cdef const double* member
        cdef Py_ssize_t j, slot, k = self.members.k
        cdef bint is_near, is_far
        while most and (slot := query.next()) != NONE:
            member, is_near, is_far = query.row(slot), True, True
            for j in range(k):  # most are neither, which is quick to see
                is_near &= abs(member[j] - point[j]) <= radius[j]
                is_far &= member[j] >= limits[j]
            if (is_near | is_far) and dominates(point, member, k) and (
                beats(point, self.members.eviction_reach, member, k)
                or self.boxes.may_give_way(slot, point)
                and self.ends.can_spare(member, query.store.ids[slot], point)
            ):
                query.store.evict(slot)
            else:
                most -= 1
        return most > 0
