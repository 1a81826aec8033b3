/* A logarithm and an exponential that give the same bits on every platform, which libm's do not.
 * Both are good to a few units in the last place. They have no branch, so loops of them vectorise.
 */
#ifndef NPEXT_ELEMENTARY_H
#define NPEXT_ELEMENTARY_H

#include <math.h>

#include "vector/words.h"

/* The first part has trailing zeros, so that its product with an exponent is exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33
/* The exponential is a normal number between minus this and this. */
#define LARGEST_EXPONENT 708.0

NPEXT_INLINE uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

NPEXT_INLINE double double_of(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* NaN gives `low`. */
NPEXT_INLINE double clamped(double x, double low, double high) {
    x = x > low ? x : low;
    return x < high ? x : high;
}

/* For a normal, positive x. With x = 2^k m and m within a factor sqrt(2) of 1, this sums the series
 * of 2 atanh((m - 1) / (m + 1)). */
NPEXT_INLINE double log_of_normal(double x) {
    const uint64_t one = 0x3FF0000000000000, root_half = 0x3FE6A09E667F3BCD;
    const uint64_t exponent = (bits_of(x) + (one - root_half)) >> 52;
    const double m = double_of(bits_of(x) - (exponent << 52) + one);
    const double k = double_of(bits_of(0x1p52) | exponent) - (0x1p52 + 1023);
    const double s = (m - 1) / (m + 1), w = s * s, v = w * w;
    const double even = 2. / 3 + v * (2. / 7 + v * (2. / 11 + v * (2. / 15 + v * (2. / 19))));
    const double odd = 2. / 5 + v * (2. / 9 + v * (2. / 13 + v * (2. / 17)));
    return k * (LN2_HIGH + LN2_LOW) + s * (2 + (w * even + v * odd));
}

/* For |y| up to LARGEST_EXPONENT. With y = k log(2) + r, this sums the series of exp(r). */
NPEXT_INLINE double exp_in_range(double y) {
    const double shifted = y * 0x1.71547652b82fep0 + 0x1.8p52, k = shifted - 0x1.8p52;
    const double r = y - k * LN2_HIGH - k * LN2_LOW, w = r * r;
    const double even =
        1. / 2 + w * (1. / 24 + w * (1. / 720 +
                                     w * (1. / 40320 + w * (1. / 3628800 + w * (1. / 479001600)))));
    const double odd =
        1. / 6 + w * (1. / 120 + w * (1. / 5040 + w * (1. / 362880 + w * (1. / 39916800))));
    return double_of(bits_of(1 + (r + w * (even + r * odd))) + (bits_of(shifted) << 52));
}

static inline double portable_log(double x) {
    if (x >= 0x1p-1022) return x < INFINITY ? log_of_normal(x) : x;
    return x > 0 ? log_of_normal(x * 0x1p64) - 64 * (LN2_HIGH + LN2_LOW) : x == 0 ? -INFINITY : NAN;
}

static inline double portable_exp(double y) {
    if (fabs(y) <= LARGEST_EXPONENT) return exp_in_range(y);
    if (isnan(y)) return y;
    const double root = exp_in_range(clamped(y / 2, -LARGEST_EXPONENT, LARGEST_EXPONENT));
    return root * root;
}

/* Kahan's corrections: the rounding error of 1 + x cancels in the quotient. */
static inline double portable_log1p(double x) {
    const double sum = 1 + x;
    return sum == 1 || isinf(x) ? x : portable_log(sum) * (x / (sum - 1));
}

static inline double portable_expm1(double y) {
    const double power = portable_exp(y);
    return power == 1 ? y : fabs(y) > 1 ? power - 1 : (power - 1) * (y / portable_log(power));
}

#endif
