from libc.stdint cimport uint32_t, uint64_t


cdef extern from "lanes.h" nogil:
    enum: LANES
    int lowest_bit(uint64_t bits)
    uint32_t touching(
        const double* least, const double* most, Py_ssize_t dims,
        const double* low, const double* high,
    )
