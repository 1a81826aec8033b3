#include "cells.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Bisection alone ends within 64 steps; Newton's steps get this many tries before it. */
#define NEWTON_STEPS 24
/* The layers of a mixture that are weighed together, and the share that cannot change their sum. */
#define GROUP 256
#define NEGLIGIBLE 1e-20

static const double RECIPROCAL[16] = {
    1.0,     1.0 / 2,  1.0 / 3,  1.0 / 4,  1.0 / 5,  1.0 / 6,  1.0 / 7,  1.0 / 8,
    1.0 / 9, 1.0 / 10, 1.0 / 11, 1.0 / 12, 1.0 / 13, 1.0 / 14, 1.0 / 15, 1.0 / 16,
};

/* For NPEXT_LOG_DENSITY `density` is a logarithm. `mass` is set for the two sides only. */
typedef struct {
    double density, mass;
} reading;

static reading read_polynomial(const npext_layer *layer, size_t cell, double x,
                               enum npext_quantity quantity) {
    const double *c = layer->coefficients + cell * layer->terms;
    double left = layer->edges[cell], right = layer->edges[cell + 1], width = right - left;
    double y = 2 * ((x - left) / width) - 1, end = quantity == NPEXT_ABOVE ? 1 : -1;
    /* Horner's rule for the mean between y and the end: a small tail mass suffers no cancellation. */
    double value = 0, at_end = 0, mean = 0;
    for (size_t k = layer->terms; k-- > 0;) {
        value = value * y + c[k];
        at_end = at_end * end + c[k] * RECIPROCAL[k];
        mean = mean * y + at_end;
    }
    double share = mean * ((quantity == NPEXT_ABOVE ? right - x : x - left) / width);
    double mass = layer->masses[cell], height = value > 0 ? value * mass : 0;
    share = share < 0 ? 0 : share > 1 ? 1 : share;
    return (reading){quantity == NPEXT_LOG_DENSITY ? log(height) - log(width) : height / width,
                     share * mass};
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

static reading read_exponential(const npext_layer *layer, size_t cell, double x,
                                enum npext_quantity quantity) {
    double left = layer->edges[cell], right = layer->edges[cell + 1];
    double rate = layer->rates[cell], anchor = layer->anchors[cell], decay = fabs(rate);
    double to_left = length(left, x, anchor), to_right = length(x, right, anchor);
    double whole = decayed(decay, length(left, right, anchor)), mass = layer->masses[cell];
    int heavy_left = rate < 0;
    double from_heavy = heavy_left ? to_left : to_right, to_light = heavy_left ? to_right : to_left;
    double share = heavy_left == (quantity == NPEXT_BELOW)
                       ? decayed(decay, from_heavy)
                       : exp(-decay * from_heavy) * decayed(decay, to_light);
    double log_density = log(mass) - log(whole);
    if (x == anchor)
        log_density += decay == 1 ? -log(right - left) : decay < 1 ? INFINITY : -INFINITY;
    else
        log_density -= decay * from_heavy + (isnan(anchor) ? 0 : log(fabs(x - anchor)));
    return (reading){quantity == NPEXT_LOG_DENSITY ? log_density : exp(log_density),
                     fmin(share / whole, 1) * mass};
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
        result = isnan(layer->rates[cell]) ? read_polynomial(layer, cell, x, quantity)
                                           : read_exponential(layer, cell, x, quantity);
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

static reading read_layers(const npext_layer *layers, size_t depth, double x,
                           enum npext_quantity quantity, size_t *hint) {
    if (depth > 2 && (quantity == NPEXT_BELOW || quantity == NPEXT_ABOVE) && !isinf(x))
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

void npext_evaluate(const npext_layer *layers, size_t depth, enum npext_quantity quantity,
                    const double *x, double *out, size_t count) {
    int is_mass = quantity == NPEXT_BELOW || quantity == NPEXT_ABOVE;
    size_t hint = 0;
    for (size_t i = 0; i < count; i++) {
        double at = x[i];
        if (isnan(at)) {
            out[i] = at;
            continue;
        }
        reading sum = read_layers(layers, depth, at, quantity, &hint);
        out[i] = is_mass ? sum.mass : sum.density;
    }
}

/* The double that has as many doubles between it and `low` as between it and `high`. */
static double middle_double(double low, double high) {
    if (low < 0 && high > 0)
        return 0;
    double ends[2] = {fabs(low), fabs(high)}, middle;
    uint64_t bits[2];
    memcpy(bits, ends, sizeof bits);
    bits[0] = (bits[0] + bits[1]) / 2;
    memcpy(&middle, bits, sizeof middle);
    return low < 0 ? -middle : middle;
}

double npext_tail_mass(const npext_layer *layers, size_t depth, enum npext_quantity side, double x,
                       size_t *hint) {
    return read_layers(layers, depth, x, side, hint).mass;
}

void npext_solve(const npext_layer *layers, size_t depth, enum npext_quantity side,
                 npext_root *root, size_t *hint) {
    double mass = root->mass, low = root->low, high = root->high, x = root->x;
    double way = side == NPEXT_BELOW ? 1 : -1, least = INFINITY, last_move = INFINITY;
    for (int step = 0; step < NEWTON_STEPS + 70; step++) {
        reading here = read_layers(layers, depth, x, side, hint);
        double excess = way * (here.mass - mass);
        if (fabs(excess) <= least) {
            least = fabs(excess);
            root->x = x;
            root->excess = excess;
        }
        if (least <= 2 * DBL_EPSILON * mass || least <= root->leeway)
            break;
        *(excess < 0 ? &low : &high) = x;
        double next = x - excess / here.density, move = fabs(next - x);
        if (move == 0 && least < 1e-3 * mass && isfinite(here.density))
            break;
        if (step >= NEWTON_STEPS || !(next > low && next < high && move < 0.7 * last_move))
            next = middle_double(low, high);
        if (!(next > low && next < high)) {
            /* Two neighbouring doubles are left, and the other may not have been tried. */
            double other = excess < 0 ? high : low;
            excess = way * (npext_tail_mass(layers, depth, side, other, hint) - mass);
            if (fabs(excess) < least) {
                root->x = other;
                root->excess = excess;
            }
            break;
        }
        last_move = fabs(next - x);
        x = next;
    }
}

void npext_invert(const npext_layer *layers, size_t depth, enum npext_quantity side,
                  const double *mass, const double *low, const double *high, double *x,
                  size_t count) {
    size_t hint = 0;
    for (size_t i = 0; i < count; i++) {
        npext_root root = {mass[i], 0, low[i], high[i], x[i], 0};
        npext_solve(layers, depth, side, &root, &hint);
        x[i] = root.x;
    }
}
