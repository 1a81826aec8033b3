/* A joint distribution as a chain of conditional ones.

   A slice is the distribution of one coordinate at fixed values of those before it. Each node of a
   slice has a child, which is the slice of the next coordinate there. Between nodes, the children's
   quantiles are interpolated, so that a thin ridge moves from one to the next without blurring. */
#ifndef NPEXT_CHAIN_H
#define NPEXT_CHAIN_H

#include "vector/common.h"

/* cffi: begin */
#define NPEXT_CHAIN_MOST_DIMENSIONS 4

typedef struct {
    int64_t *starts;        /* slice s has the nodes from starts[s] up to starts[s + 1], at least 2 */
    int64_t *valley_starts; /* and likewise its valleys */
    double *x;              /* rises within a slice */
    double *cdf;            /* runs from 0 to 1 within a slice, and is level across a gap */
    float *heights;         /* for the cell after a node: the density at each end, over its mean */
    int32_t *children;      /* always the index of a slice, though the last axis makes no use of it */
    double *valleys;        /* rising positions that part the modes of a slice */
} npext_chain;

/* Replaces `count` rows of uniforms in [0, 1) by variates, starting from the slice `root`.
   `slopes`, unless NULL, gets each coordinate's derivative by its own uniform. */
void npext_chain_map(const npext_chain *chain, int32_t root, size_t dimension, size_t count,
                     double *rows, double *slopes);

/* Writes those slopes for rows of variates. A row that is never drawn gets an infinite one. */
void npext_chain_slopes(const npext_chain *chain, int32_t root, size_t dimension, size_t count,
                        const double *rows, double *slopes);

/* For each of `count` pairs of slices, maps the same `size` rows of uniforms through the slice that
   lies a share of the way from the first to the second. A share may lie outside [0, 1]. */
void npext_chain_predict(const npext_chain *chain, size_t dimension, size_t count,
                         const int32_t *pairs, const double *shares, size_t size,
                         const double *uniforms, double *out);

/* Compares such predictions with the slices `actual`, and writes how far they miss, as the mean
   difference in probability. Each cell is tried with `repeats` of the `size` rows of uniforms. */
void npext_chain_misfits(const npext_chain *chain, size_t dimension, size_t count,
                         const int32_t *pairs, const double *shares, const int32_t *actual,
                         size_t size, const double *uniforms, size_t repeats, double *out);
/* cffi: end */

#endif
