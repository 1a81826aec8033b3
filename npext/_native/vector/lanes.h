/* The vector paths. Each kernel is written once, in a file NAME_lanes.h, and compiled for each
   width by lanes_128.c, lanes_avx2.c and lanes_avx512.c, which define its primitives. */
#ifndef NPEXT_LANES_H
#define NPEXT_LANES_H

#include "cells/cells.h"
#include "kiss64/kiss64.h"
#include "pcg64/pcg64.h"
#include "rule30/rule30.h"
#include "table/table.h"

enum { NPEXT_MOST_LANES = 8 };

typedef struct {
    /* Converts whole vectors, and returns how many words that was. */
    size_t (*words_to_doubles)(const uint64_t *words, double *out, size_t count);
    /* Each makes one block, and moves the state past it. The 128-bit path has no kiss64. */
    void (*rule30)(npext_rule30_cell *cells, void *out, int as_doubles);
    void (*kiss64)(const npext_kiss64_jumps *jumps, npext_kiss64_words *state, void *out,
                   int as_doubles);
    /* Makes one span, given the state and what the first step adds to it.
       The 128-bit path has none. */
    void (*pcg64)(const npext_pcg64_sums *sums, npext_wide state, npext_wide added, void *out,
                  int dxsm, int as_doubles);
    /* Maps a multiple of TABLE_GROUP uniforms, at most TABLE_BLOCK, by the rows that the guide
       points at. Sets bit i of `doubts` where out[i] may be wrong and needs a search. Prefetches
       beyond `target`, where the results will end up. Only pieces can give floats. */
    void (*guess_quantiles)(const npext_table *table, const double *u, void *out, size_t count,
                            uint8_t *doubts, const void *target, int as_floats);
    /* Rounds whole vectors, after moving them into [low, high], and returns how many values. */
    size_t (*round_to_floats)(const double *x, double low, double high, float *out, size_t count);
    /* Finds the cells of a multiple of CELLS_GROUP points, at most CELLS_BLOCK, and reads the
       density or a tail mass there. Writes NaN for a point that is not strictly inside a
       polynomial cell, and returns whether there was none. */
    int (*read_polynomials)(const npext_layer *layer, enum npext_quantity quantity, const double *x,
                            size_t *cells, double *out, size_t count);
} npext_lanes;

extern const npext_lanes npext_lanes_128, npext_lanes_avx2, npext_lanes_avx512;

/* NULL on the scalar path. AVX-512 is kept for work in bulk: between single draws, it slows the
   caller's scalar code by more than it saves. */
static inline const npext_lanes *npext_chosen_lanes(int in_bulk) {
    const enum npext_level level = npext_vector_level();
#if NPEXT_HAS_AVX2
    if (level >= NPEXT_AVX512 && in_bulk) return &npext_lanes_avx512;
    if (level >= NPEXT_AVX2) return &npext_lanes_avx2;
#endif
#if NPEXT_HAS_VECTOR128
    if (level >= NPEXT_VECTOR128) return &npext_lanes_128;
#endif
    (void)in_bulk, (void)level;
    return NULL;
}

#endif
