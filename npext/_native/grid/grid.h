/* Exact inversion of a density on a grid, one axis after another. */
#ifndef NPEXT_GRID_H
#define NPEXT_GRID_H

#include "vector/common.h"

/* cffi: begin */
/* A multilinear density blends 2 ** (dimension - 1) rows for its last axis. */
#define NPEXT_GRID_MOST_LINEAR 8

/* An axis has a row for each bin, or each node, of the grid of the axes before it, in C order. */
typedef struct {
    size_t nodes;
    const double *x;       /* [nodes], never falling */
    const double *sums;    /* [rows][nodes]: the mass up to each node */
    const double *heights; /* [rows][nodes]: the density at each node, or NULL for a histogram */
} npext_grid_axis;

/* Replaces `count` rows of uniforms in (0, 1) by variates. The first `given` values of a row are
   coordinates instead, at which the density of those axes must be positive. */
void npext_grid_map(const npext_grid_axis *axes, size_t dimension, size_t given, size_t count,
                    double *rows);

/* Writes the density of the first `dimension` axes at rows that lie within them. `values` are the
   masses or the heights of those axes' grid. The density is per unit of each axis's whole span, and
   its integral is the last of the first axis's sums. */
void npext_grid_density(const npext_grid_axis *axes, size_t dimension, const double *values,
                        size_t count, const double *rows, double *densities);
/* cffi: end */

#endif
