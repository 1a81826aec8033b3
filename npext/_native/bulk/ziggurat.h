/* NumPy's normal, exponential and gamma variates, from a source whose algorithm is known. */
#ifndef NPEXT_ZIGGURAT_H
#define NPEXT_ZIGGURAT_H

#include "rescale.h"

void npext_ziggurat_fill(int is_normal, npext_source *source, const npext_rescaling *rescaling,
                         double *out, size_t count);

/* For one shape above 1, and up to LARGEST_GAMMA_SHAPE. */
void npext_gamma_fill(double shape, npext_source *source, const npext_rescaling *rescaling,
                      double *out, size_t count);

/* Fills rows of `length` values. No alpha is negative, and the largest is at least 0.1. The
   source's algorithm may be unknown. */
void npext_dirichlet_fill(npext_source *source, const double *alphas, size_t length, double *out,
                          size_t rows);

#endif
