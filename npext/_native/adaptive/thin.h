/* Keep the few points of a dense search that show the shape of the density. */
#ifndef NPEXT_THIN_H
#define NPEXT_THIN_H

#include "vector/common.h"

/* cffi: begin */
/* Copies every `stride`th point that has mass, both ends, and the points on either side of each
 * change by two e-folds. `values` are logarithms if `is_log`. Returns how many points it kept. */
size_t npext_thin(const double *x, const double *values, size_t count, int is_log, size_t stride,
                  double *kept_x, double *kept_values);
/* cffi: end */

#endif
