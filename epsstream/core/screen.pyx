"""A coarse picture of the front that refuses most beaten points in constant time.

It is a grid over all objectives but the last. Each cell holds the lowest `member + eps` in the
last objective among the members whose `member + eps` is at or below the whole cell in the others.
A refusal by step 1 is permanent, so a screen stays right however old it is.
"""

from libc.math cimport INFINITY, nextafter

cimport cython

import numpy as np


@cython.final
cdef class Screen:
    def __init__(self, front, eps, const double[::1] signs):
        """`front` holds minimised objective vectors. With none, the screen refuses nothing."""
        cdef Py_ssize_t k = signs.shape[0], j, side, cells = 1
        with np.errstate(over="ignore"):
            shifted = front + eps
        shifted = shifted[np.isfinite(shifted).all(axis=1)]
        if k - 1 > MOST_AXES or len(shifted) == 0:
            shifted = shifted[:0]
        elif k > 1:
            self.grid.axis_count = k - 1
            side = max(3, <Py_ssize_t>((<double>cells_for(len(shifted), k)) ** (1.0 / (k - 1))))
            sample = np.sort(shifted[::len(shifted) // 64 + 1], axis=0)
            for j in range(k - 1):
                self.grid.axes[j] = fit_axis(shifted[:, j], sample[:, j], side)
                self.grid.axes[j].sign = signs[j]
                self.grid.axes[j].stride = cells
                cells *= side
        self.floors = np.full(cells, INFINITY)
        self.grid.floors = &self.floors[0]
        self.grid.last_sign = signs[k - 1]
        fill(&self.grid, self.floors, shifted)


cdef Py_ssize_t cells_for(Py_ssize_t front_size, Py_ssize_t k) noexcept nogil:
    """The size of a screen's grid: 0 if there are too many objectives for one."""
    if k - 1 > MOST_AXES:
        return 0
    return min(16 * front_size + 256, 1 << 13 if k <= 2 else 1 << 18)


cdef Axis fit_axis(values, const double[:] sample, Py_ssize_t side):
    """Spread the cells over the values, but not out to penalties far from the rest."""
    cdef Axis axis
    cdef Py_ssize_t count = sample.shape[0]
    cdef double lower = sample[count // 4], upper = sample[3 * count // 4]
    cdef double reach = 4 * (upper - lower)
    axis.origin = max(<double>values.min(), lower - reach)
    axis.last_cell = side - 2
    axis.scale = (side - 2.01) / (min(<double>values.max(), upper + reach) - axis.origin)
    if not 0 < axis.scale < INFINITY:
        axis.scale = 1
    return axis


cdef void fill(const Grid* grid, double[::1] floors, const double[:, ::1] shifted) noexcept nogil:
    cdef Py_ssize_t i, j, cell, position, start, stride, slab
    cdef const Axis* axis
    for i in range(shifted.shape[0]):
        cell = 0
        for j in range(grid.axis_count):
            axis = &grid.axes[j]
            # The first cell that holds nothing below the value.
            position = cell_of(axis, nextafter(shifted[i, j], -INFINITY)) + 1
            if position > axis.last_cell + 1:
                break
            cell += position * axis.stride
        else:
            floors[cell] = min(floors[cell], shifted[i, shifted.shape[1] - 1])
    for j in range(grid.axis_count):
        stride = grid.axes[j].stride
        slab = stride * (<Py_ssize_t>grid.axes[j].last_cell + 2)
        for i in range(floors.shape[0] // slab):
            start = i * slab
            for cell in range(start + stride, start + slab):
                floors[cell] = min(floors[cell], floors[cell - stride])
