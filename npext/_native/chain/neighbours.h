/* What the children of two nodes predict for the child of a third. */
#ifndef NPEXT_NEIGHBOURS_H
#define NPEXT_NEIGHBOURS_H

#include "chain.h"

/* cffi: begin */
/* A slice with more cells than this is compared in runs of them. */
#define NPEXT_CHAIN_MOST_RUNS 64

/* For each of `count` pairs of slices, maps the same `size` rows of uniforms through the slice that
   lies a share of the way from the first to the second. A share may lie outside [0, 1]. The first
   uniforms are replaced by ones that go evenly through the pair's cells, into every mode and tail.
 */
void npext_chain_predict(const npext_chain *chain, size_t dimension, size_t count,
                         const int32_t *pairs, const double *shares, size_t size,
                         const double *uniforms, double *out);

/* Compares such predictions with the slices `actual`, and writes how far they miss: the mean
   difference in probability, taken as 1 for a point where there is no mass. `uniforms` has
   NPEXT_CHAIN_MOST_RUNS rows for each of the `repeats` times that a slice is tried. */
void npext_chain_misfits(const npext_chain *chain, size_t dimension, size_t count,
                         const int32_t *pairs, const double *shares, const int32_t *actual,
                         size_t repeats, const double *uniforms, double *out);
/* cffi: end */

#endif
