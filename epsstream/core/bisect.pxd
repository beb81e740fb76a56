# Searches in ascending values, without branches that depend on them.


cdef inline bint precedes(double value, double bound, bint or_equals) noexcept nogil:
    return value <= bound if or_equals else value < bound


cdef inline Py_ssize_t count_preceding(
    const double* values, Py_ssize_t stride, Py_ssize_t count,
    double shift, double bound, bint or_equals,
) noexcept nogil:
    """How many values, with `shift` added, are below the bound, or equal to it if `or_equals`."""
    cdef Py_ssize_t part, position = 0, found = 0
    while count > 3:  # three comparisons at once take little longer than one
        part = count // 4
        position += part * (
            precedes(values[(position + part) * stride] + shift, bound, or_equals)
            + precedes(values[(position + 2 * part) * stride] + shift, bound, or_equals)
            + precedes(values[(position + 3 * part) * stride] + shift, bound, or_equals)
        )
        count -= 3 * part
    for part in range(count):
        found += precedes(values[(position + part) * stride] + shift, bound, or_equals)
    return position + found
