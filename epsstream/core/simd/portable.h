/* The kernels in plain C, for any processor. kernels.h says what each one does. */
#ifndef EPSSTREAM_PORTABLE_H
#define EPSSTREAM_PORTABLE_H

#include "lanes.h"

static inline uint32_t last_match_portable(const double *least, const double *most,
                                           ptrdiff_t *count, ptrdiff_t dims, const double *low,
                                           const double *high) {
    while (*count) {
        ptrdiff_t at = --*count * dims * LANES;
        uint32_t mask = (1u << LANES) - 1;
        for (ptrdiff_t j = 0; j < dims && mask; j++, at += LANES) {
            uint32_t inside = 0;
            for (int lane = 0; lane < LANES; lane++)
                inside |= (uint32_t)((!low || most[at + lane] >= low[j]) &
                                     (!high || least[at + lane] <= high[j])) << lane;
            mask &= inside;
        }
        if (mask) return mask;
    }
    return 0;
}

static inline uint32_t bytes_other_than_portable(uint8_t value, const uint8_t *bytes) {
    uint32_t mask = 0;
    for (int lane = 0; lane < LANES; lane++) mask |= (uint32_t)(bytes[lane] != value) << lane;
    return mask;
}

#endif
