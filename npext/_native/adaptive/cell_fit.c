#include "cell_fit.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "vector/paths.h"

/* A node keeps at least this share of the cell from its edge. */
#define MARGIN 0x1p-60
/* A cell of fewer doubles than this cannot be measured. */
#define FEWEST_DOUBLES 16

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

/* The errors of the masses, as they add up from the left. */
typedef struct {
    double sum, squares, largest;
} tally;

/* Evaluates a cell's polynomial at `size` points. */
NPEXT_INLINE void read_points_loops(const npext_layer *layer, size_t cell, const double *x,
                                    size_t size, double *out) {
    const double *c = layer->coefficients + cell * layer->terms;
    double left = layer->edges[cell], width = layer->edges[cell + 1] - left;
    double y[NPEXT_FIT_TERMS], fitted[NPEXT_FIT_TERMS] = {0};
    for (size_t k = 0; k < NPEXT_FIT_TERMS; k++) y[k] = k < size ? x[k] : left;
    for (size_t k = 0; k < NPEXT_FIT_TERMS; k++) y[k] = 2 * ((y[k] - left) / width) - 1;
    for (size_t term = layer->terms; term-- > 0;)
        for (size_t k = 0; k < NPEXT_FIT_TERMS; k++) fitted[k] = fitted[k] * y[k] + c[term];
    memcpy(out, fitted, sizeof fitted);
}

ON_EACH_PATH(read_points,
             (const npext_layer *layer, size_t cell, const double *x, size_t size, double *out),
             (layer, cell, x, size, out))

static tally add_residuals(const npext_layer *layer, const int64_t *cells, size_t count,
                           const double *x, const double *values, const double *weights,
                           size_t size, int is_log, double log_unit, double total_error) {
    tally errors = {0, 0, 0};
    double error_per_mass = total_error / layer->below[layer->count];
    for (size_t i = 0; i < count; i++, x += size, values += size) {
        size_t cell = (size_t)cells[i];
        double left = layer->edges[cell], right = layer->edges[cell + 1], width = right - left;
        if (!(width > FEWEST_DOUBLES * DBL_EPSILON * fmax(fabs(left), fabs(right))))
            continue;
        double shift = log(width) - log_unit, factor = exp(shift), so_far = layer->below[cell];
        double fitted[NPEXT_FIT_TERMS];
        read_points(layer, cell, x, size, fitted);
        for (size_t k = 0; k < size; k++) {
            double seen = is_log           ? exp(values[k] + shift)
                          : isnormal(factor) ? values[k] * factor
                                             : exp(log(values[k]) + shift);
            double mass = fitted[k] * layer->masses[cell];
            double residual = seen < INFINITY ? (seen - mass) * weights[k] : 0;
            so_far += mass * weights[k];
            errors.sum += residual;
            errors.squares += residual * residual;
            /* Normalising takes the total error back out, in proportion to the mass so far. */
            double drift = fabs(errors.sum - so_far * error_per_mass);
            errors.largest = drift > errors.largest ? drift : errors.largest;
        }
    }
    return errors;
}

double npext_measure_fit(const npext_layer *layer, const int64_t *cells, size_t count,
                         const double *x, const double *values, const double *weights, size_t size,
                         int is_log, double log_unit) {
    tally errors = {0, 0, 0};
    for (int pass = 0; pass < 2; pass++)
        errors = add_residuals(layer, cells, count, x, values, weights, size, is_log, log_unit,
                               errors.sum);
    /* Noise can cancel by luck in one set of points, and cannot in their squares. */
    return fmax(errors.largest, sqrt(errors.squares));
}
