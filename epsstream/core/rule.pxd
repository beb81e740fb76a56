# The comparisons that decide who is a member. Every objective is minimised here.
# They never leave a loop early: that branch is hard to predict, and most candidates pass anyway.


cdef inline bint beats(
    const double* a, const double* margin, const double* b, Py_ssize_t size
) noexcept nogil:
    cdef bint worse = False, better = False
    cdef double shifted
    cdef Py_ssize_t j
    for j in range(size):
        shifted = a[j] + margin[j]
        worse |= shifted > b[j]
        better |= shifted < b[j]
    return better & (not worse)


cdef inline bint near(
    const double* a, const double* b, const double* radius, Py_ssize_t size
) noexcept nogil:
    cdef bint apart = False
    cdef Py_ssize_t j
    for j in range(size):
        apart |= abs(a[j] - b[j]) > radius[j]
    return not apart


cdef inline bint no_worse(const double* a, const double* b, Py_ssize_t size) noexcept nogil:
    cdef bint worse = False
    cdef Py_ssize_t j
    for j in range(size):
        worse |= a[j] > b[j]
    return not worse
