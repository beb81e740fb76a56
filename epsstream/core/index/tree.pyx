"""A k-d tree that scipy builds and Cython walks.

A query through `cKDTree` costs tens of microseconds from Python, and it has no Cython interface.
But it splits at medians, so its order of the points is the whole tree: halve that order again and
again, and the parts are its nodes. Four binary levels become one node of LANES children, whose
boxes one vector test checks together. Ties can move scipy's splits off the middle, which makes
some boxes larger than they need be, and never wrong.

scipy sees coordinates in units of the radius, where the neighbourhood is a Chebyshev ball. They
decide only the tree's shape: the boxes and leaves hold the unscaled values.
"""

from libc.math cimport INFINITY
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t

from ..simd.kernels cimport LANES, last_match, lowest_bit
from .costs cimport NODE_COST
from .segment cimport empty_lanes

cimport cython

import numpy as np

cdef double LARGEST_SCALED = 1e300  # cKDTree refuses inf, and subtracts coordinates
cdef Py_ssize_t MOST_ROOTS = 2      # a level above so few nodes would rule out too little


@cython.final
cdef class Tree(Blocks):
    def __init__(self, points, slots, radius, Py_ssize_t leaf_size):
        from scipy.spatial import cKDTree  # slow to import, and small archives never need it

        cdef Py_ssize_t level, child, below
        self.dims = points.shape[1]
        self.fill_leaves(
            points, slots, cKDTree(in_units_of(radius, points), leaf_size).indices, leaf_size
        )
        below = self.columns.shape[0]
        while self.levels == 0 or below > MOST_ROOTS:
            below = (below + LANES - 1) // LANES
            self.level_starts[self.levels + 1] = self.level_starts[self.levels] + below
            self.levels += 1
        self.boxes = empty_lanes((self.level_starts[self.levels], 2, self.dims, LANES))
        below = self.columns.shape[0]
        for level in range(self.levels):
            for child in range(below):
                self.bound(level, child)
            below = self.level_starts[level + 1] - self.level_starts[level]

    cdef int fill_leaves(self, points, slots, order, Py_ssize_t leaf_size) except -1:
        cdef const double[:, ::1] rows = points
        cdef const Py_ssize_t[::1] row_slots = slots, rows_in_order = order
        cdef Py_ssize_t leaf, i, row, step, leaves = 1, count = rows.shape[0]
        while leaves * leaf_size < count:
            leaves *= 2
        cdef Py_ssize_t[::1] starts = np.zeros(leaves + 1, np.intp)
        starts[leaves], step = count, leaves
        while step > 1:
            for i in range(leaves // step):
                leaf = i * step
                starts[leaf + step // 2] = (starts[leaf] + starts[leaf + step]) // 2
            step //= 2
        self.allocate(leaves)
        for leaf in range(leaves):
            for i in range(starts[leaf + 1] - starts[leaf]):
                row = rows_in_order[starts[leaf] + i]
                self.put(leaf * LANES + i, &rows[row, 0], row_slots[row])
        self.built = self.count
        return 0

    cdef void bound(self, Py_ssize_t level, Py_ssize_t child) noexcept nogil:
        """Set the box of one child from that child's own lanes."""
        cdef Py_ssize_t i, j, node = self.level_starts[level] + child // LANES
        cdef const double* lows
        cdef const double* highs
        cdef double least, most
        for j in range(self.dims):
            if level == 0:
                lows = highs = &self.columns[child, j, 0]
            else:
                lows = &self.boxes[self.level_starts[level - 1] + child, 0, j, 0]
                highs = lows + self.dims * LANES
            least, most = INFINITY, -INFINITY
            for i in range(LANES):
                least = lows[i] if lows[i] < least else least
                most = highs[i] if highs[i] > most else most
            if least <= most:
                self.boxes[node, 0, j, child % LANES] = least
                self.boxes[node, 1, j, child % LANES] = most

    cdef bint search(self, Query query) noexcept nogil:
        cdef Py_ssize_t root, top = self.levels - 1
        for root in range(self.level_starts[top + 1] - self.level_starts[top]):
            if self.descend(top, root, query):
                return True
        return False

    cdef bint descend(self, Py_ssize_t level, Py_ssize_t node, Query query) noexcept nogil:
        cdef Py_ssize_t child
        cdef ptrdiff_t blocks = 1
        cdef const double* least = &self.boxes[self.level_starts[level] + node, 0, 0, 0]
        cdef uint32_t matches = last_match(
            least, least + self.dims * LANES, &blocks, self.dims, query.low, query.high
        )
        query.work += NODE_COST + 2 * self.dims
        while matches:
            child = node * LANES + lowest_bit(matches)
            matches &= matches - 1
            blocks = 1
            if self.descend(level - 1, child, query) if level else self.scan(child, &blocks, query):
                return True
        return False


cdef object in_units_of(radius, points):
    """Scale the points by the radius or, where that is zero, by their usual spacing."""
    cdef const double[:, ::1] rows = points
    cdef const double[:, ::1] sample = None
    cdef double[::1] units = radius.copy()
    cdef double[:, ::1] scaled = np.empty_like(points)
    cdef Py_ssize_t i, j
    cdef double spread
    for j in range(rows.shape[1]):
        if units[j] == 0:
            if sample is None:
                sample = np.sort(points[::len(points) // 64 + 1], axis=0)
            spread = sample[3 * len(sample) // 4, j] - sample[len(sample) // 4, j]
            units[j] = spread / len(points) or 1.0 / len(points)
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            scaled[i, j] = max(-LARGEST_SCALED, min(rows[i, j] / units[j], LARGEST_SCALED))
    return scaled.base
