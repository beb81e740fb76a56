"""A k-d tree that scipy builds and Cython walks.

A query through `cKDTree` costs tens of microseconds from Python and it has no Cython interface,
so its nodes are copied out. Several binary levels become one node of up to LANES children, whose
boxes one vector test checks together. Node 0 is the root, and children come after their parent.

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


@cython.final
cdef class Tree(Blocks):
    def __init__(self, points, const Py_ssize_t[::1] slots, radius, Py_ssize_t leaf_size):
        from scipy.spatial import cKDTree  # slow to import, and small archives never need it

        cdef const double[:, ::1] rows = points
        cdef const Py_ssize_t[::1] order
        cdef Py_ssize_t node, lane, block, size, start = 0
        cdef list children_of, leaves
        # Median splits keep the depth low whatever outliers there are.
        root = cKDTree(in_units_of(radius, points), leaf_size, balanced_tree=True).tree
        children_of, leaves = widen(root, leaf_size)

        self.dims = rows.shape[1]
        self.allocate(len(leaves))
        order = np.concatenate(leaves)
        for block in range(len(leaves)):
            size = len(leaves[block])
            for lane in range(size):
                self.put(
                    block * LANES + lane, &rows[order[start + lane], 0], slots[order[start + lane]]
                )
            start += size
        self.built = self.count

        self.children = np.zeros((len(children_of), LANES), np.intp)
        self.boxes = empty_lanes((len(children_of), 2, self.dims, LANES))
        for node in range(len(children_of) - 1, -1, -1):
            for lane in range(len(children_of[node])):
                self.children[node, lane] = children_of[node][lane]
                self.bound(node, lane)

    cdef int bound(self, Py_ssize_t node, Py_ssize_t lane) except -1:
        """Set the box of one child from that child's own lanes."""
        cdef Py_ssize_t child = self.children[node, lane], i, j
        cdef const double* lows
        cdef const double* highs
        cdef double least, most
        for j in range(self.dims):
            lows = &self.columns[~child, j, 0] if child < 0 else &self.boxes[child, 0, j, 0]
            highs = lows if child < 0 else &self.boxes[child, 1, j, 0]
            least, most = INFINITY, -INFINITY
            for i in range(LANES):
                least = lows[i] if lows[i] < least else least
                most = highs[i] if highs[i] > most else most
            self.boxes[node, 0, j, lane] = least
            self.boxes[node, 1, j, lane] = most
        return 0

    cdef bint search(self, Query query) noexcept nogil:
        return self.descend(0, query)

    cdef bint descend(self, Py_ssize_t node, Query query) noexcept nogil:
        cdef Py_ssize_t child
        cdef ptrdiff_t blocks = 1
        cdef uint32_t matches = last_match(
            &self.boxes[node, 0, 0, 0], &self.boxes[node, 1, 0, 0], &blocks, self.dims,
            query.low, query.high,
        )
        query.work += NODE_COST + 2 * min(self.dims, 8)
        while matches:
            child = self.children[node, lowest_bit(matches)]
            matches &= matches - 1
            blocks = 1
            if self.scan(~child, &blocks, query) if child < 0 else self.descend(child, query):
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


cdef tuple widen(root, Py_ssize_t leaf_size):
    """Regroup a binary tree. Returns each wide node's children and each leaf's rows."""
    cdef list pending = [root], children_of = [], leaves = [], children
    for subtree in pending:  # grows on the way: breadth first, so depth costs no stack
        children = []
        for part in divide(subtree, leaf_size):
            if size_of(part) <= leaf_size:
                children.append(~len(leaves))
                leaves.append(rows_of(part))
            else:
                children.append(len(pending))
                pending.append(part)
        children_of.append(children)
    return children_of, leaves


cdef list divide(subtree, Py_ssize_t leaf_size):
    """Split a subtree into at most LANES parts, sized so that the nodes below come out full."""
    cdef list parts = [subtree]
    cdef Py_ssize_t[LANES] sizes
    cdef Py_ssize_t i, largest, limit = leaf_size
    sizes[0] = size_of(subtree)
    while limit * LANES < sizes[0]:
        limit *= LANES
    while len(parts) < LANES:
        largest = 0
        for i in range(1, len(parts)):
            if sizes[i] > sizes[largest]:
                largest = i
        if sizes[largest] <= limit:
            break
        lesser, greater = halves_of(parts[largest])
        sizes[largest], sizes[len(parts)] = size_of(lesser), size_of(greater)
        parts[largest] = lesser
        parts.append(greater)
    return parts


# Identical points make one oversized leaf. A part is therefore either a node of scipy's tree or
# an array that holds a piece of such a leaf.
cdef object ndarray = np.ndarray


cdef inline Py_ssize_t size_of(part) except -1:
    return len(part) if type(part) is ndarray else part.children


cdef inline object rows_of(part):
    return part if type(part) is ndarray else part.indices


cdef inline tuple halves_of(part):
    if type(part) is not ndarray and part.split_dim >= 0:
        return part.lesser, part.greater
    rows = rows_of(part)
    return rows[:len(rows) // 2], rows[len(rows) // 2:]
