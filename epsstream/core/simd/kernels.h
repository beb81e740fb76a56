/* Chooses each kernel's version. AVX2 is chosen at run time, so one build runs on any CPU.
 *
 * A query is a box from `low` to `high`. A NULL leaves that side open; they are never both NULL.
 */
#ifndef EPSSTREAM_KERNELS_H
#define EPSSTREAM_KERNELS_H

#include "portable.h"

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER) && !defined(EPSSTREAM_PORTABLE)
#include "avx2.h"
#define CHOOSE(avx2, portable) (__builtin_cpu_supports("avx2") ? (avx2) : (portable))
#define BYTES_OTHER_THAN bytes_other_than_sse2 /* every x86-64 processor has SSE2 */
#else
#define CHOOSE(avx2, portable) (portable)
#define BYTES_OTHER_THAN bytes_other_than_portable
#endif

/* Scans `*count` consecutive blocks from the last to the first, and stops at one that touches the
 * query. Returns its mask and leaves its position in `*count`; or returns 0. */
#define last_match(...) CHOOSE(last_match_avx2(__VA_ARGS__), last_match_portable(__VA_ARGS__))

/* Skips from the last of `count` blocks of floats to one that may touch the query, and returns how
 * many are left. Floats take half the instructions of doubles. Rounding keeps order, so a point in
 * the box is still in it once both are rounded, and no match is skipped. */
#define skip_misses(blocks, count, ...) CHOOSE(skip_misses_avx2(blocks, count, __VA_ARGS__), count)

/* Does grid_beats of screen.pxd for the first of some points with two objectives. Sets beaten[i] to
 * 1 or 0, and returns how many points it did. `height` is the objective that has no axis. */
#define screen_2d(...) CHOOSE(screen_2d_avx2(__VA_ARGS__), 0)

/* The mask of those of LANES bytes that differ from `value`. */
#define bytes_other_than(value, bytes) BYTES_OTHER_THAN(value, bytes)

#endif
