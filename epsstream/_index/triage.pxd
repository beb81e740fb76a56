# The first look at a point: what can be said without searching the members.

from libc.float cimport DBL_MAX
from libc.stdint cimport uint8_t, uint32_t

from .extent cimport Extent
from .screen cimport Grid, grid_beats
from .simd.kernels cimport LANES, bytes_other_than, lowest_bit


cdef enum Verdict:      # what the triage says of a point
    UNDECIDED = 0
    BEATEN = 1          # the screen's kernels write these two as a truth value
    INFEASIBLE = 2
    INVALID = 3


cdef struct Rows:
    const double* objectives    # [row, k], with the user's signs
    const double* decisions     # [row, n]
    const double* violations    # [row], or NULL if all are feasible
    Py_ssize_t k, n
    bint known_valid            # first_invalid has found nothing


cdef void triage_rows(
    const Grid* grid, const Rows* rows, Py_ssize_t first, Py_ssize_t count, uint8_t* verdicts
) noexcept nogil

cdef Py_ssize_t first_invalid(const Rows* rows, Py_ssize_t count, Extent extent) noexcept nogil

cdef bint many_finite(const double* values, Py_ssize_t count) noexcept nogil


cdef inline bint all_finite(const double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        if not abs(values[j]) <= DBL_MAX:
            return False
    return True


cdef inline Verdict inspect(
    const double* f, Py_ssize_t k, const double* x, Py_ssize_t n, double violation
) noexcept nogil:
    # Models often give no objectives for an infeasible design, so the violation comes first.
    if violation > 0:
        return INFEASIBLE
    if violation != violation or not all_finite(f, k) or not all_finite(x, n):
        return INVALID
    return UNDECIDED


cdef inline Verdict triage(
    const Grid* grid, const double* f, Py_ssize_t k, const double* x, Py_ssize_t n, double violation
) noexcept nogil:
    cdef Verdict verdict = inspect(f, k, x, n, violation)
    if verdict == UNDECIDED and grid_beats(grid, f, grid.axis_count):
        return BEATEN
    return verdict


cdef inline Py_ssize_t count_beaten(const uint8_t* verdicts, Py_ssize_t size) noexcept nogil:
    """Return how many verdicts at the start are BEATEN."""
    cdef Py_ssize_t count = 0
    cdef uint32_t others
    while count + LANES <= size:
        others = bytes_other_than(BEATEN, verdicts + count)
        if others:
            return count + lowest_bit(others)
        count += LANES
    while count < size and verdicts[count] == BEATEN:
        count += 1
    return count
