/* Reading the cells at many points. */
#include <math.h>
#include <string.h>

#include "cells.h"

/* Fewer points than this are read faster one by one than as a padded group. */
enum { FEWEST_IN_LANES = 8 };

static inline size_t block_size(size_t left) { return left < CELLS_BLOCK ? left : CELLS_BLOCK; }

static double read_point(const npext_layer *layers, size_t depth, enum npext_quantity quantity,
                         double x, size_t *hint) {
    if (isnan(x))
        return x;
    if (!depth)
        return quantity == NPEXT_LOG_DENSITY ? -INFINITY : 0;
    const npext_reading sum = npext_read_layers(layers, depth, x, quantity, hint);
    return quantity == NPEXT_BELOW || quantity == NPEXT_ABOVE ? sum.mass : sum.density;
}

static void read_layer_in_lanes(npext_cells_kernel *in_lanes, const npext_layer *layer,
                                enum npext_quantity quantity, const double *x, double *out,
                                size_t count) {
    size_t cells[CELLS_BLOCK];
    if (count % CELLS_GROUP) {
        double points[CELLS_BLOCK], results[CELLS_BLOCK];
        const size_t padded = count + CELLS_GROUP - count % CELLS_GROUP;
        for (size_t i = 0; i < padded; i++) points[i] = x[i < count ? i : 0];
        in_lanes(layer, quantity, points, cells, results, padded);
        memcpy(out, results, count * sizeof *out);
    } else if (in_lanes(layer, quantity, x, cells, out, count)) {
        return;
    }
    for (size_t i = 0; i < count; i++)
        if (isnan(out[i]))
            out[i] = read_point(layer, 1, quantity, x[i], cells + i);
}

static void read_block(const npext_layer *layers, size_t depth, enum npext_quantity quantity,
                       const double *x, double *out, size_t count) {
    npext_cells_kernel *in_lanes = NPEXT_CHOOSE_LANES(npext_read_polynomials, 1);
    const int is_plain_sum =
        quantity == NPEXT_DENSITY || (quantity != NPEXT_LOG_DENSITY && depth <= FEW_LAYERS);
    if (!in_lanes || !depth || !is_plain_sum || count < FEWEST_IN_LANES) {
        size_t hint = 0;
        for (size_t i = 0; i < count; i++)
            out[i] = read_point(layers, depth, quantity, x[i], &hint);
        return;
    }
    read_layer_in_lanes(in_lanes, layers, quantity, x, out, count);
    for (size_t layer = 1; layer < depth; layer++) {
        double part[CELLS_BLOCK];
        read_layer_in_lanes(in_lanes, layers + layer, quantity, x, part, count);
        for (size_t i = 0; i < count; i++) out[i] += part[i];
    }
}

void npext_evaluate(const npext_layer *layers, size_t depth, enum npext_quantity quantity,
                    const double *x, double *out, size_t count) {
    for (size_t done = 0; done < count; done += CELLS_BLOCK)
        read_block(layers, depth, quantity, x + done, out + done, block_size(count - done));
}

void npext_evaluate_law(double total, double far, const npext_layer *layers, size_t depth,
                        enum npext_quantity quantity, const double *x, double *out, size_t count) {
    for (size_t size; count; x += size, out += size, count -= size) {
        size = block_size(count);
        read_block(layers, depth, quantity, x, out, size);
        /* The sign bit of an OR finds a far value in a loop that the compiler vectorises. */
        uint64_t signs = 0;
        for (size_t i = 0; i < size; i++) {
            uint64_t bits;
            const double margin = (1 - far) - (out[i] /= total);
            memcpy(&bits, &margin, sizeof bits);
            signs |= bits;
        }
        if (quantity == NPEXT_DENSITY || !(signs >> 63))
            continue;
        size_t places[CELLS_BLOCK], found = 0;
        for (size_t i = 0; i < size; i++) {
            places[found] = i;
            found += out[i] > 1 - far;
        }
        double points[CELLS_BLOCK], rest[CELLS_BLOCK];
        for (size_t k = 0; k < found; k++) points[k] = x[places[k]];
        read_block(layers, depth, quantity == NPEXT_BELOW ? NPEXT_ABOVE : NPEXT_BELOW, points, rest,
                   found);
        for (size_t k = 0; k < found; k++) out[places[k]] = 1 - rest[k] / total;
    }
}
