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

/* Replaces `count` rows of uniforms in (0, 1) by variates. */
void npext_grid_map(const npext_grid_axis *axes, size_t dimension, size_t count, double *rows);
/* cffi: end */

#endif
