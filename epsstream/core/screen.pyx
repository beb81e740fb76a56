"""A coarse picture of the front that refuses most beaten points in constant time.

It is a grid over all objectives but one, the height. Each cell holds the lowest height of
`member + eps` among the members whose `member + eps` is at or below the whole cell in the others.
A refusal by step 1 is permanent, so a screen stays right however old it is.
"""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, nextafter

cimport cython

import numpy as np


@cython.final
cdef class Screen:
    def __init__(self, front, eps, const double[::1] signs, missed):
        """`front` holds minimised vectors; `missed` is one that the last screen let through."""
        cdef Py_ssize_t k = signs.shape[0], cells = 1
        with np.errstate(over="ignore"):
            shifted = front + eps
        if shifted.size and shifted.max() == INFINITY:
            shifted = shifted[shifted.max(axis=1) < INFINITY]
        if k - 1 > MOST_AXES or len(shifted) == 0:
            shifted = shifted[:0]
        else:
            cells = lay_out(&self.grid, shifted, signs, missed)
        self.floors = np.full(cells, INFINITY)
        self.grid.floors = &self.floors[0]
        self.grid.height_sign = signs[self.grid.height]
        fill(&self.grid, self.floors, shifted)


cdef Py_ssize_t cells_for(Py_ssize_t front_size, Py_ssize_t k) noexcept nogil:
    """The size of a screen's grid: 0 if there are too many objectives for one."""
    if k - 1 > MOST_AXES:
        return 0
    return min(16 * front_size + 256, 1 << 13 if k <= 2 else 1 << 18)


cdef Py_ssize_t lay_out(
    Grid* grid, shifted, const double[::1] signs, const double[::1] missed
) except -1:
    """Choose the height and fit the axes. Returns the number of cells."""
    cdef const double[:, ::1] sample = np.sort(shifted[::len(shifted) // 64 + 1], axis=0)
    cdef Py_ssize_t i, j, side, k = signs.shape[0], cells = 1, varying = 0
    cdef Py_ssize_t[MOST_AXES + 1] levels
    cdef Axis* axis
    # Only the height refuses a point, by being strictly higher, so it must not be a constant.
    for j in range(k):
        levels[j] = missed[j] > sample[0, j]
        for i in range(1, sample.shape[0]):
            levels[j] += sample[i, j] != sample[i - 1, j]
        varying += levels[j] > 0
        if levels[j] >= levels[grid.height]:
            grid.height = j
    side = <Py_ssize_t>((<double>cells_for(len(shifted), k)) ** (1.0 / max(varying - 1, 1)))
    for j in range(k):
        if j != grid.height:
            axis = &grid.axes[grid.axis_count]
            axis.objective, axis.stride = j, cells
            fit(axis, shifted[:, j], sample[:, j], max(side, 3) if levels[j] else 2)
            axis.origin *= signs[j]
            axis.scale *= signs[j]
            cells *= <Py_ssize_t>axis.last_cell + 1
            grid.axis_count += 1
    return cells


cdef void fit(Axis* axis, const double[:] values, const double[:] sample, Py_ssize_t side) noexcept:
    """Spread the cells over the values, but not out to penalties far from the rest."""
    cdef Py_ssize_t i, count = sample.shape[0]
    cdef double lower = sample[count // 4], upper = sample[3 * count // 4]
    cdef double reach = 4 * (upper - lower)
    cdef double least = lower, most = upper
    for i in range(values.shape[0]):
        least, most = min(least, values[i]), max(most, values[i])
    axis.origin = max(least, lower - reach)
    axis.last_cell = side - 1
    axis.scale = (side - 2.01) / (min(most, upper + reach) - axis.origin)
    if not 0 < axis.scale < INFINITY:
        axis.scale = DBL_MAX  # a constant: the least bit below it is already in cell 0


cdef void fill(const Grid* grid, double[::1] floors, const double[:, ::1] shifted) noexcept nogil:
    cdef Py_ssize_t i, j, cell, position, start, stride, slab
    cdef const Axis* axis
    cdef double below
    for i in range(shifted.shape[0]):
        cell = 0
        for j in range(grid.axis_count):
            axis = &grid.axes[j]
            # The first cell that holds nothing below the value.
            below = nextafter(shifted[i, axis.objective], -INFINITY)
            position = cell_of(axis, below if axis.scale > 0 else -below) + 1
            if position > axis.last_cell:
                break
            cell += position * axis.stride
        else:
            floors[cell] = min(floors[cell], shifted[i, grid.height])
    for j in range(grid.axis_count):
        stride = grid.axes[j].stride
        slab = stride * (<Py_ssize_t>grid.axes[j].last_cell + 1)
        for i in range(floors.shape[0] // slab):
            start = i * slab
            for cell in range(start + stride, start + slab):
                floors[cell] = min(floors[cell], floors[cell - stride])
