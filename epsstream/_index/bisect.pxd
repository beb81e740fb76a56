# A search in ascending values, without branches that depend on them.


cdef inline Py_ssize_t last_at_most(
    const double* values, Py_ssize_t stride, Py_ssize_t count, double bound
) noexcept nogil:
    """Return the position of the last value that is at most the bound, or 0 if there is none."""
    cdef Py_ssize_t part, position = 0
    cdef const double* first = values
    while count > 3:
        part = count >> 2
        position += part * (
            <Py_ssize_t>(first[part * stride] <= bound)
            + <Py_ssize_t>(first[2 * part * stride] <= bound)
            + <Py_ssize_t>(first[3 * part * stride] <= bound)
        )
        first = values + position * stride
        count -= 3 * part
    for part in range(1, count):
        position += first[part * stride] <= bound
    return position
