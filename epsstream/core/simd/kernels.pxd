from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t, uint32_t, uint64_t


cdef extern from "kernels.h" nogil:
    enum: LANES
    enum: FLOAT_DIMS
    int lowest_bit(uint64_t bits)
    int highest_bit(uint32_t bits)
    uint32_t bytes_other_than(uint8_t value, const uint8_t* bytes)
    uint32_t last_match(
        const double* least, const double* most, ptrdiff_t* count, ptrdiff_t dims,
        const double* low, const double* high,
    )
    ptrdiff_t skip_misses(
        const float* blocks, ptrdiff_t count, ptrdiff_t dims, const double* low, const double* high
    )
    ptrdiff_t screen_2d(
        const double* points, ptrdiff_t count, uint8_t* beaten, double origin, double scale,
        double last_cell, ptrdiff_t height, double height_sign, const double* floors,
    )
