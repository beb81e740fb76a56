"""The questions that the rule asks about a new point.

Each has a box, which an index uses to find candidates and which may be too large, and an exact
test, which decides. So no index needs to know the rule, or to reason about rounding.
"""

from ..compare cimport beats, dominates, near, no_worse, reaches
from ..reach cimport highest_short_of, lowest_reaching, reach_of, reaches_in
from ..simd.kernels cimport box_around
from .costs cimport EXAMINE_COST

import numpy as np


cdef class Query:
    def __init__(self, Store store, Py_ssize_t dims, Py_ssize_t first=0):
        self.store = store
        self.first = first
        self.dims = dims
        self.corners = np.empty((2, self.dims + 16))  # padded, so threads share no cache line
        self.last_found = -1

    cdef void aim(self, const double* point) noexcept nogil:
        """Set `point` and the box."""

    cdef Action judge(self, const double* member, Py_ssize_t slot) noexcept nogil:
        return PASS

    cdef Action examine(self, Py_ssize_t slot) noexcept nogil:
        cdef Action action
        self.work += EXAMINE_COST + self.dims // 4
        if slot < 0 or not self.store.alive[slot]:
            return DROP
        action = self.judge(&self.store.rows[slot, self.first], slot)
        if action == STOP:
            self.last_found = slot
        return action


cdef class ReachQuery(Query):
    """A query about who beats whom."""

    def __init__(self, Store store, table):
        super().__init__(store, len(table))
        self.table = table
        self.reach = reaches_in(table)


cdef class FindBeater(ReachQuery):
    """Step 1: is there a member that beats the point?"""

    cdef void aim(self, const double* point) noexcept nogil:
        cdef Py_ssize_t j
        self.point = point
        self.tied = False
        self.high = &self.corners[1, 0]
        for j in range(self.dims):
            self.high[j] = highest_short_of(self.reach + j, point[j])

    cdef Action judge(self, const double* member, Py_ssize_t slot) noexcept nogil:
        if beats(member, self.reach, self.point, self.dims):
            return STOP
        self.tied |= no_worse(member, self.point, self.dims)
        return PASS


cdef class FindReacher(ReachQuery):
    """Is there a member that has the point within its reach?"""

    cdef void aim(self, const double* point) noexcept nogil:
        cdef Py_ssize_t j
        self.point = point
        self.low = &self.corners[0, 0]
        for j in range(self.dims):
            self.low[j] = lowest_reaching(self.reach + j, point[j])

    cdef Action judge(self, const double* member, Py_ssize_t slot) noexcept nogil:
        return STOP if reaches(member, self.reach, self.point, self.dims) else PASS


cdef class FindNeighbour(Query):
    """Step 2: is there a member in the Chebyshev ball around the point?"""

    def __init__(self, Store store, radius, Py_ssize_t first=0):
        super().__init__(store, len(radius), first)
        self.radius = np.array(radius)

    cdef void aim(self, const double* point) noexcept nogil:
        self.point = point
        self.low = &self.corners[0, 0]
        self.high = &self.corners[1, 0]
        box_around(point, &self.radius[0], self.dims, self.low, self.high)

    cdef Action judge(self, const double* member, Py_ssize_t slot) noexcept nogil:
        return STOP if near(member, self.point, &self.radius[0], self.dims) else PASS


cdef class EvictBeaten(ReachQuery):
    """Step 3: evict every member that the point beats."""

    cdef void aim(self, const double* point) noexcept nogil:
        cdef Py_ssize_t j
        self.point = point
        self.low = &self.corners[0, 0]
        for j in range(self.dims):
            self.low[j] = reach_of(self.reach + j, point[j])

    cdef Action judge(self, const double* member, Py_ssize_t slot) noexcept nogil:
        if not beats(self.point, self.reach, member, self.dims):
            return PASS
        self.store.evict(slot)
        return DROP


cdef class FindDominator(Query):
    """Is there a member that is no worse than the point in any objective?"""

    cdef void aim(self, const double* point) noexcept nogil:
        self.point = point
        self.high = <double*>point

    cdef Action judge(self, const double* member, Py_ssize_t slot) noexcept nogil:
        return STOP if no_worse(member, self.point, self.dims) else PASS


cdef class FindDominated(Query):
    """Is there a member that the point dominates?"""

    cdef void aim(self, const double* point) noexcept nogil:
        self.point = point
        self.low = <double*>point

    cdef Action judge(self, const double* member, Py_ssize_t slot) noexcept nogil:
        return STOP if dominates(self.point, member, self.dims) else PASS
