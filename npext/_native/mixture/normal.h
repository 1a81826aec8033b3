/* The standard normal distribution on an interval, however far out that lies. Nothing here has a
   branch, so loops of these functions vectorise, and every platform gives the same bits. */
#ifndef NPEXT_NORMAL_H
#define NPEXT_NORMAL_H

#include <float.h>

#include "family/elementary.h"

#define ROOT_TWO_PI 2.5066282746310002
#define LOG_ROOT_TWO_PI 0.9189385332046727

NPEXT_INLINE double larger(double a, double b) { return a > b ? a : b; }
NPEXT_INLINE double smaller(double a, double b) { return a < b ? a : b; }

/* For y <= 0. A result below the normal numbers is raised to the least of them. */
NPEXT_INLINE double decay(double y) { return exp_in_range(larger(y, -LARGEST_EXPONENT)); }

/* Returns P(Z > x) * exp(x^2 / 2) for x >= 0, to a relative error of 1.4e-10. With
   t = 4 / (4 + x), that is t times a smooth function of t, and the polynomial interpolates this
   function at the 14 Chebyshev points of (0, 1). */
NPEXT_INLINE double scaled_tail(double x) {
    const double t = 4 / (4 + x), y = 2 * t - 1, w = y * y;
    double even = -5.87096289044504e-08, odd = 8.28566799425192e-07;
    even = even * w - 2.56619257145628e-07, odd = odd * w - 7.98892405384776e-06;
    even = even * w + 3.32151453188751e-05, odd = odd * w + 5.7260423587938e-05;
    even = even * w - 0.000869885867671196, odd = odd * w - 0.000407530588847127;
    even = even * w + 0.0150991379713629, odd = odd * w + 0.00188501875865231;
    even = even * w + 0.0967843505312632, odd = odd * w + 0.0466304662539164;
    even = even * w + 0.188821282600438, odd = odd * w + 0.151974160475007;
    return t * (even + y * odd);
}

/* An interval, mirrored if need be so that its upper end is the one further from 0. */
typedef struct {
    double near, far;   /* the lower and the upper end */
    double log_scale;   /* the next three are probabilities divided by its exponential */
    double beyond_near; /* on the side away from 0 */
    double above_near, above_far;
} interval;

NPEXT_INLINE interval interval_of(double low, double high) {
    const double near = larger(low, -high), far = larger(high, -low), gap = larger(near, 0);
    const double log_scale = -0.5 * gap * gap, side = copysign(1, near);
    const double beyond_near = decay(-0.5 * near * near - log_scale) * scaled_tail(fabs(near));
    const double above_far = decay(-0.5 * far * far - log_scale) * scaled_tail(far);
    const double above_near = 0.5 * (1 - side) + side * beyond_near;
    return (interval){near, far, log_scale, beyond_near, above_near, above_far};
}

NPEXT_INLINE double log_probability(double low, double high) {
    const interval ends = interval_of(low, high);
    return ends.log_scale + log_of_normal(larger(ends.above_near - ends.above_far, DBL_MIN));
}

/* Returns the x >= 0 for which log P(Z > x) is given, to 1e-8. The first guess comes from the
   tail's asymptotic form, and Newton's method improves it. */
NPEXT_INLINE double tail_quantile(double log_tail) {
    const double log_root = 0.5 * log_of_normal(-2 * log_tail), root = exp_in_range(log_root);
    double x = root - (log_root + LOG_ROOT_TWO_PI) / root;
    NPEXT_UNROLL
    for (int step = 0; step < 3; step++) {
        const double tail = scaled_tail(x);
        x += (log_of_normal(tail) - 0.5 * x * x - log_tail) * tail * ROOT_TWO_PI;
    }
    return x;
}

/* Turns a uniform into a normal variate that is restricted to an interval. */
NPEXT_INLINE double variate_between(double low, double high, double u) {
    const interval ends = interval_of(low, high);
    const double above = (1 - u) * ends.above_near + u * ends.above_far;
    /* Only an interval that holds 0 has variates below it, and there the scale is 1. */
    const double holds_zero = 0.5 - copysign(0.5, ends.near);
    const double below = (1 - u) * (1 - holds_zero + ends.beyond_near) + u * (1 - ends.above_far);
    const double log_tail = ends.log_scale + log_of_normal(larger(smaller(above, below), DBL_MIN));
    const double x = copysign(tail_quantile(log_tail), below - above);
    return clamped(copysign(1, low + high) * x, low, high);
}

#endif
