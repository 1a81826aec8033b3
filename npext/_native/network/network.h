/* The forward pass of a trained controller network. */
#ifndef NPEXT_NETWORK_H
#define NPEXT_NETWORK_H

#include "vector/common.h"

/* cffi: begin */
/* Points that pass through the layers side by side. */
#define NPEXT_NETWORK_LANES 64

typedef struct {
    size_t depth;         /* layers, of which all but the last end in a sigmoid */
    const size_t *widths; /* depth + 1 of them; the first and the last are the dimension */
    size_t widest;
    const float *weights; /* layer by layer, and in each unit by unit: its weights, then its bias */
    const double *linear; /* [dimension][dimension]: the path from the source to the output */
} npext_network;

/* Maps `source`, [count][dimension], to `out`, [dimension][count].
   `scratch` holds 2 * widest + 1 rows of NPEXT_NETWORK_LANES floats. */
void npext_network_run(const npext_network *network, const double *source, double *out,
                       size_t count, float *scratch);
/* cffi: end */

#endif
