cdef tuple spread(
    tuple queries, slots, ranks, Py_ssize_t count, least_radius, bint keep_front, kept,
    tuple last_radii,
)
