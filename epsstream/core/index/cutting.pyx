"""Has scipy's `cKDTree` cut some members into cells.

It sees coordinates in units of the radius, where the neighbourhood is a Chebyshev ball. They decide
only the tree's shape: the planes, the boxes and the leaves hold the unscaled values. Only its
documented nodes are read.

`columns` are the store's. A `radius` has a value for each of them, or is None.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport ilogb, ldexp

from ..simd.kernels cimport FEW_COLUMNS, MOST_INDEXED

import numpy as np

cdef double LARGEST_SCALED = 1e300  # cKDTree refuses inf, and subtracts coordinates
cdef Py_ssize_t SAMPLED_PER_LEAF = 128  # members, which give a leaf its size to about a tenth
cdef Py_ssize_t RANGE_SAMPLE = 64  # members that show a column's usual range
cdef double ENOUGH_PRUNING = 50  # one member in so many can be left to the exact test


cdef list cut(Cell top, Store store, slots, columns, radius, Py_ssize_t leaf_size, tuning):
    """Make a new cell into a tree of some members. Returns its leaves, in order."""
    from scipy.spatial import cKDTree  # slow to import, and small archives never need it

    # An odd step is less likely to follow a period of the stream.
    cdef Py_ssize_t i, j, step = leaf_size // SAMPLED_PER_LEAF | 1
    cdef const double[::1] units = units_of(store, slots, columns, radius)[0]
    cdef double[:, ::1] points = store.rows.base.take(slots[::step], 0).take(columns, 1)
    cdef Cell cell
    for i in range(points.shape[0]):
        for j in range(points.shape[1]):
            points[i, j] = max(-LARGEST_SCALED, min(points[i, j] / units[j], LARGEST_SCALED))
    leaves, pending = [], [(top, cKDTree(points.base, leaf_size // step).tree, slots)]
    while pending:
        cell, node, slots = pending.pop()
        j = node.split_dim
        if j < 0:
            cell.fit(store, columns, slots, radius is not None, tuning)
            leaves.append(cell)
        else:
            cell.column, cell.split = columns[j], node.split * units[j]
            cell.lesser, cell.greater = Cell(), Cell()
            lesser, greater = halves(cell, store, slots)
            pending += (cell.greater, node.greater, greater), (cell.lesser, node.lesser, lesser)
        PyErr_CheckSignals()
    return leaves


cdef object pruning_columns(Store store, slots, columns, radius):
    """Of many columns, a few that alone rule out nearly all members, or else as many as may be."""
    # Each is about how many times a ball fits into the column's usual range.
    pruning = (units_of(store, slots, columns, radius)[1] / 2).clip(1, ENOUGH_PRUNING)
    best = np.argsort(-pruning, kind="stable")
    few = best[:min(FEW_COLUMNS, np.count_nonzero(pruning > 1))]
    chosen = few if pruning[few].prod() >= ENOUGH_PRUNING else best[:MOST_INDEXED]
    return columns[np.sort(chosen)]


cdef tuple units_of(Store store, slots, columns, radius):
    """Per column: the radius or else the usual spacing, and the usual range in such units."""
    cdef const double[:, ::1] rows = np.sort(
        store.rows.base[slots[::len(slots) // RANGE_SAMPLE + 1, None], columns], axis=0
    )
    cdef Py_ssize_t j, count = rows.shape[0]
    cdef double[::1] units = np.zeros(len(columns)) if radius is None else np.array(radius)
    cdef double[::1] ranges = np.zeros(len(columns))
    for j in range(len(columns) if count else 0):
        ranges[j] = min(rows[9 * count // 10, j] - rows[count // 10, j], DBL_MAX)
        units[j] = units[j] or max((ranges[j] or 1) / len(slots), DBL_MIN)
        ranges[j] /= units[j]
        units[j] = ldexp(1, ilogb(min(units[j], DBL_MAX)))  # which scales without rounding
    return units.base, ranges.base


cdef tuple halves(Cell cell, Store store, const Py_ssize_t[::1] slots):
    """The slots that belong to each half of a cell."""
    cdef Py_ssize_t[:, ::1] halves = np.empty((2, slots.shape[0]), np.intp)
    cdef Py_ssize_t i, lesser = 0
    for i in range(slots.shape[0]):
        halves[0, lesser] = halves[1, i - lesser] = slots[i]
        lesser += cell.half_for(&store.rows[slots[i], 0]) == <PyObject*>cell.lesser
    return halves.base[0, :lesser], halves.base[1, :slots.shape[0] - lesser]
