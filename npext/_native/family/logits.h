/* Probabilities held as z = log(u / (1 - u)), which keeps the digits of both tails.
 *
 * A cell's `reach` is the pair of z between which its tails have their relative accuracy. */
#ifndef NPEXT_LOGITS_H
#define NPEXT_LOGITS_H

#include "elementary.h"
#include "request.h"

/* cffi: begin */
/* A cell's guide has this many equal slots for z, NPEXT_SLOTS_PER_UNIT to a unit, around 0. */
enum { NPEXT_SLOTS = 64, NPEXT_SLOTS_PER_UNIT = 4 };
/* cffi: end */

/* A quantile whose tail probability is above this is not called extrapolated: the u-error holds. */
#define FAR_TAIL 1e-10

/* Writes P(X <= x) and P(X > x), each to full relative precision. */
static inline void tails_of(double z, double tails[2]) {
    const double odds = portable_exp(-fabs(z)), larger = 1 / (1 + odds);
    tails[z > 0] = odds * larger;
    tails[!(z > 0)] = larger;
}

/* The logarithm of P(X <= x). That of P(X > x) is the value at -z. */
static inline double log_lower_tail(double z) {
    return (z < 0 ? z : 0) - portable_log1p(portable_exp(-fabs(z)));
}

static inline int past_reach(const double reach[2], double z) {
    return z < reach[0] || z > reach[1];
}

/* NPEXT_ASK_CDF, NPEXT_ASK_SF or the logarithm of either. A logarithm shows the relative error of
 * a small tail, so past the reach it adds 1 to `beyond`. */
static inline double tail_function(enum npext_function function, double z, const double reach[2],
                                   size_t *beyond) {
    double tails[2];
    if (function == NPEXT_ASK_LOGCDF || function == NPEXT_ASK_LOGSF) {
        const double lower = function == NPEXT_ASK_LOGCDF ? z : -z;
        *beyond += lower < 0 && !isinf(z) && past_reach(reach, z);
        return log_lower_tail(lower);
    }
    tails_of(z, tails);
    return tails[function == NPEXT_ASK_SF];
}

/* The z of a tail probability within (0, 1). Adds 1 to `beyond` if its quantile is extrapolated. */
static inline double z_of_tail(double tail, int upper, const double reach[2], size_t *beyond) {
    const double logit = portable_log(tail / (1 - tail)), z = upper ? -logit : logit;
    *beyond += (tail < FAR_TAIL || tail > 1 - FAR_TAIL) && past_reach(reach, z);
    return z;
}

/* Past a far reach the tail is extrapolated, so it must be less than e^-10 of what bounds hold.
 * Past a near one there are still patches, which only miss the relative accuracy. In between, the
 * margin grows at half the pace of the reach, so a longer reach always allows more. */
static inline double reach_margin(double reach) { return clamped((reach - 16) / 2, 0, 10); }

/* Whether too much of the probability between two z lies past the reach. */
static inline int window_past_reach(const double reach[2], const double window[2]) {
    return (window[0] < reach[0] && window[1] < reach[0] + reach_margin(-reach[0])) ||
           (window[1] > reach[1] && window[0] > reach[1] - reach_margin(reach[1]));
}

/* The z below which lies the share u of the probability between two z. Both tails are sums of
 * positive terms, so neither loses digits far out. */
static inline double z_within(const double window[2], double u) {
    double first[2], last[2];
    tails_of(window[0], first);
    tails_of(window[1], last);
    const double below = (1 - u) * first[0] + u * last[0], above = (1 - u) * first[1] + u * last[1];
    return portable_log(below / above);
}

#endif
