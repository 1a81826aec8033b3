/* One round of refining a batch of slices along one axis. */
#ifndef NPEXT_REFINE_H
#define NPEXT_REFINE_H

#include "chain.h"

/* cffi: begin */
/* A slice of n nodes has at most NPEXT_REFINE_GROWTH * (n + 1) after a round. */
#define NPEXT_REFINE_GROWTH 5

/* What becomes of a slice, where it does not get an index in the chain. */
enum { NPEXT_SLICE_EMPTY = -1, NPEXT_SLICE_OPEN = -2, NPEXT_SLICE_ENDLESS = -3 };

typedef struct {
    double low, high; /* the ends of the axis, which no node reaches */
    double tolerance; /* for a slice of ordinary weight */
    int round;
    int last_round; /* slices end as they are, and what is left of their error is their shortfall */
    int spent;      /* the same, but the error is left to be measured */

    size_t count;
    const int64_t *starts;
    const double *x, *logs;  /* the nodes, and the log of the density or of the child's mass */
    const int32_t *children; /* NULL on the last axis */
    const double *misfits;   /* how far a node's neighbours are from predicting its child, or NaN */
    /* Added to a slice's log mass, this gives 0 for an ordinary weight. */
    const double *log_weights;

    /* The results for each slice. */
    int32_t *outcomes;
    double *log_masses;
    /* The open slices' nodes for the next round, with each one's old index, or else -1. */
    int64_t *next_starts, *sources;
    double *next_x;
    double *scratch; /* 4 doubles for each node of the largest slice */
} npext_batch;

/* Appends the slices that are good enough to `chain`, which holds `size` of them and has room for
   the whole batch, and returns the new size. `shortfalls` gets, for each, the share of its mass
   that could not be resolved. */
int32_t npext_refine(const npext_batch *batch, npext_chain *chain, int32_t size,
                     double *shortfalls);
/* cffi: end */

#endif
