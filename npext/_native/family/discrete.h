/* A family of distributions on the whole numbers.
 *
 * A tree halves the ranges of the parameters into cells. A cell holds the threshold of each whole
 * number k, z(k) = log(P(X <= k) / P(X > k)), as a polynomial in the parameters. The quantile of u
 * is the least k whose threshold reaches the logit of u.
 *
 * Thresholds come in patches, each of which gives NPEXT_PATCH_TERMS numbers for a member. In a
 * patch that is NPEXT_LISTED_WIDTH wide, they are the thresholds themselves, both edges included.
 * In any other they are the coefficients of a polynomial in k, which serves where there are too
 * many whole numbers to list.
 *
 * A cell may have a frame, whose origin and unit follow the members. Its patches then run along
 * (k - origin) / unit, and none is listed. */
#ifndef NPEXT_DISCRETE_H
#define NPEXT_DISCRETE_H

#include "logits.h"
#include "surfaces.h"
#include "tree.h"

/* cffi: begin */
enum { NPEXT_LISTED_WIDTH = 7 };
/* A cell's guide has a row of NPEXT_SLOTS for each of this many equal parts of the cell. */
enum { NPEXT_GUIDE_ROWS = 16 };
/* Values stay within plus and minus 2 to this power, so that they fit int64. */
enum { NPEXT_WHOLE_BITS = 62 };

typedef struct {
    npext_affine local[2]; /* from a parameter's position in its range to [-1, 1] */
    const double *edges;   /* of the patches; they rise */
    const double *coefficients;
    const double *frame; /* NULL, or the origin and the unit as polynomials of NPEXT_PATCH_DEGREE */
    uint16_t *guide;     /* the patch to try first, from npext_fill_guides */
    int32_t patch_count;
    double support[2]; /* whole numbers, or infinite */
    double reach[2];
} npext_discrete_cell;

typedef struct {
    npext_tree tree;
    const npext_discrete_cell *cells;
} npext_discrete;

void npext_fill_guides(const npext_discrete *table, size_t cell_count);
/* cffi: end */

/* Adds 1 to `beyond` if the result lies past the reach of the table. */
double npext_discrete_function(const npext_discrete *table, double first, double second,
                               enum npext_function function, double value, size_t *beyond);

/* NPEXT_ASK_PPF or NPEXT_ASK_VARIATE of many members, with the values of npext_discrete_function.
 * `u` may be `out`. Returns how many results are extrapolated. */
size_t npext_discrete_quantiles(const npext_discrete *table, enum npext_function function,
                                npext_column first, npext_column second, const double *u,
                                double *out, size_t count);

/* Writes the thresholds that enclose the bounds to `window`, for npext_discrete_between. */
enum npext_window_verdict npext_discrete_window(const npext_discrete *table, double first,
                                                double second, double low, double high,
                                                double window[2]);
double npext_discrete_between(const npext_discrete *table, double first, double second, double u,
                              double low, double high, const double window[2]);

#endif
