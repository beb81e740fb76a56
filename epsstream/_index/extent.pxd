from .simd.kernels cimport widen_extent

cimport cython


cdef extern from *:
    # From here up, a variable stands for a label: see variables/stand_ins.py.
    """
    #define STAND_IN 1e280
    """
    const double STAND_IN


@cython.final
cdef class Extent:
    cdef Py_ssize_t n
    cdef double[:, ::1] lanes       # [lowest or highest, design in a group * n + variable]

    cdef inline void take_in(self, const double* designs, Py_ssize_t count) noexcept nogil:
        if self.n:
            widen_extent(
                designs, count * self.n, STAND_IN,
                &self.lanes[0, 0], &self.lanes[1, 0], self.lanes.shape[1],
            )
