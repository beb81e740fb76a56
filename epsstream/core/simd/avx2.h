/* The kernels for x86-64 with AVX2. kernels.h says what each one does. */
#ifndef EPSSTREAM_AVX2_H
#define EPSSTREAM_AVX2_H

#include <immintrin.h>
#include <string.h>

#include "lanes.h"

#define VECTORS (LANES / 4)
#define AVX2 __attribute__((target("avx2"))) static inline
#define SPECIALISED __attribute__((always_inline)) AVX2

/* Calls kernel(..., dims, low, high) with constants, for one unrolled loop per common case. */
#define BY_SIDES(kernel, dims, low, high, ...)                      \
    (low && high ? kernel(__VA_ARGS__, dims, low, high)             \
     : low       ? kernel(__VA_ARGS__, dims, low, NULL)             \
     : high      ? kernel(__VA_ARGS__, dims, NULL, high) : 0)
#define UNROLLED(kernel, dims, ...)                                 \
    (dims == 2   ? BY_SIDES(kernel, 2, __VA_ARGS__)                 \
     : dims == 3 ? BY_SIDES(kernel, 3, __VA_ARGS__)                 \
                 : BY_SIDES(kernel, dims, __VA_ARGS__))

SPECIALISED int any_lane(const __v4di *inside) {
    __v4di any = inside[0];
    for (int v = 1; v < VECTORS; v++) any |= inside[v];
    return _mm256_movemask_pd((__m256d)any);
}

SPECIALISED uint32_t scan_blocks(const double *least, const double *most, ptrdiff_t *count,
                                 ptrdiff_t dims, const double *low, const double *high) {
    for (ptrdiff_t block = *count - 1; block >= 0; block--) {
        __v4di inside[VECTORS]; /* as integers, so that the compiler drops the first AND */
        for (int v = 0; v < VECTORS; v++) inside[v] = ~(__v4di){0};
        for (ptrdiff_t j = 0, at = block * dims * LANES; j < dims; j++, at += LANES) {
            for (int v = 0; v < VECTORS; v++) {
                if (low)
                    inside[v] &= (__v4di)_mm256_cmp_pd(
                        _mm256_set1_pd(low[j]), _mm256_loadu_pd(most + at + 4 * v), _CMP_LE_OQ);
                if (high)
                    inside[v] &= (__v4di)_mm256_cmp_pd(
                        _mm256_set1_pd(high[j]), _mm256_loadu_pd(least + at + 4 * v), _CMP_GE_OQ);
            }
            /* Leaving early is a hard branch to predict, so it is tried only now and then. */
            if (j % 8 == 7 && !any_lane(inside)) break;
        }
        if (any_lane(inside)) {
            uint32_t mask = 0;
            for (int v = 0; v < VECTORS; v++)
                mask |= (uint32_t)_mm256_movemask_pd((__m256d)inside[v]) << (4 * v);
            *count = block;
            return mask;
        }
    }
    *count = 0;
    return 0;
}

AVX2 uint32_t last_match_avx2(const double *least, const double *most, ptrdiff_t *count,
                              ptrdiff_t dims, const double *low, const double *high) {
    return UNROLLED(scan_blocks, dims, low, high, least, most, count);
}

SPECIALISED ptrdiff_t skip_float_blocks(const float *blocks, ptrdiff_t count, ptrdiff_t dims,
                                   const double *low, const double *high) {
    __m256 lows[FLOAT_DIMS], highs[FLOAT_DIMS];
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
    return UNROLLED(skip_float_blocks, dims, low, high, blocks, count);
}

AVX2 ptrdiff_t screen_2d_avx2(const double *points, ptrdiff_t count, uint8_t *beaten,
                              double origin, double scale, double last_cell,
                              ptrdiff_t height, double height_sign, const double *floors) {
    ptrdiff_t i = 0;
    for (; i + 4 <= count; i += 4) {
        const double *rows = points + 2 * i;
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

static inline uint32_t bytes_other_than_sse2(uint8_t value, const uint8_t *bytes) {
    __m128i same = _mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)bytes), _mm_set1_epi8(value));
    return _mm_movemask_epi8(same) ^ 0xFFFF;
}

#endif
