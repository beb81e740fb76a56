/* grid_beats of screen.pxd for two objectives, four points at a time. */
#ifndef EPSSTREAM_PAIRS_H
#define EPSSTREAM_PAIRS_H

#include <string.h>

#include "lanes.h"

/* Sets beaten[i] to 1 or 0 for the first rows of `pairs`, and returns how many it did: none
 * without AVX2. `height` is 0 or 1, and the other objective lies along the grid's one axis. */
#ifdef AVX2
AVX2 ptrdiff_t screen_pairs_avx2(const double *pairs, ptrdiff_t count, uint8_t *beaten,
                                 double origin, double scale, double last_cell,
                                 ptrdiff_t height, double height_sign, const double *floors) {
    ptrdiff_t i = 0;
    for (; i + 4 <= count; i += 4) {
        const double *rows = pairs + 2 * i;
        __builtin_prefetch(rows + 512);
        __m256d even = _mm256_loadu2_m128d(rows + 4, rows);
        __m256d odd = _mm256_loadu2_m128d(rows + 6, rows + 2);
        __m256d first = _mm256_unpacklo_pd(even, odd), second = _mm256_unpackhi_pd(even, odd);
        __m256d cells = ((height ? first : second) - origin) * scale + 1;
        cells = _mm256_max_pd(_mm256_min_pd(cells, _mm256_set1_pd(last_cell)), _mm256_setzero_pd());
        __v4si at = (__v4si)_mm256_cvttpd_epi32(cells);
        __m256d lowest = {floors[at[0]], floors[at[1]], floors[at[2]], floors[at[3]]};
        uint32_t bits = _mm256_movemask_pd(
            _mm256_cmp_pd(lowest, (height ? second : first) * height_sign, _CMP_LT_OQ));
        uint32_t bytes = bits * 0x00204081u & 0x01010101u; /* bit j moves to byte j */
        memcpy(beaten + i, &bytes, 4);
    }
    return i;
}

#define screen_pairs(...) (__builtin_cpu_supports("avx2") ? screen_pairs_avx2(__VA_ARGS__) : 0)
#else
#define screen_pairs(...) 0
#endif

#endif
