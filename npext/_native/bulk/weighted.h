/* NumPy's choices with weights: a uniform picks the first entry of the CDF that is above it. */
#ifndef NPEXT_WEIGHTED_H
#define NPEXT_WEIGHTED_H

#include "source.h"

typedef struct {
    double *sums;    /* the running sums of the weights, of which the last is positive */
    uint32_t length; /* below 2^31 */
    /* With a guide, `sums` becomes the CDF, and guide[k] is the number of its entries that are at
       most k / slots. */
    uint32_t *guide, slots;
} npext_weights;

/* Returns the slots that a guide should have for `count` draws, or 0 if none would pay. */
uint32_t npext_slots_for_guide(uint32_t length, size_t count);

/* Fills a guide that has room for slots + 1 entries. */
void npext_build_guide(npext_weights *weights);

void npext_choose(npext_source *source, const npext_weights *weights, int64_t *out, size_t count);

#endif
