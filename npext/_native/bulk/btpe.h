/* Binomial variates of a large mean: algorithm BTPE of Kachitvichyanukul and Schmeiser, "Binomial
   Random Variate Generation". */
#ifndef NPEXT_BTPE_H
#define NPEXT_BTPE_H

#include "counts.h"

/* The paper's constants, under its names. The hat is a triangle up to p1, two parallelograms up to
   p2, a left tail up to p3 and a right tail up to p4. */
typedef struct {
    double n, p, q, variance, mode;
    double x_left, x_middle, x_right, c, lambda_left, lambda_right, p1, p2, p3, p4;
} npext_btpe;

/* For a chance of at most 1/2. */
npext_btpe npext_btpe_of(double n, double p);

/* Draws as a RandomState does. NumPy exports no function that is sure to stay the same as that. */
int64_t npext_btpe_legacy_draw(const npext_btpe *hat, npext_bitgen *bitgen);

/* Moves `next` past the trials that it can settle. Returns the count, or -1 if it is in doubt or
   has run out of uniforms. */
int64_t npext_btpe_try(const npext_btpe *hat, const double **next, const double *end);

/* Prepares trials whose constants start with this hat. npext_masses_pay must hold. */
void npext_btpe_tabulate(const npext_btpe *hat, npext_count_trials *trials);

#endif
