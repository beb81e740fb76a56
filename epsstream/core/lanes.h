/* Vector tests of many points, or boxes, against one query box.
 *
 * A block holds LANES points column-wise, as [dims][LANES]. A block of boxes is two such arrays:
 * the `least` and the `most` corners. A NULL `low` or `high` leaves that side of the query open;
 * they are never both NULL. Bit i of a mask is set if lane i touches the query. A lane that holds
 * a NaN never does.
 *
 * The AVX2 version is chosen at run time, so one build runs on any CPU.
 */
#ifndef EPSSTREAM_LANES_H
#define EPSSTREAM_LANES_H

#include <stddef.h>
#include <stdint.h>

#define LANES 16

#if defined(_MSC_VER)
#include <intrin.h>
static inline int lowest_bit(uint64_t bits) {
    unsigned long position;
    _BitScanForward64(&position, bits);
    return (int)position;
}
static inline int highest_bit(uint32_t bits) {
    unsigned long position;
    _BitScanReverse(&position, bits);
    return (int)position;
}
#else
static inline int lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }
static inline int highest_bit(uint32_t bits) { return 31 - __builtin_clz(bits); }
#endif

/* Scans `*count` consecutive blocks from the last to the first, and stops at one with a match.
 * Returns its mask and leaves its position in `*count`; or returns 0. */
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

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER) && !defined(EPSSTREAM_PORTABLE)
#include <immintrin.h>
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

#define last_match(...) \
    (__builtin_cpu_supports("avx2") ? last_match_avx2(__VA_ARGS__) \
                                    : last_match_portable(__VA_ARGS__))
#else
#define last_match last_match_portable
#endif

/* The mask of those of LANES bytes that differ from `value`. */
static inline uint32_t bytes_other_than(uint8_t value, const uint8_t *bytes) {
#ifdef AVX2 /* every x86-64 processor has these three instructions */
    __m128i same = _mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)bytes), _mm_set1_epi8(value));
    return _mm_movemask_epi8(same) ^ 0xFFFF;
#else
    uint32_t mask = 0;
    for (int lane = 0; lane < LANES; lane++) mask |= (uint32_t)(bytes[lane] != value) << lane;
    return mask;
#endif
}

#endif
