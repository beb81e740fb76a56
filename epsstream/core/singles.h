/* Rules out blocks by a single-precision copy of them, which takes half the instructions.
 *
 * Rounding keeps order: a point in the box is, once both are rounded, still in the box. So no
 * match is skipped. Values that round together merely leave more for last_match to do.
 */
#ifndef EPSSTREAM_SINGLES_H
#define EPSSTREAM_SINGLES_H

#include "lanes.h"

#define SINGLES_DIMS 8 /* the most columns to copy: these few rule out nearly every block */

/* Skips from the last of `count` blocks to one that may match. Returns how many are left. */
#ifdef AVX2
SPECIALISED ptrdiff_t skip_singles(const float *blocks, ptrdiff_t count, ptrdiff_t dims,
                                   const double *low, const double *high) {
    __m256 lows[SINGLES_DIMS], highs[SINGLES_DIMS];
    for (ptrdiff_t j = 0; j < dims; j++) {
        if (low) lows[j] = _mm256_set1_ps((float)low[j]);
        if (high) highs[j] = _mm256_set1_ps((float)high[j]);
    }
    for (; count; count--) {
        __v8si any = {0};
        for (int half = 0; half < LANES; half += 8) {
            const float *lanes = blocks + (count - 1) * dims * LANES + half;
            __v8si inside = ~(__v8si){0};
            for (ptrdiff_t j = 0; j < dims; j++) {
                __m256 values = _mm256_loadu_ps(lanes + j * LANES);
                if (low) inside &= (__v8si)_mm256_cmp_ps(lows[j], values, _CMP_LE_OQ);
                if (high) inside &= (__v8si)_mm256_cmp_ps(highs[j], values, _CMP_GE_OQ);
            }
            any |= inside;
        }
        if (_mm256_movemask_ps((__m256)any)) break;
    }
    return count;
}

AVX2 ptrdiff_t skip_misses_avx2(const float *blocks, ptrdiff_t count, ptrdiff_t dims,
                                const double *low, const double *high) {
    return UNROLLED(skip_singles, dims, low, high, blocks, count);
}

#define skip_misses(blocks, count, ...) \
    (__builtin_cpu_supports("avx2") ? skip_misses_avx2(blocks, count, __VA_ARGS__) : (count))
#else
#define skip_misses(blocks, count, ...) (count)
#endif

#endif
