/* A joint distribution as a chain of conditional ones.

   A slice is the distribution of one coordinate at fixed values of those before it. Each node of a
   slice has a child, which is the slice of the next coordinate there. Between nodes, the children's
   quantiles are interpolated, so that a thin ridge moves from one to the next without blurring. */
#ifndef NPEXT_CHAIN_H
#define NPEXT_CHAIN_H

#include <float.h>

#include "vector/common.h"

/* cffi: begin */
#define NPEXT_CHAIN_MOST_DIMENSIONS 4
/* Entries of the guide for each node. */
#define NPEXT_CHAIN_GUIDE 2

typedef struct {
    int64_t *starts; /* slice s has the nodes from starts[s] up to starts[s + 1], at least 2 */
    int64_t *valley_starts; /* and likewise its valleys */
    double *x;              /* rises within a slice */
    double *cdf;            /* runs from 0 to 1 within a slice, and is level across a gap */
    float *heights;         /* for the cell after a node: the density at each end, over its mean */
    int32_t *children; /* always the index of a slice, though the last axis makes no use of it */
    double *valleys;   /* rising positions that part the modes of a slice */

    /* Tables that speed up a finished chain, or NULL. */
    int32_t *guide;       /* for even steps of each slice's CDF, the cell there, from its first */
    int64_t first_pair;   /* the first cell of the first axis */
    int64_t *pair_starts; /* for each such cell, where its rows of `pair_levels` start */
    double *pair_levels;  /* the CDFs of its two children: 0, at the valleys of one, and 1 */
} npext_chain;

/* Fill in the guide of `count` slices, and the levels of so many `cells`. A cell needs two rows
   more than the larger number of valleys that its children have. */
void npext_chain_tabulate_guide(npext_chain *chain, int32_t count);
void npext_chain_tabulate_pairs(npext_chain *chain, int64_t cells);

/* Replaces `count` rows of uniforms in [0, 1) by variates, starting from the slice `root`.
   `slopes`, unless NULL, gets each coordinate's derivative by its own uniform. */
void npext_chain_map(const npext_chain *chain, int32_t root, size_t dimension, size_t count,
                     double *rows, double *slopes);

/* Undoes that. A row that is never drawn gets an infinite slope. */
void npext_chain_unmap(const npext_chain *chain, int32_t root, size_t dimension, size_t count,
                       double *rows, double *slopes);
/* cffi: end */

/* Maps rows through the slice that lies a share of the way between a pair. */
void npext_chain_map_between(const npext_chain *chain, const int32_t *pair, double share,
                             size_t dimension, size_t count, double *rows);

#define NPEXT_BELOW_ONE (1 - DBL_EPSILON / 2)

#endif
