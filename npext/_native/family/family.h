/* The entry points of a family of any kind. */
#ifndef NPEXT_FAMILY_H
#define NPEXT_FAMILY_H

#include "discrete.h"
#include "interpolated.h"
#include "patches.h"
#include "rows.h"

/* cffi: begin */
typedef struct {
    /* All but one of these four are NULL. */
    const npext_patches *patches;
    const npext_discrete *discrete;
    const npext_rows *rows;
    const npext_interpolated *interpolated;
    double low[2], high[2]; /* the ranges of the parameters; 0 to 0 for one that is missing */
} npext_family;

/* What each element of a call has of its own. Without bounds, the last four have no values. */
typedef struct {
    npext_column first, second, low, high;
    npext_column window_low, window_high; /* from npext_family_windows */
} npext_operands;

/* A parameter that is out of range gives these a wrong number, but they read nothing out of
 * bounds. */

/* Maps the values in place. Returns how many results are extrapolated. */
size_t npext_family_map(const npext_family *family, enum npext_function function,
                        const npext_operands *operands, double *values, size_t count);

/* Prepares the bounds. Returns how many are usable before the first that is not. */
size_t npext_family_windows(const npext_family *family, const npext_operands *operands,
                            double *window_low, double *window_high, size_t count,
                            enum npext_window_verdict *verdict);

/* Rounds variates to finite floats, inwards if the nearest is outside the support or bounds. */
void npext_family_round(const npext_family *family, const npext_operands *operands,
                        const double *values, float *out, size_t count);

/* Writes the z between which the tails of a learned member have their relative accuracy. */
void npext_family_reach(const npext_family *family, double first, double second, double *reach);

/* For compiled callers. The others need parameters that the first accepts. */
int npext_family_accepts(const void *family, double first, double second);
double npext_family_quantile(const void *family, double u, double first, double second);
double npext_family_variate(const void *family, double u, double first, double second);
/* Returns an npext_window_verdict, and if that is 0 writes the quantile, or the variate if
 * `drawing`. */
int npext_family_bounded(const void *family, int drawing, double u, double first, double second,
                         double low, double high, double *out);
/* cffi: end */

#endif
