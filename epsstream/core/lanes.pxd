from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t, uint32_t, uint64_t


cdef extern from "lanes.h" nogil:
    enum: LANES
    int lowest_bit(uint64_t bits)
    int highest_bit(uint32_t bits)
    uint32_t bytes_other_than(uint8_t value, const uint8_t* bytes)
    uint32_t last_match(
        const double* least, const double* most, ptrdiff_t* count, ptrdiff_t dims,
        const double* low, const double* high,
    )


cdef extern from "singles.h" nogil:
    enum: SINGLES_DIMS
    ptrdiff_t skip_misses(
        const float* blocks, ptrdiff_t count, ptrdiff_t dims, const double* low, const double* high
    )
