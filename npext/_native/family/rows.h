/* A family with a law for each row of an array: point masses, or bins with a shape. */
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
    /* Finite and not negative, with a positive and finite sum in each row. */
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

double npext_row_function(const npext_rows *rows, size_t row, enum npext_function function,
                          double value);

/* NPEXT_ASK_PPF of many rows. `u` may be `out`. */
void npext_row_quantiles(const npext_rows *rows, npext_column row, const double *u, double *out,
                         size_t count);

/* The mass of the closed interval, on the scale of the row's masses. */
double npext_row_mass(const npext_rows *rows, size_t row, double low, double high);

/* The quantile within an interval that has mass. */
double npext_row_between(const npext_rows *rows, size_t row, double u, double low, double high);

#endif
