/* Polynomials on [-1, 1] in rising powers: their values, and where a rising one takes a value. */
#ifndef NPEXT_ROOTS_H
#define NPEXT_ROOTS_H

#include "elementary.h"

/* Enough for bisection alone to reach the last digit. */
enum { MOST_ROOT_STEPS = 60 };
/* Newton's method squares the error, so the step after one this small would change nothing. */
#define LAST_ROOT_STEP 1e-8

/* Takes 8 or 16 terms, and folds their upper half onto the lower until one is left. That waits on
 * far fewer steps than Horner's rule. */
NPEXT_INLINE double value_and_slope(const double *c, int terms, double t, double *slope) {
    const double square = t * t, fourth = square * square, cube = square * t;
    double v[8], d[8];
    for (int k = 0; k < 8; k++) {
        v[k] = terms == 8 ? c[k] : c[k] + fourth * fourth * c[k + 8];
        d[k] = terms == 8 ? 0 : 8 * fourth * cube * c[k + 8];
    }
    for (int k = 0; k < 4; k++) {
        d[k] = (d[k] + fourth * d[k + 4]) + 4 * cube * v[k + 4];
        v[k] += fourth * v[k + 4];
    }
    for (int k = 0; k < 2; k++) {
        d[k] = (d[k] + square * d[k + 2]) + 2 * t * v[k + 2];
        v[k] += square * v[k + 2];
    }
    *slope = (d[0] + t * d[1]) + v[1];
    return v[0] + t * v[1];
}

/* Newton's method from `t`, with bisection whenever a step would leave the bracket. */
NPEXT_INLINE double rising_root(const double *c, int terms, double target, double t,
                                double *slope) {
    double low = -1, high = 1;
    t = clamped(t, low, high);
    for (int step = 0; step < MOST_ROOT_STEPS; step++) {
        const double excess = value_and_slope(c, terms, t, slope) - target;
        if (excess == 0) break;
        const double next = t - excess / *slope;
        if (fabs(next - t) < LAST_ROOT_STEP) return clamped(next, low, high);
        low = excess < 0 ? t : low;
        high = excess < 0 ? high : t;
        if (low == high) break;
        t = next > low && next < high ? next : (low + high) / 2;
    }
    return t;
}

#endif
