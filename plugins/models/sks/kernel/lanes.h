/* Vectors with one particle in each lane, and the way in and out of them.
 *
 * No arithmetic crosses lanes, so a particle's result cannot depend on its neighbours.
 * The including file defines LANES, and TARGET as the attribute of its instruction set.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "sks.h"

#define INLINE static inline __attribute__((always_inline)) TARGET
#define OUTLINE static __attribute__((noinline)) TARGET
#define UNROLLED _Pragma("GCC unroll 8")

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));
typedef double loose_vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#define ZERO ((vec){0})

INLINE vec splat(double value) { return value - ZERO; }

INLINE vec choose(mask which, vec yes, vec no) {
    return (vec)((which & (mask)yes) | (~which & (mask)no));
}

INLINE int any(mask which) {
    int64_t found = 0;
    UNROLLED for (int lane = 0; lane < LANES; lane++) found |= which[lane];
    return found != 0;
}

/* Take `count` vectors off the front of a block of memory. */
INLINE vec *take(vec **memory, ptrdiff_t count) {
    *memory += count;
    return *memory - count;
}

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (mask){__VA_ARGS__})
#endif
#define LIST(...) __VA_ARGS__
#define EXCHANGE(tile, span, low, high)                  \
    UNROLLED for (int i = 0; i < LANES; i++) {           \
        if (i & span) continue;                          \
        vec a = tile[i], b = tile[i | span];             \
        tile[i] = SHUFFLE(a, b, LIST low);               \
        tile[i | span] = SHUFFLE(a, b, LIST high);       \
    }

INLINE void transpose(vec tile[LANES]) {
#if LANES == 8
    EXCHANGE(tile, 1, (0, 8, 2, 10, 4, 12, 6, 14), (1, 9, 3, 11, 5, 13, 7, 15))
    EXCHANGE(tile, 2, (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15))
    EXCHANGE(tile, 4, (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15))
#elif LANES == 4
    EXCHANGE(tile, 1, (0, 4, 2, 6), (1, 5, 3, 7))
    EXCHANGE(tile, 2, (0, 1, 4, 5), (2, 3, 6, 7))
#else
    EXCHANGE(tile, 1, (0, 2), (1, 3))
#endif
}

/* How many of a group's lanes hold a particle. */
INLINE int filled_lanes(const Batch *batch, ptrdiff_t group) {
    ptrdiff_t left = batch->particles - group * LANES;
    return left < LANES ? (int)left : LANES;
}

/* Put `filled` rows, `stride` apart, into lanes. Spare lanes copy the first row. */
OUTLINE void gather(vec *to, const double *rows, ptrdiff_t stride, int filled, ptrdiff_t width) {
    const double *row[LANES];
    UNROLLED for (int lane = 0; lane < LANES; lane++)
        row[lane] = rows + (lane < filled ? lane : 0) * stride;
    if (width < LANES) {
        for (ptrdiff_t i = 0; i < width; i++)
            for (int lane = 0; lane < LANES; lane++) to[i][lane] = row[lane][i];
        return;
    }
    for (ptrdiff_t next = 0; next < width; next += LANES) {
        ptrdiff_t i = next + LANES <= width ? next : width - LANES; /* the last tile overlaps */
        vec tile[LANES];
        UNROLLED for (int k = 0; k < LANES; k++) tile[k] = *(const loose_vec *)(row[k] + i);
        transpose(tile);
        UNROLLED for (int k = 0; k < LANES; k++) to[i + k] = tile[k];
    }
}

/* The reverse of gather. */
OUTLINE void scatter(const vec *from, double *rows, ptrdiff_t stride, int filled, ptrdiff_t width) {
    if (width < LANES) {
        for (ptrdiff_t i = 0; i < width; i++)
            for (int lane = 0; lane < filled; lane++) rows[lane * stride + i] = from[i][lane];
        return;
    }
    for (ptrdiff_t next = 0; next < width; next += LANES) {
        ptrdiff_t i = next + LANES <= width ? next : width - LANES;
        vec tile[LANES];
        UNROLLED for (int k = 0; k < LANES; k++) tile[k] = from[i + k];
        transpose(tile);
        UNROLLED for (int k = 0; k < LANES; k++)
            if (k < filled) *(loose_vec *)(rows + k * stride + i) = tile[k];
    }
}
