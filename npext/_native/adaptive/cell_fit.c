#include "cell_fit.h"

#include <math.h>

/* A node keeps at least this share of the cell from its edge. */
#define MARGIN 0x1p-60

void npext_place_nodes(const double *left, const double *right, size_t count, const double *nodes,
                       size_t size, double *x) {
    for (size_t i = 0; i < count; i++, x += size) {
        double a = left[i], b = right[i], half = b / 2 - a / 2, margin = half * (2 * MARGIN);
        double first = fmax(nextafter(a, b), a + margin), last = fmin(nextafter(b, a), b - margin);
        double low = fmin(first, last), high = fmax(first, last);
        for (size_t k = 0; k < size; k++) {
            double at = nodes[k] < 0 ? a + half * (1 + nodes[k]) : b - half * (1 - nodes[k]);
            x[k] = at < low ? low : at > high ? high : at;
        }
    }
}

size_t npext_scale_rows(double *values, size_t count, int is_log, double *scales) {
    size_t undefined = 0;
    double nothing = is_log ? -INFINITY : 0;
    for (size_t i = 0; i < count; i++, values += NPEXT_FIT_TERMS) {
        double top = nothing;
        for (int k = 0; k < NPEXT_FIT_TERMS; k++) {
            if (!(values[k] < INFINITY)) {
                values[k] = nothing;
                undefined++;
            }
            top = values[k] > top ? values[k] : top;
        }
        scales[i] = is_log ? top : log(top);
        for (int k = 0; k < NPEXT_FIT_TERMS; k++)
            values[k] = !(top > nothing) ? 0 : is_log ? exp(values[k] - top) : values[k] / top;
    }
    return undefined;
}
