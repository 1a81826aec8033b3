/* Builds the npext_lanes named KERNELS from the primitives of one instruction set. */

#include "cells/cells_lanes.h"
#include "rule30/rule30_lanes.h"
#include "table/table_lanes.h"

/* Neither SSE2 nor NEON multiplies 64-bit words, and two lanes do not make up for that. */
#if LANES > 2
#include "kiss64/kiss64_lanes.h"
#include "pcg64/pcg64_lanes.h"
#endif

TARGET static size_t words_to_doubles(const uint64_t *words, double *out, size_t count) {
    size_t done = 0;
    for (; count - done >= LANES; done += LANES) store(out + done, to_doubles(load(words + done)));
    return done;
}

const npext_lanes KERNELS = {
    .words_to_doubles = words_to_doubles,
    .rule30 = rule30,
#if LANES > 2
    .kiss64 = kiss64,
    .pcg64 = pcg64,
#endif
    .guess_quantiles = guess_quantiles,
    .round_to_floats = round_to_floats,
    .read_polynomials = read_polynomials,
};
