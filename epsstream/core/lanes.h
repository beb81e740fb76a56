/* Tests LANES boxes at once against one query box.
 *
 * `least` and `most` hold the boxes' corners column-wise, as [dims][LANES]; for points they are
 * the same array. A NULL `low` or `high` leaves that side of the query open. Bit i of the result
 * is set if box i touches the query. A lane that holds a NaN never matches.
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
#else
static inline int lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }
#endif

static inline uint32_t touching_portable(const double *least, const double *most, ptrdiff_t dims,
                                         const double *low, const double *high) {
    uint32_t mask = (1u << LANES) - 1;
    for (ptrdiff_t j = 0; j < dims && mask; j++, least += LANES, most += LANES) {
        uint32_t inside = 0;
        for (int lane = 0; lane < LANES; lane++)
            inside |= (uint32_t)((!low || most[lane] >= low[j]) &
                                 (!high || least[lane] <= high[j])) << lane;
        mask &= inside;
    }
    return mask;
}

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER) && !defined(EPSSTREAM_PORTABLE)
#include <immintrin.h>
#define VECTORS (LANES / 4)

__attribute__((target("avx2"))) static inline uint32_t
touching_avx2(const double *least, const double *most, ptrdiff_t dims, const double *low,
              const double *high) {
    __m256d inside[VECTORS];
    for (int v = 0; v < VECTORS; v++) inside[v] = _mm256_castsi256_pd(_mm256_set1_epi64x(-1));
    for (ptrdiff_t j = 0; j < dims; j++, least += LANES, most += LANES) {
        if (low)
            for (int v = 0; v < VECTORS; v++)
                inside[v] = _mm256_and_pd(inside[v], _mm256_cmp_pd(
                    _mm256_set1_pd(low[j]), _mm256_loadu_pd(most + 4 * v), _CMP_LE_OQ));
        if (high)
            for (int v = 0; v < VECTORS; v++)
                inside[v] = _mm256_and_pd(inside[v], _mm256_cmp_pd(
                    _mm256_set1_pd(high[j]), _mm256_loadu_pd(least + 4 * v), _CMP_GE_OQ));
        /* Leaving early is a hard branch to predict, so it is tried only now and then. */
        if (j % 8 == 7) {
            __m256d any = inside[0];
            for (int v = 1; v < VECTORS; v++) any = _mm256_or_pd(any, inside[v]);
            if (!_mm256_movemask_pd(any)) return 0;
        }
    }
    uint32_t mask = 0;
    for (int v = 0; v < VECTORS; v++) mask |= (uint32_t)_mm256_movemask_pd(inside[v]) << (4 * v);
    return mask;
}

#define touching(...) \
    (__builtin_cpu_supports("avx2") ? touching_avx2(__VA_ARGS__) : touching_portable(__VA_ARGS__))
#else
#define touching touching_portable
#endif

#endif
