/* Polynomials in the local positions p and q of a member within its cell, which run over [-1, 1].
 *
 * Terms are listed in the order of Horner's rule: by falling power of p, and within that of q. A
 * patch has NPEXT_PATCH_TERMS numbers for each term. */
#ifndef NPEXT_SURFACES_H
#define NPEXT_SURFACES_H

#include "elementary.h"

/* cffi: begin */
/* A patch has NPEXT_PATCH_TERMS powers of its own variable, and this total degree in the
 * parameters. */
enum { NPEXT_PATCH_TERMS = 8, NPEXT_PATCH_DEGREE = 7 };
/* cffi: end */

NPEXT_INLINE int term_count(int dimension, int degree) {
    return dimension == 1 ? degree + 1 : (degree + 1) * (degree + 2) / 2;
}

/* Saved families draw the same bits for ever, so the order of operations in this file is fixed. */
NPEXT_INLINE double surface_value(const double *c, int dimension, int degree, double p, double q) {
    double sum = *c++;
    for (int i = 1; i <= degree; i++) {
        double inner = *c++;
        for (int j = 0; j < i && dimension == 2; j++) inner = inner * q + *c++;
        sum = sum * p + inner;
    }
    return sum;
}

/* Sums a patch over the parameters, which leaves a polynomial in its own variable. Its two halves
 * advance together, since each alone waits on its own last step. */
NPEXT_INLINE void collapse(const double *restrict c, int dimension, double p, double q,
                           double *restrict sum) {
    enum { HALF = NPEXT_PATCH_TERMS / 2 };
    NPEXT_NO_UNROLLING
    for (int k = 0; k < HALF; k++) {
        const double *term = c + k;
        double low = term[0], high = term[HALF];
        NPEXT_UNROLL
        for (int i = 1; i <= NPEXT_PATCH_DEGREE; i++) {
            term += NPEXT_PATCH_TERMS;
            double inner_low = term[0], inner_high = term[HALF];
            if (dimension == 2) {
                NPEXT_UNROLL
                for (int j = 0; j < i; j++) {
                    term += NPEXT_PATCH_TERMS;
                    inner_low = inner_low * q + term[0];
                    inner_high = inner_high * q + term[HALF];
                }
            }
            low = low * p + inner_low;
            high = high * p + inner_high;
        }
        sum[k] = low, sum[k + HALF] = high;
    }
}

/* That polynomial is evaluated by folding its upper half onto the lower, which suits vectors. */
NPEXT_INLINE void fold(const double *restrict c, double t, double *restrict folded) {
    const double fourth = (t * t) * (t * t);
    NPEXT_NO_UNROLLING
    for (int k = 0; k < 4; k++) folded[k] = c[k] + fourth * c[k + 4];
}

NPEXT_INLINE double folded_value(const double *c, double t) {
    return (c[0] + t * t * c[2]) + t * (c[1] + t * t * c[3]);
}

NPEXT_INLINE double collapsed_value(const double *c, double t) {
    double folded[4];
    fold(c, t, folded);
    return folded_value(folded, t);
}

#endif
