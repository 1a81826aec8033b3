/* The doubles and words of NumPy's PCG64 and PCG64DXSM in bulk, from their own state. */
#ifndef NPEXT_PCG64_H
#define NPEXT_PCG64_H

#include "vector/choose_lanes.h"
#include "vector/words.h"

/* cffi: begin */
/* NumPy's pcg64_random_t: two numbers of 128 bits. Where NumPy's compiler has such integers, the
   low word of each comes first. On Windows it has none, and the high word comes first. */
typedef struct {
    uint64_t state[2], increment[2];
} npext_pcg64;

/* Builds the tables of the vector paths, and notes whether the low word has index 0 or 1. Call it
   once, before any fill. */
void npext_pcg64_prepare(int low_word);

void npext_pcg64_fill(void *pcg64, double *out, size_t count);
void npext_pcg64dxsm_fill(void *pcg64, double *out, size_t count);
void npext_pcg64_fill_raw(void *pcg64, uint64_t *out, size_t count);
void npext_pcg64dxsm_fill_raw(void *pcg64, uint64_t *out, size_t count);

/* Moves the state past `count` draws, in logarithmic time. */
void npext_pcg64_skip(npext_pcg64 *pcg, size_t count, int dxsm);

/* A thread's own copy of a generator, which has yet to be moved `ahead` to the thread's part. */
typedef struct {
    npext_pcg64 pcg;
    size_t ahead;
    int dxsm;
} npext_pcg64_part;

void npext_pcg64_part_fill(void *part, double *out, size_t count);
/* cffi: end */

#define NPEXT_DXSM_MULTIPLIER 0xDA942042E4DD58B5

enum { NPEXT_PCG64_SPAN = 128 }; /* draws that a vector path makes at once */

/* With multiplier m, the state k steps on is state + (1 + m + ... + m^(k-1)) * d, where d is what
   the first step adds. So one table of those sums serves every state and increment, and the
   draws of a span do not wait for each other. */
typedef struct {
    _Alignas(64) uint64_t low[NPEXT_PCG64_SPAN], high[NPEXT_PCG64_SPAN]; /* of each draw */
    npext_wide whole;                                                   /* of the span */
} npext_pcg64_sums;

/* Makes one span of words or of their doubles, given the state and what the first step adds. */
typedef void npext_pcg64_kernel(const npext_pcg64_sums *sums, npext_wide state, npext_wide added,
                                void *out, int dxsm, int as_doubles);
NPEXT_DECLARE_LANES(npext_pcg64_kernel, npext_pcg64_span);

#endif
