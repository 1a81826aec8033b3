/* NumPy's C interface to a bit generator. */
#ifndef NPEXT_BITGEN_H
#define NPEXT_BITGEN_H

#include "vector/common.h"

/* cffi: begin */
/* The layout of bitgen_t in numpy/random/bitgen.h, which a generator's capsule points at. */
typedef struct {
    void *state;
    uint64_t (*next_uint64)(void *state);
    uint32_t (*next_uint32)(void *state);
    double (*next_double)(void *state);
    uint64_t (*next_raw)(void *state);
} npext_bitgen;

/* The npext_fill_fn of any generator. Its state is the npext_bitgen. */
void npext_bitgen_fill(void *bitgen, double *out, size_t count);
void npext_bitgen_fill_floats(void *bitgen, float *out, size_t count);
/* cffi: end */

#endif
