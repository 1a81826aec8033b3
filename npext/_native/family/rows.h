/* A family with a distribution for each row of an array: point masses, or bins with a shape. */
#ifndef NPEXT_ROWS_H
#define NPEXT_ROWS_H

#include "elementary.h"
#include "request.h"

/* cffi: begin */
enum npext_shape {
    NPEXT_ROW_POINTS,
    NPEXT_ROW_STEP,
    NPEXT_ROW_LINEAR,
    NPEXT_ROW_LOGLINEAR,
    NPEXT_ROW_LOGLOG
};

typedef struct {
    size_t count, width; /* the rows, and the masses in each */
    int shape;
    int point_masses; /* whether a step of no width may hold mass, as in the table of a CDF */
    /* Finite and not negative, with a finite sum in each row. A row without mass gives wrong
     * numbers, but reads nothing out of bounds. */
    const double *masses;
    /* From npext_running_sums. It may be NULL if the width is at most NPEXT_SHORT_ROW. */
    const double *sums;
    /* Values or edges that never fall. Row i starts at x + i * x_step. */
    const double *x;
    size_t x_step;
    /* The density at each edge, up to a factor, for the shapes after NPEXT_ROW_STEP. */
    const double *heights;
} npext_rows;

/* Adding up a row this short costs less than storing its sums and reading them back. */
enum { NPEXT_SHORT_ROW = 16 };

/* Copies rows of weights. Returns the first row that has a weight below 0 or NaN, or whose sum
 * is not from `least` to `most`; or `count` if there is none. All rows are copied. */
size_t npext_copy_weights(const double *weights, double *out, size_t count, size_t width,
                          double least, double most);

/* Writes the running sums of each row, each with one rounding error however many terms it has. */
void npext_running_sums(const double *masses, double *sums, size_t count, size_t width);

/* Writes the area of each bin of the rows from `first` up to `stop`. It reads no masses or sums. */
void npext_bin_areas(const npext_rows *rows, size_t first, size_t stop, double *masses);
/* cffi: end */

/* Python has checked the row, but another thread may have written to its array since. */
static inline size_t row_index(const npext_rows *rows, double row) {
    return (size_t)(int64_t)clamped(row, 0, (double)(int64_t)(rows->count - 1));
}

/* How many of the rising values are below the limit, with no branch to mispredict. */
NPEXT_INLINE size_t count_below(const double *values, size_t count, double limit) {
    size_t low = 0;
    if (!count) return 0;
    for (; count > 1; count -= count / 2)
        low += (count / 2) & -(size_t)(values[low + count / 2 - 1] < limit);
    return low + (values[low] < limit);
}

/* The logarithm of a tail, from the other tail where that is the small one. */
static inline double log_of_tail(double tail, double other) {
    return tail < 0.5 ? portable_log(tail) : portable_log1p(-other);
}

int npext_row_has_mass(const npext_rows *rows, size_t row);

double npext_row_function(const npext_rows *rows, size_t row, enum npext_function function,
                          double value);

/* NPEXT_ASK_PPF of many rows. `u` may be `out`. */
void npext_row_quantiles(const npext_rows *rows, npext_column row, const double *u, double *out,
                         size_t count);

/* Whether the closed interval has mass, or is a single point at which there is a density. */
int npext_row_reaches(const npext_rows *rows, size_t row, double low, double high);

/* The quantile within an interval that the row reaches. */
double npext_row_between(const npext_rows *rows, size_t row, double u, double low, double high);

#endif
