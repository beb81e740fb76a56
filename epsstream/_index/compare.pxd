# The comparisons that decide who is a member. Every objective is minimised here.
# Short ones never leave a loop early: that branch is hard to predict, and most candidates pass.

from .reach cimport Reach, reach_of
from .simd.kernels cimport all_near


cdef inline bint beats(
    const double* a, const Reach* reach, const double* b, Py_ssize_t size
) noexcept nogil:
    """Return whether `b` is at or beyond the reach of `a` in every objective, and beyond in one.

    This is the paper's -ε-dominance.
    """
    cdef bint worse = False, better = False
    cdef double limit
    cdef Py_ssize_t j
    for j in range(size):
        limit = reach_of(reach + j, a[j])
        worse |= limit > b[j]
        better |= limit < b[j]
    return better & (not worse)


cdef inline bint near(
    const double* a, const double* b, const double* radius, Py_ssize_t size
) noexcept nogil:
    cdef bint apart = False
    cdef Py_ssize_t j
    if size >= 8:
        return all_near(a, b, radius, size)
    for j in range(size):
        apart |= abs(a[j] - b[j]) > radius[j]
    return not apart


cdef inline bint no_worse(const double* a, const double* b, Py_ssize_t size) noexcept nogil:
    cdef bint worse = False
    cdef Py_ssize_t j
    for j in range(size):
        worse |= a[j] > b[j]
    return not worse


cdef inline bint dominates(const double* a, const double* b, Py_ssize_t size) noexcept nogil:
    return no_worse(a, b, size) and not no_worse(b, a, size)


cdef inline bint stands_for(
    const double* a, const double* delta, const double* b, Py_ssize_t size
) noexcept nogil:
    """Return whether `a` is nowhere over `delta` worse than `b`, which does not dominate it."""
    cdef bint beyond = False
    cdef Py_ssize_t j
    for j in range(size):
        beyond |= a[j] > b[j] + delta[j]
    return not (beyond or dominates(b, a, size))


cdef inline bint reaches(
    const double* a, const Reach* reach, const double* b, Py_ssize_t size
) noexcept nogil:
    """Return whether `b` is within the reach of `a` in every objective."""
    cdef bint beyond = False
    cdef Py_ssize_t j
    for j in range(size):
        beyond |= b[j] > reach_of(reach + j, a[j])
    return not beyond
