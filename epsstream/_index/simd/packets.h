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
#define bound_children(...) \
    CHOOSE(bound_children_avx2(__VA_ARGS__), bound_loop(__VA_ARGS__, rows_below_portable))

/* Lowers `least` to the losses against one vector. Returns the mask of the rows that it lowered. */
#define try_vector(...) \
    CHOOSE(try_vector_avx2(__VA_ARGS__), try_loop(__VA_ARGS__, rows_below_portable))

#ifdef __GNUC__ /* GCC would unroll such a loop whole, and then fail to vectorise it */
#define EACH_ROW _Pragma("GCC unroll 4") for (int row = 0; row < PACKET; row++)
#else
#define EACH_ROW for (int row = 0; row < PACKET; row++)
#endif

/* If either is a NaN, it gives `b`. So 0 * inf and 0 / 0 add nothing to a loss. */
static inline double greater(double a, double b) { return a > b ? a : b; }

/* Returns the share of its tolerance with which `value` reaches `target`: 0 or a NaN for none. */
static inline double share_needed(double value, double limit, double target) {
    /* A difference overflows only from below -2^970. Halving there changes no other quotient. */
    double scale = value < -1e290 ? 0.5 : 1;
    double share = (target * scale - value * scale) / (limit * scale - value * scale);
    /* Whether the loss is above 1 is for the comparison to say, and not the rounded division. */
    return greater(target > limit ? 1 + DBL_EPSILON : 0, share);
}

static inline unsigned rows_below_portable(const double *bounds, const double *least) {
    unsigned mask = 0;
    for (int row = 0; row < PACKET; row++) mask |= (unsigned)(bounds[row] < least[row]) << row;
    return mask;
}

/* These two loops serve every instruction set, given its rows_below. Neither clears its maxima
 * first: that would become a memset, whose narrow stores stall the loads that follow. */

static inline unsigned bound_loop(ptrdiff_t dims, const double *node, const double *packet,
                                  const double *least, double *RESTRICT bounds,
                                  unsigned (*below)(const double *, const double *)) {
    unsigned mask = 0;
    for (int child = 0; child < LEAF; child++, bounds += PACKET) {
        for (ptrdiff_t j = 0; j < dims; j++) {
            double worst = node[2 * j * LEAF + child], inverse = node[(2 * j + 1) * LEAF + child];
            const double *column = packet + j * PACKET;
            EACH_ROW bounds[row] = greater((column[row] - worst) * inverse, j ? bounds[row] : 0);
        }
        mask |= (unsigned)(below(bounds, least) != 0) << child;
    }
    return mask;
}

static inline unsigned try_loop(ptrdiff_t dims, const double *values, const double *limits,
                                const double *packet, double *RESTRICT least,
                                unsigned (*below)(const double *, const double *)) {
    double loss[PACKET];
    for (ptrdiff_t j = 0; j < dims; j++, packet += PACKET)
        EACH_ROW loss[row] =
            greater(share_needed(values[j], limits[j], packet[row]), j ? loss[row] : 0);
    unsigned mask = below(loss, least);
    EACH_ROW least[row] = loss[row] < least[row] ? loss[row] : least[row];
    return mask;
}

#ifdef AVX2
AVX2 unsigned rows_below_avx2(const double *bounds, const double *least) {
    __m256d low = (__m256d)(_mm256_loadu_pd(bounds) < _mm256_loadu_pd(least));
    __m256d high = (__m256d)(_mm256_loadu_pd(bounds + 4) < _mm256_loadu_pd(least + 4));
    return _mm256_movemask_pd(low) | _mm256_movemask_pd(high) << 4;
}

/* Flattening inlines each loop, and so compiles it for AVX2. */

__attribute__((flatten)) AVX2 unsigned bound_children_avx2(
    ptrdiff_t dims, const double *node, const double *packet, const double *least, double *bounds) {
    return UNROLLED(bound_loop, dims, node, packet, least, bounds, rows_below_avx2);
}

__attribute__((flatten)) AVX2 unsigned try_vector_avx2(
    ptrdiff_t dims, const double *values, const double *limits, const double *packet,
    double *least) {
    return UNROLLED(try_loop, dims, values, limits, packet, least, rows_below_avx2);
}
#endif

#endif
