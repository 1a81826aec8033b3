/* Fitting a polynomial to a density in each cell of a batch, and measuring its error. */
#ifndef NPEXT_CELL_FIT_H
#define NPEXT_CELL_FIT_H

#include "cells/cells.h"

/* cffi: begin */
enum { NPEXT_FIT_TERMS = 16 };
/* A cell of no more doubles than this is neither split nor measured. */
enum { NPEXT_FEWEST_DOUBLES = 16 };

/* Writes `size` points for each cell, from `nodes` in [-1, 1], and never on an edge, where the
 * density may jump or be undefined. */
void npext_place_nodes(const double *left, const double *right, size_t count, const double *nodes,
                       size_t size, double *x);

/* Turns each row of 16 `values` into shares of its largest, whose logarithm is `scales`. A value
 * that is NaN or +inf becomes 0. Returns how many of those there were. */
size_t npext_scale_rows(double *values, size_t count, int is_log, double *scales);

/* Estimates the largest error of the distribution function from the density at `size` points `x`
 * in each of the `cells` of a layer. They are Gauss points with the given `weights`, and the
 * density is in units of exp(log_unit). The result is a mass. */
double npext_measure_fit(const npext_layer *layer, const int64_t *cells, size_t count,
                         const double *x, const double *values, const double *weights, size_t size,
                         int is_log, double log_unit);
/* cffi: end */

#endif
