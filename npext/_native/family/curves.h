/* The members that a family is fitted to: for each, z as a piecewise polynomial of y. */
#ifndef NPEXT_CURVES_H
#define NPEXT_CURVES_H

#include "vector/common.h"

/* cffi: begin */
enum { NPEXT_CURVE_TERMS = 16 };

typedef struct {
    size_t count;
    const int64_t *firsts; /* member i has the panels from firsts[i] up to firsts[i + 1] */
    const double *left, *right, *z_left, *z_right;
    const double *coefficients; /* NPEXT_CURVE_TERMS rising powers a panel, on [-1, 1] */
} npext_curves;

/* Maps `length` values for each member, y to z or the `inverse`, and also writes dz/dy. Both stop
 * at the ends of a member's panels. */
void npext_follow_curves(const npext_curves *curves, int inverse, const double *values,
                         size_t length, double *out, double *slopes);
/* cffi: end */

#endif
