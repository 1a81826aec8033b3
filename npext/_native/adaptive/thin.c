#include "thin.h"

#include <math.h>

#define FOLDS 2.0
#define FACTOR 7.38905609893065 /* exp(FOLDS) */
/* This far below the highest logarithm, no stretch of floats is long enough to hold any mass. */
#define DEPTH 2200.0

static double highest(const double *values, size_t count) {
    double top = -INFINITY;
    for (size_t i = 0; i < count; i++)
        if (values[i] > top && values[i] < INFINITY)
            top = values[i];
    return top;
}

size_t npext_thin(const double *x, const double *values, size_t count, int is_log, size_t stride,
                  double *kept_x, double *kept_values) {
    double nothing = is_log ? highest(values, count) - DEPTH : 0;
    size_t kept = 0;
    for (size_t i = 0; i < count;) {
        double value = kept_values[kept] = values[i];
        kept_x[kept++] = x[i];
        size_t next = i + 1, stop = count - 1;
        if (isnan(value)) {
            while (next < stop && isnan(values[next])) next++;
        } else if (value <= nothing) {
            while (next < stop && values[next] <= nothing) next++;
        } else {
            double low = is_log ? value - FOLDS : value / FACTOR;
            double high = is_log ? value + FOLDS : value * FACTOR;
            stop = i + stride < stop ? i + stride : stop;
            while (next < stop && values[next] >= low && values[next] <= high) next++;
        }
        /* After a change, the point before it comes first. */
        i = next > i + 1 && next != i + stride ? next - 1 : next;
    }
    return kept;
}
