/* The doubles and words of NumPy's SFC64 in bulk, from its own state of four words. */
#ifndef NPEXT_SFC64_H
#define NPEXT_SFC64_H

#include "vector/common.h"

/* cffi: begin */
void npext_sfc64_fill(void *state, double *out, size_t count);
void npext_sfc64_fill_raw(void *state, uint64_t *out, size_t count);
/* cffi: end */

#endif
