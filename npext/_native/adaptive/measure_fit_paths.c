/* Measuring the error of fitted cells at fresh points. */
#include "cell_fit.h"

#include <float.h>
#include <math.h>

#include "vector/paths.h"

/* The errors of the masses, as they add up from the left. */
typedef struct {
    double sum, squares, largest;
} tally;

/* Evaluates a cell's polynomial at `size` points. */
static void read_points(const npext_layer *layer, size_t cell, const double *x, size_t size,
                        double *out) {
    const double *c = layer->coefficients + cell * layer->terms;
    double left = layer->edges[cell], width = layer->edges[cell + 1] - left;
    double y[NPEXT_FIT_TERMS], fitted[NPEXT_FIT_TERMS] = {0};
    for (size_t k = 0; k < NPEXT_FIT_TERMS; k++) y[k] = k < size ? x[k] : left;
    for (size_t k = 0; k < NPEXT_FIT_TERMS; k++) y[k] = 2 * ((y[k] - left) / width) - 1;
    for (size_t term = layer->terms; term-- > 0;)
        for (size_t k = 0; k < NPEXT_FIT_TERMS; k++) fitted[k] = fitted[k] * y[k] + c[term];
    memcpy(out, fitted, sizeof fitted);
}

static tally add_residuals(const npext_layer *layer, const int64_t *cells, size_t count,
                           const double *x, const double *values, const double *weights,
                           size_t size, int is_log, double log_unit, double total_error) {
    tally errors = {0, 0, 0};
    double error_per_mass = total_error / layer->below[layer->count];
    for (size_t i = 0; i < count; i++, x += size, values += size) {
        size_t cell = (size_t)cells[i];
        double left = layer->edges[cell], right = layer->edges[cell + 1], width = right - left;
        if (!(width > NPEXT_FEWEST_DOUBLES * DBL_EPSILON * fmax(fabs(left), fabs(right))))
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

NPEXT_ON_EACH_PATH_RETURNING(double, npext_measure_fit,
                             (const npext_layer *layer, const int64_t *cells, size_t count,
                              const double *x, const double *values, const double *weights,
                              size_t size, int is_log, double log_unit),
                             (layer, cells, count, x, values, weights, size, is_log, log_unit)) {
    tally errors = {0, 0, 0};
    for (int pass = 0; pass < 2; pass++)
        errors = add_residuals(layer, cells, count, x, values, weights, size, is_log, log_unit,
                               errors.sum);
    /* Noise can cancel by luck in one set of points, and cannot in their squares. */
    return fmax(errors.largest, sqrt(errors.squares));
}
