/* The part of <math.h> that the kernels use, for targets whose own headers cannot be had here. */
#pragma once

#define INFINITY ((float)(1e300 * 1e300))
#define HUGE_VAL ((double)INFINITY)
#define NAN (-(float)(INFINITY * 0.0f))

double acos(double), asin(double), atan(double), atan2(double, double), cos(double), sin(double);
double tan(double), tanh(double), exp(double), exp2(double), expm1(double), log(double);
double log1p(double), log2(double), log10(double), pow(double, double), sqrt(double);
double erf(double), erfc(double), lgamma(double), ceil(double), floor(double), rint(double);
double round(double), trunc(double), fabs(double), copysign(double, double), fmod(double, double);
double fma(double, double, double), fmax(double, double), fmin(double, double);
double nextafter(double, double), ldexp(double, int), frexp(double, int *);
double hypot(double, double);
float expf(float), logf(float), log1pf(float), powf(float, float), sqrtf(float);
float fmaf(float, float, float), fabsf(float), nextafterf(float, float);

static inline int isnan(double x) { return x != x; }
static inline int isinf(double x) { return fabs(x) == INFINITY; }
static inline int isfinite(double x) { return fabs(x) < INFINITY; }
static inline int isnormal(double x) { return isfinite(x) && fabs(x) >= 0x1p-1022; }
static inline int signbit(double x) { return copysign(1, x) < 0; }
