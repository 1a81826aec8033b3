/* Cumulative probabilities that rounding has not moved, by the rules of _law/_cumulative.py. */
#ifndef NPEXT_SHARES_H
#define NPEXT_SHARES_H

#include "elementary.h"

/* What computing the weights, their sum and the quotient can add up to, relatively. */
#define ROUNDING 0x1p-48
/* With denominators up to this, one arbitrary number in a hundred lies by a fraction. */
#define LARGEST_DENOMINATOR 1677721.6

/* A sum, and what rounding has dropped from it. */
typedef struct {
    double sum, lost;
} accumulator;

/* Adds a term by Knuth's two-sum, and returns the total with one rounding error. */
NPEXT_INLINE double accumulate(accumulator *a, double term) {
    const double sum = a->sum + term, added = sum - a->sum;
    a->lost += (a->sum - (sum - added)) + (term - added);
    a->sum = sum;
    return sum + a->lost;
}

NPEXT_INLINE void running_sums(const double *masses, size_t width, double *sums) {
    accumulator a = {0, 0};
    double highest = 0;
    for (size_t j = 0; j < width; j++) {
        const double sum = accumulate(&a, masses[j]);
        sums[j] = highest = sum > highest ? sum : highest;
    }
}

/* The simple fraction within `tolerance` of the share, by continued fractions; or the share. */
static inline double simple_fraction(double share, double tolerance) {
    if (!(share > 1 / LARGEST_DENOMINATOR && share < 1 - 1 / LARGEST_DENOMINATOR)) return share;
    for (double rest = share, earlier = 0, denominator = 1;;) {
        const double whole = rint(1 / rest), next = whole * denominator + earlier;
        if (!(fabs(next) <= LARGEST_DENOMINATOR)) return share;
        const double fraction = rint(share * next) / next;
        if (fabs(fraction - share) <= tolerance) return fraction;
        rest = 1 / rest - whole, earlier = denominator, denominator = next;
    }
}

/* Weights with so few digits were not rounded, so their shares are right as they are. */
static inline int are_counts(const double *masses, size_t width) {
    for (size_t j = 0; j < width; j++) {
        int exponent;
        const double digits = frexp(masses[j], &exponent);
        if ((float)digits != digits) return 0;
    }
    return 1;
}

#endif
