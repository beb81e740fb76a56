/* The kernels of _pareto/loss.pyx, whose tree is searched for a packet of nearby rows at once.
 *
 * A packet holds its rows column by column, as [dims][PACKET], and `least` is the least loss of
 * each so far. A node is [dims][2][LEAF]: each child's worst value, and 1 / its widest tolerance.
 */
#ifndef EPSSTREAM_PACKETS_H
#define EPSSTREAM_PACKETS_H

#include <float.h>

#include "kernels.h"

#define PACKET 8 /* rows: two AVX2 vectors, which share each load of a node */
#define LEAF 8   /* children of a node: a cache line holds one value of each */

/* Returns the mask of the rows whose bound is below their least loss. */
#define rows_below(...) DISPATCH(rows_below, __VA_ARGS__)

/* Sets `bounds`, as [LEAF][PACKET], to a lower bound on each row's loss within each child. Returns
 * the mask of the children that have some rows_below. */
#define bound_children(...) DISPATCH(bound_children, __VA_ARGS__)

/* Lowers `least` to the losses against one vector. Returns the mask of the rows that it lowered. */
#define try_vector(...) DISPATCH(try_vector, __VA_ARGS__)

#ifdef __GNUC__ /* GCC would unroll such a loop whole, and then fail to vectorise it */
#define EACH_ROW _Pragma("GCC unroll 4") for (int row = 0; row < PACKET; row++)
#else
#define EACH_ROW for (int row = 0; row < PACKET; row++)
#endif

/* If either is a NaN, it gives `b`. So 0 * inf and 0 / 0 add nothing to a loss. */
static inline double greater(double a, double b) { return a > b ? a : b; }

/* A difference overflows only from below -2^970. Halving there changes no other quotient. */
static inline double scale_at(double value) { return value < -1e290 ? 0.5 : 1; }

/* Returns the share of its tolerance with which `value` reaches `target`: 0 or a NaN for none. */
static inline double share_needed(double value, double limit, double target) {
    double scale = scale_at(value);
    double share = (target * scale - value * scale) / (limit * scale - value * scale);
    /* Whether the loss is above 1 is for the comparison to say, and not the rounded division. */
    return greater(target > limit ? 1 + DBL_EPSILON : 0, share);
}

static inline unsigned rows_below_portable(const double *bounds, const double *least) {
    unsigned mask = 0;
    for (int row = 0; row < PACKET; row++) mask |= (unsigned)(bounds[row] < least[row]) << row;
    return mask;
}

/* Neither of these two loops clears its maxima first: that would become a memset, whose narrow
 * stores stall the loads that follow. */

static inline unsigned bound_children_portable(ptrdiff_t dims, const double *node,
                                               const double *packet, const double *least,
                                               double *RESTRICT bounds) {
    unsigned mask = 0;
    for (int child = 0; child < LEAF; child++, bounds += PACKET) {
        for (ptrdiff_t j = 0; j < dims; j++) {
            double worst = node[2 * j * LEAF + child], inverse = node[(2 * j + 1) * LEAF + child];
            const double *column = packet + j * PACKET;
            EACH_ROW bounds[row] = greater((column[row] - worst) * inverse, j ? bounds[row] : 0);
        }
        mask |= (unsigned)(rows_below_portable(bounds, least) != 0) << child;
    }
    return mask;
}

static inline unsigned try_vector_portable(ptrdiff_t dims, const double *values,
                                           const double *limits, const double *packet,
                                           double *RESTRICT least) {
    double loss[PACKET];
    for (ptrdiff_t j = 0; j < dims; j++, packet += PACKET)
        EACH_ROW loss[row] =
            greater(share_needed(values[j], limits[j], packet[row]), j ? loss[row] : 0);
    unsigned mask = rows_below_portable(loss, least);
    EACH_ROW least[row] = loss[row] < least[row] ? loss[row] : least[row];
    return mask;
}

#ifdef AVX2 /* A packet is two vectors. _mm256_max_pd takes a NaN as `greater` does. */
SPECIALISED unsigned halves_below(__m256d low, __m256d high, const double *least) {
    return mask_of(is_below(low, _mm256_loadu_pd(least))) |
           mask_of(is_below(high, _mm256_loadu_pd(least + 4))) << 4;
}

AVX2 unsigned rows_below_avx2(const double *bounds, const double *least) {
    return halves_below(_mm256_loadu_pd(bounds), _mm256_loadu_pd(bounds + 4), least);
}

SPECIALISED __m256d four_bounds(ptrdiff_t dims, const double *child, const double *rows) {
    __m256d bound = _mm256_setzero_pd();
    for (ptrdiff_t j = 0; j < dims; j++, child += 2 * LEAF, rows += PACKET) {
        __m256d gap = _mm256_sub_pd(_mm256_loadu_pd(rows), _mm256_set1_pd(child[0]));
        bound = _mm256_max_pd(_mm256_mul_pd(gap, _mm256_set1_pd(child[LEAF])), bound);
    }
    return bound;
}

SPECIALISED unsigned bound_each(ptrdiff_t dims, const double *node, const double *packet,
                                const double *least, double *RESTRICT bounds) {
    unsigned mask = 0;
    for (int child = 0; child < LEAF; child++, bounds += PACKET) {
        __m256d low = four_bounds(dims, node + child, packet);
        __m256d high = four_bounds(dims, node + child, packet + 4);
        _mm256_storeu_pd(bounds, low);
        _mm256_storeu_pd(bounds + 4, high);
        mask |= (unsigned)(halves_below(low, high, least) != 0) << child;
    }
    return mask;
}

AVX2 unsigned bound_children_avx2(ptrdiff_t dims, const double *node, const double *packet,
                                  const double *least, double *bounds) {
    return UNROLLED(bound_each, dims, node, packet, least, bounds);
}

/* Does share_needed for four targets. */
SPECIALISED __m256d shares_needed(double value, double limit, const double *targets) {
    double scale = scale_at(value);
    __m256d four = _mm256_loadu_pd(targets), scaled = _mm256_mul_pd(four, _mm256_set1_pd(scale));
    __m256d share = _mm256_div_pd(_mm256_sub_pd(scaled, _mm256_set1_pd(value * scale)),
                                  _mm256_set1_pd(limit * scale - value * scale));
    __m256d is_beyond = is_below(_mm256_set1_pd(limit), four);
    return _mm256_max_pd(_mm256_and_pd(is_beyond, _mm256_set1_pd(1 + DBL_EPSILON)), share);
}

AVX2 unsigned try_vector_avx2(ptrdiff_t dims, const double *values, const double *limits,
                              const double *packet, double *least) {
    __m256d low = _mm256_setzero_pd(), high = low;
    for (ptrdiff_t j = 0; j < dims; j++, packet += PACKET) {
        low = _mm256_max_pd(shares_needed(values[j], limits[j], packet), low);
        high = _mm256_max_pd(shares_needed(values[j], limits[j], packet + 4), high);
    }
    unsigned mask = halves_below(low, high, least);
    _mm256_storeu_pd(least, _mm256_min_pd(low, _mm256_loadu_pd(least)));
    _mm256_storeu_pd(least + 4, _mm256_min_pd(high, _mm256_loadu_pd(least + 4)));
    return mask;
}
#endif

#endif
