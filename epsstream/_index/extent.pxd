from .simd.kernels cimport widen_extent

cimport cython


cdef extern from *:
    # From here up, a value is a category's code: see _data/variables/category_codes.py.
    """
    #define LEAST_CODE 1e280
    """
    const double LEAST_CODE


@cython.final
cdef class Extent:
    cdef Py_ssize_t n
    cdef double[:, ::1] lanes       # [lowest or highest, design in a group * n + variable]

    cdef inline void take_in(self, const double* designs, Py_ssize_t count) noexcept nogil:
        if self.n:
            widen_extent(
                designs, count * self.n, LEAST_CODE,
                &self.lanes[0, 0], &self.lanes[1, 0], self.lanes.shape[1],
            )
