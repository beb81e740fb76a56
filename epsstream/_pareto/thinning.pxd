cdef enum:
    # A box reaches this many spacings from its member: two to the former members, and one more to
    # the points that those refused.
    BOX_REACH = 3


cdef inline bint stays_in_reach(
    const double* point, const double* member, const double* box, const double* spacing,
    Py_ssize_t dims,
) noexcept nogil:
    """Return whether the point, as representative, stays near enough to the member's box."""
    cdef bint too_far = False
    cdef Py_ssize_t j
    for j in range(dims):
        too_far |= (point[j] > member[j]) & (point[j] - box[2 * j] > BOX_REACH * spacing[j])
        too_far |= (point[j] < member[j]) & (box[2 * j + 1] - point[j] > BOX_REACH * spacing[j])
    return not too_far


cdef tuple spread(
    tuple queries, slots, ranks, Py_ssize_t count, least_radius, bint keep_front, kept,
    tuple last_radii,
)
