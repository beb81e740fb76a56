/* The kernels for x86-64 with AVX2. kernels.h says what each one does. */
#ifndef EPSSTREAM_AVX2_H
#define EPSSTREAM_AVX2_H

#include <immintrin.h>
#include <string.h>

#include "portable.h"

#define VECTORS (LANES / 4)
#define AVX2 __attribute__((target("avx2"))) static inline
#define SPECIALISED __attribute__((always_inline)) AVX2

#define KERNEL(type, name) AVX2 type name##_avx2
#include "loops.h"
#undef KERNEL

/* Calls kernel(dims, ...) with a constant, for one unrolled loop per common number of columns. */
#define UNROLLED(kernel, dims, ...)            \
    (dims == 2   ? kernel(2, __VA_ARGS__)      \
     : dims == 3 ? kernel(3, __VA_ARGS__)      \
     : dims == 4 ? kernel(4, __VA_ARGS__)      \
     : dims == 5 ? kernel(5, __VA_ARGS__) : kernel(dims, __VA_ARGS__))

SPECIALISED uint32_t touching(ptrdiff_t dims, const double *least, const double *most,
                              const double *low, const double *high) {
    __v4di inside[VECTORS]; /* as integers, so that the compiler drops the first AND */
    uint32_t mask = 0;
    for (int v = 0; v < VECTORS; v++) inside[v] = ~(__v4di){0};
    for (ptrdiff_t j = 0; j < dims; j++, least += LANES, most += LANES) {
        for (int v = 0; low && v < VECTORS; v++)
            inside[v] &= (__v4di)_mm256_cmp_pd(_mm256_set1_pd(low[j]),
                                               _mm256_loadu_pd(most + 4 * v), _CMP_LE_OQ);
        for (int v = 0; high && v < VECTORS; v++)
            inside[v] &= (__v4di)_mm256_cmp_pd(_mm256_set1_pd(high[j]),
                                               _mm256_loadu_pd(least + 4 * v), _CMP_GE_OQ);
        /* Leaving early is a hard branch to predict, so it is tried only now and then. */
        __v4di any = inside[0] | inside[1] | inside[2] | inside[3];
        if (j % 8 == 7 && !_mm256_movemask_pd((__m256d)any)) return 0;
    }
    for (int v = 0; v < VECTORS; v++)
        mask |= (uint32_t)_mm256_movemask_pd((__m256d)inside[v]) << (4 * v);
    return mask;
}

AVX2 uint32_t lanes_touching_avx2(const double *least, const double *most, ptrdiff_t dims,
                                  const double *low, const double *high) {
    return UNROLLED(touching, dims, least, most, low, high);
}

AVX2 void encode_values_avx2(const double *values, uint8_t open, const double *origins,
                             const double *scales, ptrdiff_t dims, uint8_t *codes) {
    ptrdiff_t j = 0;
    for (; values && j + 4 <= dims; j += 4) {
        __m256d code = (_mm256_loadu_pd(values + j) - _mm256_loadu_pd(origins + j)) *
                       _mm256_loadu_pd(scales + j);
        code = _mm256_min_pd(_mm256_max_pd(code, _mm256_setzero_pd()), _mm256_set1_pd(255));
        int four = _mm_cvtsi128_si32(
            _mm_shuffle_epi8(_mm256_cvttpd_epi32(code), _mm_cvtsi32_si128(0x0C080400)));
        memcpy(codes + j, &four, 4);
    }
    for (; j < dims; j++) {
        __m128d code = _mm_set_sd(values ? (values[j] - origins[j]) * scales[j] : open);
        codes[j] = _mm_cvttsd_si32(_mm_min_sd(_mm_max_sd(code, _mm_setzero_pd()), _mm_set_sd(255)));
    }
}

SPECIALISED uint32_t candidates(ptrdiff_t dims, const uint8_t *RESTRICT codes, ptrdiff_t *count,
                                const uint8_t *RESTRICT low, const uint8_t *RESTRICT high) {
    for (ptrdiff_t group = *count - 1; group >= 0; group--) {
        const __m256i *column = (const __m256i *)(codes + group * dims * GROUP);
        __m256i excess = _mm256_setzero_si256(); /* the subtractions stop at 0 */
        uint32_t mask = 1;
        for (ptrdiff_t j = 0; j < dims && mask; j++) {
            __m256i code = _mm256_loadu_si256(column + j);
            excess |= _mm256_subs_epu8(_mm256_set1_epi8(low[j]), code) |
                      _mm256_subs_epu8(code, _mm256_set1_epi8(high[j]));
            if (j % 16 == 15 || j == dims - 1)
                mask = _mm256_movemask_epi8(_mm256_cmpeq_epi8(excess, _mm256_setzero_si256()));
        }
        if (mask) {
            *count = group;
            return mask;
        }
    }
    *count = 0;
    return 0;
}

AVX2 uint32_t last_candidates_avx2(const uint8_t *codes, ptrdiff_t *count, ptrdiff_t dims,
                                   const uint8_t *low, const uint8_t *high) {
    return UNROLLED(candidates, dims, codes, count, low, high);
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
