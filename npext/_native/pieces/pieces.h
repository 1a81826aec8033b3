/* Fitting the pieces of a quantile table to a law, with the error checked piece by piece. */
#ifndef NPEXT_PIECES_H
#define NPEXT_PIECES_H

#include "cells/cells.h"

/* cffi: begin */
/* Uniforms [u0, u1), all on one side of 1/2, over which the quantile runs from x0 to x1 without a
 * jump. `atoms` is the probability of the point masses in the tail on that side. */
typedef struct {
    double u0, u1, x0, x1, atoms;
} npext_span;

typedef struct {
    const npext_layer *layers;
    size_t depth;
    double total;          /* the mass that makes a probability of 1 */
    const double *corners; /* the rising uniforms at which the law's cells meet */
    size_t corner_count;
    /* The u-error allowed is `tol`, less in the tails, and never less than `slack`. */
    double tol, slack;
    int round, may_split;
    /* Results, added to by each call. */
    size_t row_count, part_count;
    double worst_error;
} npext_fit;

enum { NPEXT_MOST_PARTS = 5 };

/* Cuts one layer without gaps into a span between each two of `count` rising uniforms `u`, of which
 * one is 1/2. Returns 0, with the spans unfinished, if a quantile lies near the largest doubles. */
int npext_cut_layer(const npext_layer *layer, const double *u, size_t count, npext_span *spans);

/* For each span, appends either a row (u0 and six coefficients) or the parts to try instead. */
void npext_fit_pieces(npext_fit *fit, const npext_span *spans, size_t count, double *rows,
                      npext_span *parts);
/* cffi: end */

#endif
