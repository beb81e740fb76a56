"""A point's loss: the least share of the tolerance with which a front vector reaches it."""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY

from .index.forest cimport segment_of
from .index.query cimport PASS, STOP, Action, ReachQuery
from .index.segment cimport Segment
from .index.store cimport store_of
from .reach cimport Reach, reach_of

cimport cython

import numpy as np


def losses(points, front, tolerance):
    """The loss of each point. The points and the front are minimised."""
    result = np.full(len(points), INFINITY)
    if not len(front):
        return result
    cdef const double[:, ::1] rows = points
    cdef double[::1] found = result
    # In this order each point is like the last, whose answer is then a good first guess.
    cdef const Py_ssize_t[::1] order = points[:, 0].argsort()
    cdef FindLeastLoss query = FindLeastLoss(front, tolerance)
    cdef Segment index = segment_of(query.store, query.store.slots(), np.zeros(front.shape[1]))
    cdef Py_ssize_t i
    for i in range(rows.shape[0]):
        query.aim(&rows[order[i], 0])
        if query.examine(query.best_slot) != STOP:
            index.search(query)
        found[order[i]] = query.least
        PyErr_CheckSignals()
    return result


@cython.final
@cython.internal
cdef class FindLeastLoss(ReachQuery):
    """Its box shrinks as it finds better answers, so that a tree prunes more and more."""

    cdef double least
    cdef Py_ssize_t best_slot
    cdef double[::1] widest  # per objective: the furthest that a vector reaches beyond itself

    def __init__(self, const double[:, ::1] front, tolerance):
        super().__init__(store_of(front), tolerance)
        cdef Py_ssize_t i, j
        self.low = &self.corners[0, 0]
        self.widest = np.zeros(self.dims)
        for i in range(front.shape[0]):
            for j in range(self.dims):
                self.widest[j] = max(
                    self.widest[j], reach_of(self.reach + j, front[i, j]) - front[i, j]
                )

    cdef void aim(self, const double* point) noexcept nogil:
        self.point = point
        self.shrink_to(INFINITY)

    cdef void shrink_to(self, double least) noexcept nogil:
        cdef double share, width
        cdef Py_ssize_t j
        self.least = least
        for j in range(self.dims):
            # A vector d below the point has a tolerance of at most margin + share * (|point| + d).
            share, width = self.reach[j].share + 4 * DBL_EPSILON, self.widest[j]
            if least * share < 1:
                width = min(width, (
                    self.reach[j].margin + share * (abs(self.point[j]) + DBL_MIN)
                ) / (1 - least * share))
            self.low[j] = self.point[j] - (least * width * (1 + 1e-9) if width else 0)

    cdef Action judge(self, const double* member, Py_ssize_t slot) noexcept nogil:
        cdef double loss = 0
        cdef Py_ssize_t j
        for j in range(self.dims):
            loss = max(loss, share_needed(self.reach + j, member[j], self.point[j]))
        if loss < self.least:
            self.best_slot = slot
            self.shrink_to(loss)
        return STOP if loss == 0 else PASS


cdef inline double share_needed(const Reach* reach, double value, double target) noexcept nogil:
    cdef double limit = reach_of(reach, value), share
    if target <= value or limit == INFINITY:
        return 0
    if target - value < INFINITY and limit - value < INFINITY:
        share = (target - value) / (limit - value)
    else:
        share = (target / 2 - value / 2) / (limit / 2 - value / 2)
    # Whether the loss is above 1 is for the comparison to say, and not the rounded division.
    return max(share, 1 + DBL_EPSILON) if target > limit else share
