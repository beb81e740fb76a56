"""Questions about each point's neighbours among a fixed set, in the Chebyshev metric.

scipy's trees would list every pair within the radius, which for a dense region is billions. These
searches walk the same trees, but stop at the first answer or skip what they have already found.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from .._index.compare cimport dominates, near
from .._index.query cimport NONE, Query
from .._index.simd.kernels cimport MOST_FOUND
from .._index.store cimport store_of
from .._index.tree cimport Tree

import numpy as np

from .._index.tuning import tuning_for_one_call
from .thinning import spans_of


def locally_nondominated(objectives, variables, const double[::1] radius):
    """Return for each point whether none within the radius in every variable dominates it."""
    cdef Py_ssize_t row, other, j, k = objectives.shape[1], n = radius.shape[0]
    cdef const double[::1] whole_radius = np.r_[np.zeros(k), radius]
    # The tree splits where it is widest in these units, so both kinds of column get their turn.
    units = np.r_[spans_of(objectives) / 8, radius]
    cdef Query query = query_of(np.hstack([objectives, variables]), units)
    cdef uint8_t[::1] found = np.empty(len(objectives), np.uint8)
    cdef const double* point
    for row in range(found.shape[0]):
        point = query.row(row)
        query.surround(point, &whole_radius[0])
        for j in range(k):
            query.low[j] = -INFINITY
        query.start(query.low, query.high, 1)
        while (other := query.next()) != NONE:
            if dominates(query.row(other), point, k) and near(
                query.row(other) + k, point + k, &whole_radius[0] + k, n
            ):
                break
        found[row] = other == NONE
        between_searches(query.tree)
    return found.base.view(bool)


def connected_labels(points, const double[::1] radius):
    """Number the groups of points that steps within the radius connect, breadth first."""
    cdef Query query = query_of(points, np.array(radius))  # a point is evicted once it has a label
    cdef Py_ssize_t[::1] labels = np.empty(len(points), np.intp)
    cdef Py_ssize_t row, other, label = 0, position = 0
    cdef const double* point
    for row in range(labels.shape[0]):
        if not query.store.alive[row]:
            continue
        query.store.evict(row)
        while position < query.store.departures:
            labels[query.store.departed[position]] = label
            point = query.row(query.store.departed[position])
            position += 1
            query.surround(point, &radius[0])
            query.start(query.low, query.high, MOST_FOUND)
            while query.store.size and (other := query.next()) != NONE:
                if near(query.row(other), point, &radius[0], query.dims):
                    query.store.evict(other)
            between_searches(query.tree)
        label += 1
    return labels.base


cdef Query query_of(rows, units):
    return Query(Tree(store_of(rows), 0, len(units), units, tuning_for_one_call()))


cdef int between_searches(Tree tree) except -1:
    PyErr_CheckSignals()
    return tree.upkeep() if tree.due else 0
