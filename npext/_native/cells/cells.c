#include "cells.h"

#include <float.h>
#include <math.h>

/* The layers of a mixture that are weighed together, and the share that cannot change their sum. */
#define GROUP 256
#define NEGLIGIBLE 1e-20

typedef npext_reading reading;

/* Here and in read_exponential, the mass is that between x and `from`, both in the cell. */
static inline reading read_polynomial(const npext_layer *layer, size_t cell, double x, double from,
                                      int take_log) {
    const double *c = layer->coefficients + cell * layer->terms;
    double left = layer->edges[cell], width = layer->edges[cell + 1] - left;
    double y = 2 * ((x - left) / width) - 1, end = 2 * ((from - left) / width) - 1;
    /* Horner's rule for the mean between y and `end`: a small mass suffers no cancellation. */
    double value = 0, at_end = 0, mean = 0;
    for (size_t k = layer->terms; k-- > 0;) {
        value = value * y + c[k];
        at_end = at_end * end + c[k] * NPEXT_RECIPROCALS[k];
        mean = mean * y + at_end;
    }
    double share = mean * (fabs(x - from) / width);
    double mass = layer->masses[cell], height = value > 0 ? value * mass : 0;
    share = share < 0 ? 0 : share > 1 ? 1 : share;
    return (reading){take_log ? log(height) - log(width) : height / width, share * mass};
}

/* The length of [a, b] in s, which is x itself or the logarithm of the distance to the anchor. */
static double length(double a, double b, double anchor) {
    if (a == b)
        return 0;
    if (isnan(anchor))
        return b - a;
    double near = fmin(fabs(a - anchor), fabs(b - anchor));
    double ratio = (b - a) / near;
    return isfinite(ratio) ? log1p(ratio) : log(b - a) - log(near);
}

/* The integral of exp(-decay * s) over [0, span]. */
static double decayed(double decay, double span) {
    return decay * span < DBL_EPSILON ? span : -expm1(-decay * span) / decay;
}

static reading read_exponential(const npext_layer *layer, size_t cell, double x, double from,
                                int take_log) {
    double left = layer->edges[cell], right = layer->edges[cell + 1];
    double rate = layer->rates[cell], anchor = layer->anchors[cell], decay = fabs(rate);
    double whole = decayed(decay, length(left, right, anchor)), mass = layer->masses[cell];
    double low = from < x ? from : x, high = from < x ? x : from;
    double skipped = rate < 0 ? length(left, low, anchor) : length(high, right, anchor);
    double share = exp(-decay * skipped) * decayed(decay, length(low, high, anchor));
    double log_density = log(mass) - log(whole);
    if (x == anchor) {
        log_density += decay == 1 ? -log(right - left) : decay < 1 ? INFINITY : -INFINITY;
    } else {
        double from_heavy_end = x == (rate < 0 ? low : high) ? skipped
                                : rate < 0                   ? length(left, x, anchor)
                                                             : length(x, right, anchor);
        log_density -= decay * from_heavy_end + (isnan(anchor) ? 0 : log(fabs(x - anchor)));
    }
    return (reading){take_log ? log_density : exp(log_density), fmin(share / whole, 1) * mass};
}

static inline reading read_cell(const npext_layer *layer, size_t cell, double x, double from,
                                int take_log) {
    return isnan(layer->rates[cell]) ? read_polynomial(layer, cell, x, from, take_log)
                                     : read_exponential(layer, cell, x, from, take_log);
}

static size_t find_cell(const npext_layer *layer, double x, size_t hint) {
    if (hint < layer->count && x >= layer->edges[hint] && x < layer->edges[hint + 1])
        return hint;
    size_t cell = 0;
    for (size_t span = layer->count; span > 1; span -= span / 2)
        cell += x >= layer->edges[cell + span / 2] ? span / 2 : 0;
    return cell;
}

static reading read_layer(const npext_layer *layer, double x, enum npext_quantity quantity,
                          size_t *hint) {
    reading nothing = {quantity == NPEXT_LOG_DENSITY ? -INFINITY : 0, 0};
    if (x < layer->edges[0] || x > layer->edges[layer->count] || isinf(x)) {
        if ((x < layer->edges[0] || x == -INFINITY) == (quantity == NPEXT_ABOVE))
            nothing.mass = layer->below[layer->count];
        return nothing;
    }
    size_t cell = *hint = find_cell(layer, x, *hint);
    reading result = nothing;
    if (layer->masses[cell] > 0)
        result = read_cell(layer, cell, x, layer->edges[cell + (quantity == NPEXT_ABOVE)],
                           quantity == NPEXT_LOG_DENSITY);
    const double *sums = quantity == NPEXT_ABOVE ? layer->above : layer->below;
    if (x == layer->edges[cell])
        result.mass = sums[cell];
    else if (x == layer->edges[cell + 1])
        result.mass = sums[cell + 1];
    else
        result.mass += sums[quantity == NPEXT_ABOVE ? cell + 1 : cell];
    return result;
}

static double log_sum(double a, double b) {
    double larger = fmax(a, b);
    return isinf(larger) ? larger : larger + log1p(exp(-fabs(a - b)));
}

/* A mixture's tail mass, reading only those cells at x that are heavy enough to change it. The
 * density leaves the others out too, which is good enough for Newton's steps. */
static reading read_mixture(const npext_layer *layers, size_t depth, double x,
                            enum npext_quantity side) {
    reading sum = {0, 0};
    for (size_t count; depth; layers += count, depth -= count) {
        size_t cells[GROUP];
        count = depth < GROUP ? depth : GROUP;
        double whole_cells[GROUP], least = sum.mass;
        for (size_t i = 0; i < count; i++) {
            size_t cell = cells[i] = find_cell(layers + i, x, SIZE_MAX);
            least += whole_cells[i] =
                side == NPEXT_ABOVE ? layers[i].above[cell + 1] : layers[i].below[cell];
        }
        for (size_t i = 0; i < count; i++) {
            reading part = {0, whole_cells[i]};
            if (layers[i].masses[cells[i]] > NEGLIGIBLE * least)
                part = read_layer(layers + i, x, side, cells + i);
            sum.mass += part.mass;
            sum.density += part.density;
        }
    }
    return sum;
}

reading npext_read_layers(const npext_layer *layers, size_t depth, double x,
                          enum npext_quantity quantity, size_t *hint) {
    if (depth > FEW_LAYERS && (quantity == NPEXT_BELOW || quantity == NPEXT_ABOVE) && !isinf(x))
        return read_mixture(layers, depth, x, quantity);
    reading sum = {quantity == NPEXT_LOG_DENSITY ? -INFINITY : 0, 0};
    for (size_t i = 0; i < depth; i++) {
        reading part = read_layer(layers + i, x, quantity, hint);
        sum.mass += part.mass;
        sum.density = quantity == NPEXT_LOG_DENSITY ? log_sum(sum.density, part.density)
                                                    : sum.density + part.density;
    }
    return sum;
}

void npext_tail_masses(const npext_layer *layers, size_t depth, enum npext_quantity side,
                       const double *x, size_t count, double *masses, size_t *hint) {
    size_t cell = *hint = find_cell(layers, x[0], *hint);
    int together = depth == 1 && isnan(layers->rates[cell]);
    double few[CELLS_FEW];
    for (size_t i = 0; i < CELLS_FEW; i++) {
        few[i] = x[i < count ? i : 0];
        together &= few[i] > layers->edges[cell] && few[i] < layers->edges[cell + 1];
    }
    if (together)
        npext_few_masses(layers, cell, side == NPEXT_ABOVE, few);
    for (size_t i = 0; i < count; i++)
        masses[i] = together ? few[i] : npext_tail_mass(layers, depth, side, x[i], hint);
}

reading npext_read_stretch(const npext_layer *layers, size_t depth, double from, double x,
                           double *error, size_t *hint) {
    reading sum = {0, 0};
    for (const npext_layer *layer = layers; layer < layers + depth; layer++) {
        if (from < layer->edges[0] || from >= layer->edges[layer->count])
            continue;
        size_t cell = *hint = find_cell(layer, from, *hint);
        reading part = {0, 0};
        if (layer->masses[cell] > 0)
            part = read_cell(layer, cell, x, from, 0);
        sum.density += part.density;
        sum.mass += part.mass;
        /* A polynomial's error is spread evenly, and that of an exponential as its mass is. */
        if (error && isnan(layer->rates[cell]))
            *error += layer->errors[cell] *
                      ((x - from) / (layer->edges[cell + 1] - layer->edges[cell]));
        else if (error && part.mass > 0)
            *error += layer->errors[cell] * (part.mass / layer->masses[cell]);
    }
    return sum;
}
