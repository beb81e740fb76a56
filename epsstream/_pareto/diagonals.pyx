"""Orders rows so that neighbours tend to have the same best vector of a front.

A vector serves the rows that lie behind it in the direction of its tolerance: on its *diagonal*.
So each row slides along its diagonal onto a plane through the front, to its *foot*, and rows with
close feet come together. Only speed depends on the order, so any foot will do, even a NaN.
"""

from libc.math cimport INFINITY

import numpy as np

from .groups import rows_by_group

cdef enum:
    CELL = 32       # rows at most; finer cells take longer to find than they save
    DEEPEST = 16    # levels; the cuts and counts of more cells would not stay in the cache
    SAMPLE = 128    # front vectors; enough for rough quartiles


def along_diagonals(rows, front, limits):
    """Return the numbers of the rows, cell by cell of a k-d tree of a sample of their feet.

    A grid would leave most rows in a few cells if the objectives were skewed or correlated.
    """
    cdef const double[:, ::1] feet = feet_of(rows, front, limits)
    cdef Py_ssize_t[::1] cells = np.zeros(len(rows), np.intp)
    cdef const double[::1] cuts
    cdef Py_ssize_t i, axis, level, levels = min((len(rows) // CELL).bit_length(), DEEPEST)
    sample = np.linspace(0, len(rows) - 1, 1 << levels, dtype=np.intp)
    for level in range(levels):
        axis, sample = level % feet.shape[0], sample.reshape(1 << level, -1)
        sample = np.take_along_axis(sample, feet.base[axis].take(sample).argsort(), axis=1)
        cuts = feet.base[axis].take(sample[:, sample.shape[1] // 2 - 1])
        for i in range(feet.shape[1]):
            cells[i] = 2 * cells[i] + (feet[axis, i] > cuts[cells[i]])
    return rows_by_group(cells, 1 << levels)[0]


cdef object feet_of(const double[:, ::1] rows, front, limits):
    """Return the rows' feet, as [axis, row]. They lie on a plane, so the last objective is implied.

    A row is at foot + depth * (the tolerance at the foot), where the tolerance is taken to be a
    straight line through its values at the front's quartiles.
    """
    cdef Py_ssize_t i, j, k = rows.shape[1], step = len(front) // SAMPLE + 1
    order = front[::step].argsort(axis=0) * step
    quartiles = order[np.arange(1, 4) * len(order) // 4], np.arange(k)
    with np.errstate(all="ignore"):
        values, widths = front[quartiles], limits[quartiles] - front[quartiles]
        spread = values[2] - values[0]
        # A tolerance of 0 or inf gives no direction, so the front's spread is used instead.
        width = np.where((widths[1] > 0) & (widths[1] < INFINITY), widths[1], spread)
        line = np.array([values[1], width, 1 / (k * width), (widths[2] - widths[0]) / spread])
    line[~np.isfinite(line)] = 0
    cdef const double[::1] centre = line[0], unit = line[1], weight = line[2], slope = line[3]
    cdef double[:, ::1] feet = np.empty((max(min(k - 1, DEEPEST), 1), len(rows)))
    cdef double depth  # in tolerances, averaged over the objectives
    for i in range(rows.shape[0]):
        depth = 0
        for j in range(k):
            depth += (rows[i, j] - centre[j]) * weight[j]
        for j in range(feet.shape[0]):
            feet[j, i] = (rows[i, j] - centre[j] - depth * unit[j]) / (1 + depth * slope[j])
    return feet.base
