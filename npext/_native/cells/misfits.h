/* Compare a density at very many rising points with the cells fitted to it. */
#ifndef NPEXT_MISFITS_H
#define NPEXT_MISFITS_H

#include "cells.h"

/* cffi: begin */
/* Lists each i at which `factor * density[i]` misses the layer's density at x[i] by more than the
 * cell's `allowed`, plus in a power law the share `relative` of it. Points outside the layer, and
 * NaN, always miss. Returns how many miss, of which it lists as many as there is `room` for. */
size_t npext_find_misfits(const npext_layer *layer, const double *allowed, double relative,
                          const double *x, const double *density, double factor, size_t count,
                          int64_t *misfits, size_t room);
/* cffi: end */

#endif
