/* From a column's shares back to the mixture's normal scores. */
#ifndef NPEXT_COPULA_INVERSE_H
#define NPEXT_COPULA_INVERSE_H

#include "copula/scores.h"

/* cffi: begin */
/* Undoes npext_copula_shares, and writes the curve's slope at each score too. `places` has the
   score of each knot. `guide` has the piece at each of `steps` + 1 even shares from 0 to 1. */
void npext_copula_scores(const npext_copula_curve *curve, const double *places,
                         const int32_t *guide, size_t steps, const double *shares, double *scores,
                         double *slopes, size_t count);
/* cffi: end */

#endif
