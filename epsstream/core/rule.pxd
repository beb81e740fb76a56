# The comparisons that decide who is a member. Every objective is minimised here.


cdef inline bint beats(
    const double* a, const double* margin, const double* b, Py_ssize_t size
) noexcept nogil:
    cdef bint strictly = False
    cdef double shifted
    cdef Py_ssize_t j
    for j in range(size):
        shifted = a[j] + margin[j]
        if shifted > b[j]:
            return False
        strictly |= shifted < b[j]
    return strictly


cdef inline bint near(
    const double* a, const double* b, const double* radius, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(size):
        if abs(a[j] - b[j]) > radius[j]:
            return False
    return True


cdef inline bint no_worse(const double* a, const double* b, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(size):
        if a[j] > b[j]:
            return False
    return True
