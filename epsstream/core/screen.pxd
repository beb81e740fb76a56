cimport cython

cdef enum:
    MOST_AXES = 5       # with more, a grid that fits in the cache is too coarse to refuse much


cdef struct Axis:
    Py_ssize_t objective
    double origin       # where cell 1 starts, with the user's sign
    double scale        # cells per unit; finite, and negative for a maximised objective
    double last_cell    # it holds all that lies beyond
    Py_ssize_t stride


cdef struct Grid:
    Axis[MOST_AXES] axes
    Py_ssize_t axis_count
    Py_ssize_t height   # the objective that has no axis
    double height_sign
    const double* floors


@cython.final
cdef class Screen:
    cdef Grid grid
    cdef double[::1] floors     # per cell: a point there is beaten if it is higher


cdef Py_ssize_t cells_for(Py_ssize_t front_size, Py_ssize_t k) noexcept nogil


cdef inline Py_ssize_t cell_of(const Axis* axis, double value) noexcept nogil:
    """Never falls as the value gets worse, whatever the rounding. In range for NaN too."""
    cdef double cell = (value - axis.origin) * axis.scale + 1
    cell = cell if cell < axis.last_cell else axis.last_cell
    return <Py_ssize_t>(cell if cell > 0 else 0)


cdef inline bint grid_beats(
    const Grid* grid, const double* f, Py_ssize_t axis_count
) noexcept nogil:
    """True only if a member beats `f`, which has the user's signs, by eps."""
    cdef Py_ssize_t j, cell = 0
    cdef const Axis* axis
    for j in range(axis_count):
        axis = &grid.axes[j]
        cell += (axis.stride if j else 1) * cell_of(axis, f[axis.objective])
    return grid.floors[cell] < grid.height_sign * f[grid.height]
