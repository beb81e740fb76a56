# How far a value reaches: the worst value that is still within the tolerance of it.
#
# Everything rests on two facts, which hold in floating point too. A value's reach is never below
# the value, and it never falls as the value rises.

from libc.float cimport DBL_EPSILON


cdef struct Reach:      # of one objective; settings.reach_table makes an array of them
    double margin


cdef inline const Reach* reaches_in(const double[:, ::1] table) noexcept nogil:
    return <const Reach*>&table[0, 0]


cdef inline double reach_of(const Reach* reach, double value) noexcept nogil:
    return value + reach.margin


cdef inline double highest_short_of(const Reach* reach, double limit) noexcept nogil:
    """A bound on the values that reach no further than `limit`. It may be a little too high."""
    # A value just above limit - margin may still round down to the limit when the margin is added.
    cdef double bound = limit - reach.margin + 2 * DBL_EPSILON * (abs(limit) + reach.margin)
    return bound if bound < limit else limit  # a NaN, from overflow, fails the test too
