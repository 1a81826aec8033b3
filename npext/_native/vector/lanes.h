/* The generators' vector paths. Each is written once, in a file NAME_lanes.h, and compiled for
   each instruction set by lanes_avx2.c and lanes_avx512.c, which define its primitives. */
#ifndef NPEXT_LANES_H
#define NPEXT_LANES_H

#include "kiss64/kiss64.h"
#include "pcg64/pcg64.h"
#include "rule30/rule30.h"

enum { NPEXT_MOST_LANES = 8 };

typedef struct {
    /* Converts whole vectors, and returns how many words that was. */
    size_t (*words_to_doubles)(const uint64_t *words, double *out, size_t count);
    /* Makes one span, given the state and what the first step adds to it. */
    void (*pcg64)(const npext_pcg64_sums *sums, npext_wide state, npext_wide added, void *out,
                  int dxsm, int as_doubles);
    /* Each makes one block, and moves the state past it. */
    void (*kiss64)(const npext_kiss64_jumps *jumps, npext_kiss64_words *state, void *out,
                   int as_doubles);
    void (*rule30)(npext_rule30_cell *cells, void *out, int as_doubles);
} npext_lanes;

extern const npext_lanes npext_lanes_avx2, npext_lanes_avx512;

/* NULL on the scalar path. AVX-512 is kept for work in bulk: between single draws, it slows the
   caller's scalar code by more than it saves. */
static inline const npext_lanes *npext_chosen_lanes(int in_bulk) {
#if NPEXT_HAS_AVX2
    const enum npext_level level = npext_vector_level();
    if (level >= NPEXT_AVX512 && in_bulk) return &npext_lanes_avx512;
    if (level >= NPEXT_AVX2) return &npext_lanes_avx2;
#endif
    (void)in_bulk;
    return NULL;
}

#endif
