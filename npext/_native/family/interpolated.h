/* A family whose rows stand at rising values of a parameter.
 *
 * Between two rows the quantile is their weighted mean, Q(u) = (1 - w) A(u) + w B(u), so a peak
 * moves from one place to the other. The distribution function is found by solving Q(u) = x. */
#ifndef NPEXT_INTERPOLATED_H
#define NPEXT_INTERPOLATED_H

#include "rows.h"

/* cffi: begin */
typedef struct {
    const npext_rows *rows; /* at least two, each with mass, and not NPEXT_ROW_POINTS */
    const double *grid;     /* the value of the parameter at each row */
} npext_interpolated;
/* cffi: end */

double npext_interpolated_function(const npext_interpolated *table, double parameter,
                                   enum npext_function function, double value);

/* NPEXT_ASK_PPF of many members. `u` may be `out`. */
void npext_interpolated_quantiles(const npext_interpolated *table, npext_column parameter,
                                  const double *u, double *out, size_t count);

/* Writes the tail probabilities of both bounds to `window`, for npext_interpolated_between. They
 * rise if they are lower tails, and fall if they are upper ones. */
enum npext_window_verdict npext_interpolated_window(const npext_interpolated *table,
                                                    double parameter, double low, double high,
                                                    double window[2]);
double npext_interpolated_between(const npext_interpolated *table, double parameter, double u,
                                  double low, double high, const double window[2]);

#endif
