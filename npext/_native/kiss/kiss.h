/* The 32-bit KISS of Clerc's listing: congruential + xorshift + a recurrence with carry. */
#ifndef NPEXT_KISS_H
#define NPEXT_KISS_H

#include "bitgen/bitgen.h"

/* cffi: begin */
#define NPEXT_KISS_OUTPUTS 256

typedef struct {
    uint32_t x;           /* congruential */
    uint32_t y;           /* xorshift; never 0 */
    uint32_t z, w, carry; /* the recurrence; carry is 0 or 1 */
} npext_kiss_words;

typedef struct {
    uint32_t outputs[NPEXT_KISS_OUTPUTS];
    uint32_t position;              /* outputs used; NPEXT_KISS_OUTPUTS when none is left */
    npext_kiss_words before, after; /* the state at each end of `outputs` */
} npext_kiss;

void npext_kiss_bind(npext_bitgen *bitgen, void *generator);
void npext_kiss_fill(void *generator, double *out, size_t count);
void npext_kiss_fill_floats(void *generator, float *out, size_t count);
void npext_kiss_fill_raw(void *generator, uint64_t *out, size_t count);

/* The state that an unbuffered generator would have after the same draws. */
npext_kiss_words npext_kiss_current(const npext_kiss *generator);

/* Whether z, w and carry, after `steps` steps, repeat within as many again. */
int npext_kiss_is_stuck(npext_kiss_words words, int steps);
/* cffi: end */

#endif
