"""The triage of many rows at once. Most points of a long stream go no further."""

from .screen cimport GridAxis
from .simd.kernels cimport STREAMS, screen_2d, streams_finite


cdef enum:
    STRIDE = 32768  # values that first_invalid checks at a time; so few stay in the cache


cdef void triage_rows(
    const Grid* grid, const Rows* rows, Py_ssize_t first, Py_ssize_t count, uint8_t* verdicts
) noexcept nogil:
    cdef Py_ssize_t i
    cdef const double* objectives = rows.objectives + first * rows.k
    cdef const GridAxis* axis = &grid.axes[0]
    cdef Verdict verdict
    cdef double floor, sign
    # With constant sizes the compiler unrolls the loops and keeps the grid in registers.
    if rows.k == 2 and grid.axis_count == 1:
        i = screen_2d(
            objectives, count, verdicts, axis.origin, axis.scale, axis.last_cell,
            grid.height, grid.height_sign, grid.floors,
        )
        screen_rows(grid[0], objectives + 2 * i, 2, 1, count - i, verdicts + i)
    elif rows.k == 1:
        floor, sign = grid.floors[0], grid.height_sign
        for i in range(count):
            verdicts[i] = floor < sign * objectives[i]
    elif rows.k == 3 and grid.axis_count == 2:
        screen_rows(grid[0], objectives, 3, 2, count, verdicts)
    else:
        screen_rows(grid[0], objectives, rows.k, grid.axis_count, count, verdicts)
    if rows.violations != NULL or not (rows.known_valid or vectors_are_finite(rows, first, count)):
        for i in range(count):
            verdict = inspect_row(rows, first + i)
            if verdict != UNDECIDED:
                verdicts[i] = verdict


cdef Py_ssize_t first_invalid(const Rows* rows, Py_ssize_t count, Extent extent) noexcept nogil:
    """Return the first feasible row with a NaN or inf, or -1. Any `extent` takes in the designs."""
    cdef Py_ssize_t i, size, first = 0
    while first < count:
        size = min(STRIDE // (rows.k + rows.n) + 1, count - first)
        if not vectors_are_finite(rows, first, size) or (
            rows.violations != NULL and not many_finite(rows.violations + first, size)
        ):
            for i in range(first, first + size):
                if inspect_row(rows, i) == INVALID:
                    return i
        if extent is not None:
            extent.take_in(rows.decisions + first * rows.n, size)
        first += size
    return -1


cdef inline void screen_rows(
    Grid grid, const double* objectives, Py_ssize_t k, Py_ssize_t axis_count,
    Py_ssize_t count, uint8_t* verdicts,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        verdicts[i] = BEATEN if grid_beats(&grid, objectives + i * k, axis_count) else UNDECIDED


cdef inline Verdict inspect_row(const Rows* rows, Py_ssize_t i) noexcept nogil:
    return inspect(
        rows.objectives + i * rows.k, rows.k, rows.decisions + i * rows.n, rows.n,
        0 if rows.violations == NULL else rows.violations[i],
    )


cdef inline bint vectors_are_finite(
    const Rows* rows, Py_ssize_t first, Py_ssize_t count
) noexcept nogil:
    return many_finite(rows.objectives + first * rows.k, count * rows.k) and many_finite(
        rows.decisions + first * rows.n, count * rows.n
    )


cdef bint many_finite(const double* values, Py_ssize_t count) noexcept nogil:
    """Return whether all the values are finite, using vector instructions."""
    cdef Py_ssize_t length = count // STREAMS
    return streams_finite(values, length) and all_finite(values + STREAMS * length, count % STREAMS)
