/* Where a rising polynomial on [-1, 1] takes a value. */
#ifndef NPEXT_ROOTS_H
#define NPEXT_ROOTS_H

#include "elementary.h"

/* Enough for bisection alone to reach the last digit. */
enum { MOST_ROOT_STEPS = 60 };
/* Newton's method squares the error, so the step after one this small would change nothing. */
#define LAST_ROOT_STEP 1e-9

/* The coefficients are those of rising powers. */
NPEXT_INLINE double value_and_slope(const double *c, int terms, double t, double *slope) {
    double value = c[terms - 1], derivative = 0;
    for (int k = terms - 2; k >= 0; k--) {
        derivative = derivative * t + value;
        value = value * t + c[k];
    }
    *slope = derivative;
    return value;
}

/* Newton's method from `t`, with bisection whenever a step would leave the bracket. */
NPEXT_INLINE double rising_root(const double *c, int terms, double target, double t) {
    double low = -1, high = 1, slope;
    t = clamped(t, low, high);
    for (int step = 0; step < MOST_ROOT_STEPS; step++) {
        const double excess = value_and_slope(c, terms, t, &slope) - target;
        if (excess == 0) break;
        low = excess < 0 ? t : low;
        high = excess < 0 ? high : t;
        const double next = t - excess / slope;
        if (fabs(next - t) < LAST_ROOT_STEP) return clamped(next, low, high);
        if (low == high) break;
        t = next > low && next < high ? next : (low + high) / 2;
    }
    return t;
}

#endif
