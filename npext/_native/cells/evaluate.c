/* Reading the cells at many points. */
#include <math.h>

#include "cells.h"
#include "vector/lanes.h"

/* The points that are read together, while they stay in the first-level cache. */
enum { BLOCK = 256 };

static inline size_t block_size(size_t left) { return left < BLOCK ? left : BLOCK; }

static double read_point(const npext_layer *layers, size_t depth, enum npext_quantity quantity,
                         double x, size_t *hint) {
    if (isnan(x))
        return x;
    const npext_reading sum = npext_read_layers(layers, depth, x, quantity, hint);
    return quantity == NPEXT_BELOW || quantity == NPEXT_ABOVE ? sum.mass : sum.density;
}

/* The searches advance together and without branches, since each alone waits on its last step. */
static void find_cells(const npext_layer *layer, const double *x, size_t *cells, size_t count) {
    enum { WAYS = 8 };
    size_t i = 0;
    do {
        const double *edge[WAYS];
        for (size_t way = 0; way < WAYS; way++) edge[way] = layer->edges;
        for (size_t span = layer->count; span > 1; span -= span / 2)
            for (size_t way = 0; way < WAYS; way++) {
                const double *middle = edge[way] + span / 2;
                edge[way] = x[i + way] >= *middle ? middle : edge[way];
            }
        for (size_t way = 0; way < WAYS; way++) cells[i + way] = (size_t)(edge[way] - layer->edges);
    } while ((i += WAYS) < count);
}

static void read_layer_in_lanes(const npext_lanes *lanes, const npext_layer *layer,
                                enum npext_quantity quantity, const double *x, double *out,
                                size_t count) {
    size_t cells[BLOCK];
    find_cells(layer, x, cells, count);
    lanes->read_polynomials(layer, quantity, cells, x, out, count);
    for (size_t i = 0; i < count; i++)
        if (isnan(out[i]))
            out[i] = read_point(layer, 1, quantity, x[i], cells + i);
}

static void read_block(const npext_layer *layers, size_t depth, enum npext_quantity quantity,
                       const double *x, double *out, size_t count) {
    const npext_lanes *lanes = npext_chosen_lanes(1);
    const int is_plain_sum =
        quantity == NPEXT_DENSITY || (quantity != NPEXT_LOG_DENSITY && depth <= FEW_LAYERS);
    size_t done = 0, hint = 0;
    if (lanes && depth && is_plain_sum && count >= CELLS_GROUP) {
        done = count - count % CELLS_GROUP;
        read_layer_in_lanes(lanes, layers, quantity, x, out, done);
        for (size_t layer = 1; layer < depth; layer++) {
            double part[BLOCK];
            read_layer_in_lanes(lanes, layers + layer, quantity, x, part, done);
            for (size_t i = 0; i < done; i++) out[i] += part[i];
        }
    }
    for (; done < count; done++) out[done] = read_point(layers, depth, quantity, x[done], &hint);
}

void npext_evaluate(const npext_layer *layers, size_t depth, enum npext_quantity quantity,
                    const double *x, double *out, size_t count) {
    for (size_t done = 0; done < count; done += BLOCK)
        read_block(layers, depth, quantity, x + done, out + done, block_size(count - done));
}

void npext_evaluate_law(double total, double far, const npext_layer *layers, size_t depth,
                        enum npext_quantity quantity, const double *x, double *out, size_t count) {
    for (size_t size; count; x += size, out += size, count -= size) {
        size = block_size(count);
        read_block(layers, depth, quantity, x, out, size);
        for (size_t i = 0; i < size; i++) out[i] /= total;
        if (quantity == NPEXT_DENSITY)
            continue;
        size_t places[BLOCK], found = 0;
        for (size_t i = 0; i < size; i++) {
            places[found] = i;
            found += out[i] > 1 - far;
        }
        double points[BLOCK], rest[BLOCK];
        for (size_t k = 0; k < found; k++) points[k] = x[places[k]];
        read_block(layers, depth, quantity == NPEXT_BELOW ? NPEXT_ABOVE : NPEXT_BELOW, points, rest,
                   found);
        for (size_t k = 0; k < found; k++) out[places[k]] = 1 - rest[k] / total;
    }
}
