/* The kernels for x86-64 with AVX2. kernels.h says what each one does. */
#ifndef EPSSTREAM_AVX2_H
#define EPSSTREAM_AVX2_H

#include <immintrin.h>
#include <string.h>

#include "portable.h"

#define VECTORS (LANES / 4)
#define AVX2 __attribute__((target("avx2,bmi"))) static inline
#define SPECIALISED __attribute__((always_inline)) AVX2

#define mask_of(flags) (unsigned)_mm256_movemask_pd((__m256d)(flags))
SPECIALISED __m256i load_256(const void *address) { return _mm256_loadu_si256(address); }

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

SPECIALISED __m256i four_apart(const double *a, const double *b, const double *radius,
                               ptrdiff_t j) {
    __m256d gap = _mm256_loadu_pd(a + j) - _mm256_loadu_pd(b + j);
    return _mm256_andnot_pd(_mm256_set1_pd(-0.0), gap) > _mm256_loadu_pd(radius + j);
}

/* Needs at least eight columns. The last eight may overlap those before them. */
AVX2 int all_near_avx2(const double *a, const double *b, const double *radius, ptrdiff_t dims) {
    __m256i apart = four_apart(a, b, radius, dims - 8) | four_apart(a, b, radius, dims - 4);
    for (ptrdiff_t j = 0; j < dims - 8; j += 8) {
        apart |= four_apart(a, b, radius, j) | four_apart(a, b, radius, j + 4);
        if (j % 32 == 24 && _mm256_movemask_pd((__m256d)apart)) return 0;
    }
    return !_mm256_movemask_pd((__m256d)apart);
}

AVX2 ptrdiff_t next_outside_avx2(const double *values, const double *low, const double *high,
                                 ptrdiff_t at, ptrdiff_t count) {
    for (; at + 4 <= count; at += 4) {
        __m256d four = _mm256_loadu_pd(values + at);
        __m256i outside = (four < _mm256_loadu_pd(low + at)) | (four > _mm256_loadu_pd(high + at));
        if (mask_of(outside)) return at + lowest_bit(mask_of(outside));
    }
    return next_outside_portable(values, low, high, at, count);
}

SPECIALISED __m256 at_most(const double *edges, double value) {
    return (__m256)_mm256_cmp_pd(_mm256_set1_pd(value), _mm256_loadu_pd(edges), _CMP_GE_OQ);
}

/* Counts how many of 4, 8 or 16 edges are at or below a value. Their order does not matter. */
SPECIALISED size_t count_at_most(const double *edges, size_t count, double value) {
    size_t found = 0;
    if (count == 4) return _mm_popcnt_u64(mask_of(at_most(edges, value)));
    for (size_t i = 0; i < count; i += 8) {
        __m256 first = at_most(edges + i, value), second = at_most(edges + i + 4, value);
        found += _mm_popcnt_u64((unsigned)_mm256_movemask_ps(_mm256_blend_ps(first, second, 0xAA)));
    }
    return found;
}

SPECIALISED size_t band_of_avx2(const double *edges, size_t bands, double value) {
    size_t each = bands / EDGE_GROUPS, first = each * count_at_most(edges, EDGE_GROUPS, value);
    return first + count_at_most(edges + EDGE_GROUPS + first, each, value);
}

/* Tests two columns at a time. The last two may overlap those before them. */
SPECIALISED int is_inside_avx2(ptrdiff_t dims, int has_low, int has_high, const Cursor *cursor,
                               const double *row) {
    __m128i inside = ~(__m128i){0};
    for (ptrdiff_t first = 0; first < dims; first += 2) {
        ptrdiff_t j = first < dims - 2 ? first : dims - 2;
        __m128d two = {row[cursor->index->columns[j]], row[cursor->index->columns[j + 1]]};
        if (has_low) inside &= two >= _mm_loadu_pd(cursor->low + j);
        if (has_high) inside &= two <= _mm_loadu_pd(cursor->high + j);
    }
    return _mm_movemask_pd((__m128d)inside) == 3;
}

SPECIALISED uint64_t even_bands_avx2(const Bands *index, ptrdiff_t first, ptrdiff_t count,
                                     const double *bounds, int are_high, int32_t *bands) {
    const double *origins = index->edges + first, *scales = origins + index->dims;
    __m256d top = _mm256_set1_pd(FEWEST_BANDS - 1);
    uint64_t mask = 0;
    for (ptrdiff_t at = (count - 1) & -4; at >= 0; at -= 4) {
        __m256d band = _mm256_loadu_pd(bounds + first + at) - _mm256_loadu_pd(origins + at);
        band = _mm256_min_pd(_mm256_max_pd(band * _mm256_loadu_pd(scales + at), (__m256d){0}), top);
        _mm_storeu_si128((__m128i *)(bands + at), _mm256_cvttpd_epi32(band));
        mask = 16 * mask + mask_of(are_high ? band < top : band >= 1);
    }
    return mask;
}

SPECIALISED uint64_t newest_among_avx2(const Side *sides, int count) {
    __m256i inside[] = {~(__m256i){0}, ~(__m256i){0}};
    for (int i = 0; i < count; i++) {
        /* A byte's difference is negative just where it is below the band. */
        __m256i band = _mm256_set1_epi8(sides[i].band), flip = _mm256_set1_epi64x(sides[i].flip);
        for (int h = 0; h < 2; h++)
            inside[h] &= _mm256_sub_epi8(load_256(sides[i].newest + 32 * h), band) ^ flip;
    }
    uint64_t later = (uint32_t)_mm256_movemask_epi8(inside[1]);
    return later << 32 | (uint32_t)_mm256_movemask_epi8(inside[0]);
}

SPECIALISED uint64_t intersect_avx2(const Side *sides, int count, const uint64_t *among,
                                    size_t word, Cursor *cursor) {
    __m256i left = load_256(among + word);
    for (int i = 0; i < count; i++)
        left &= load_256(sides[i].set + word) ^ _mm256_set1_epi64x(sides[i].flip);
    _mm256_storeu_si256((__m256i *)(cursor->candidates + word), left);
    return mask_of(left == 0);
}

#define OWN(name) name##_avx2
#define HELPER(type, name) SPECIALISED type OWN(name)
#define KERNEL(type, name) AVX2 type OWN(name)
#include "bands.h"
#include "loops.h"
#undef OWN
#undef HELPER
#undef KERNEL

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
