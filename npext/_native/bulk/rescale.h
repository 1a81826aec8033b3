/* The last step of a law: from its standard variates to those of the user's parameters. */
#ifndef NPEXT_RESCALE_H
#define NPEXT_RESCALE_H

#include "vector/common.h"

/* cffi: begin */
typedef struct {
    double shift, scale;
    int fused; /* whether NumPy's compiler made shift + scale * x one operation, as on ARM */
    int exponentiate;
} npext_rescaling;

void npext_rescale(const npext_rescaling *rescaling, double *values, size_t count);
void npext_uniform_fill(npext_fill_fn fill, void *state, const npext_rescaling *rescaling,
                        double *out, size_t count);
/* cffi: end */

#endif
