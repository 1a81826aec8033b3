/* read_polynomial of cells.c in the same order of operations, a point in each lane. */
#include "cells.h"
#include "vector/lanes.h"

#if LANES
/* Several vectors advance together, since each alone waits on its own last step. */
enum { CELL_WAYS = 4, CELL_POINTS = CELL_WAYS * LANES };
/* Among this many edges or fewer, comparing with each is quicker than a binary search. */
enum { FEW_EDGES = 12 * LANES };

NPEXT_INLINE reals gather(const double *field, const size_t *rows) {
    double values[LANES];
    for (int lane = 0; lane < LANES; lane++) values[lane] = field[rows[lane]];
    return reals_of(values);
}

/* Returns the cell of the least of the points, and sets `last` to that of the greatest. */
NPEXT_INLINE size_t find_span(const npext_layer *layer, const double *x, size_t count,
                              size_t *last) {
    reals least = broadcast_real(layer->edges[layer->count]), most = broadcast_real(*layer->edges);
    for (size_t i = 0; i < count; i += LANES) {
        least = smaller(load_reals(x + i), least);
        most = larger(load_reals(x + i), most);
    }
    double lows[LANES], highs[LANES];
    store_reals(lows, least);
    store_reals(highs, most);
    double low = lows[0], high = highs[0];
    for (int lane = 1; lane < LANES; lane++) {
        low = lows[lane] < low ? lows[lane] : low;
        high = highs[lane] > high ? highs[lane] : high;
    }
    const size_t first = npext_count_before(layer->edges + 1, layer->count - 1, low, 1);
    *last = first + npext_count_before(layer->edges + first + 1, layer->count - 1 - first, high, 1);
    return first;
}

NPEXT_INLINE void count_edges(const double *edges, size_t first, size_t last, const double *x,
                              size_t *cells) {
    vector found[CELL_WAYS];
    for (size_t way = 0; way < CELL_WAYS; way++) found[way] = broadcast(first);
    for (size_t edge = first + 1; edge <= last; edge++)
        for (size_t way = 0; way < CELL_WAYS; way++) {
            const reals points = load_reals(x + LANES * way);
            const vector past = is_at_most(broadcast_real(edges[edge]), points);
            found[way] = subtract(found[way], past); /* All ones is -1. */
        }
    for (size_t way = 0; way < CELL_WAYS; way++) store(cells + LANES * way, found[way]);
}

/* Eight binary searches, without branches. */
NPEXT_INLINE void search_edges(const double *edges, size_t first, size_t last, const double *x,
                               size_t *cells) {
    const double *found[8];
    for (size_t way = 0; way < 8; way++) found[way] = edges + first;
    for (size_t span = last - first + 1; span > 1; span -= span / 2)
        for (size_t way = 0; way < 8; way++) {
            const double *middle = found[way] + span / 2;
            found[way] = x[way] >= *middle ? middle : found[way];
        }
    for (size_t way = 0; way < 8; way++) cells[way] = (size_t)(found[way] - edges);
}

NPEXT_INLINE void find_cells(const npext_layer *layer, const double *x, size_t *cells,
                             size_t count) {
    size_t last, first = find_span(layer, x, count, &last);
    if (last - first <= FEW_EDGES)
        for (size_t i = 0; i < count; i += CELL_POINTS)
            count_edges(layer->edges, first, last, x + i, cells + i);
    else
        for (size_t i = 0; i < count; i += 8)
            search_edges(layer->edges, first, last, x + i, cells + i);
}

/* `sum` is the density, or the mean between y and the end of the cell that `quantity` names. */
NPEXT_INLINE void add_term(reals coefficient, size_t power, reals y, reals *at_end, reals *sum,
                           enum npext_quantity quantity) {
    if (quantity != NPEXT_DENSITY) {
        const reals term = times(coefficient, broadcast_real(NPEXT_RECIPROCALS[power]));
        *at_end = quantity == NPEXT_ABOVE ? plus(term, *at_end) : minus(term, *at_end);
        coefficient = *at_end;
    }
    *sum = plus(times(*sum, y), coefficient);
}

NPEXT_INLINE void add_terms(const npext_layer *layer, enum npext_quantity quantity,
                            const double *const *rows, const reals *y, double *out) {
    reals at_end[CELL_WAYS], sum[CELL_WAYS], pair[2];
    for (size_t way = 0; way < CELL_WAYS; way++) at_end[way] = sum[way] = broadcast_real(0);
    size_t power = layer->terms;
    if (power % 2) {
        power--;
        NPEXT_UNROLL
        for (size_t way = 0; way < CELL_WAYS; way++) {
            double top[LANES];
            for (int lane = 0; lane < LANES; lane++) top[lane] = rows[LANES * way + lane][power];
            add_term(reals_of(top), power, y[way], at_end + way, sum + way, quantity);
        }
    }
    for (; power; power -= 2) {
        NPEXT_UNROLL
        for (size_t way = 0; way < CELL_WAYS; way++) {
            load_two_fields(rows + LANES * way, power - 2, pair);
            add_term(pair[1], power - 1, y[way], at_end + way, sum + way, quantity);
            add_term(pair[0], power - 2, y[way], at_end + way, sum + way, quantity);
        }
    }
    for (size_t way = 0; way < CELL_WAYS; way++) store_reals(out + LANES * way, sum[way]);
}

/* Three short passes overlap better in the CPU than one long one. */
NPEXT_INLINE int read_points(const npext_layer *layer, enum npext_quantity quantity,
                             const size_t *cells, const double *points, double *out, size_t count) {
    const reals zero = broadcast_real(0), one = broadcast_real(1);
    const int above = quantity == NPEXT_ABOVE;
    /* `factor` is the width for a density, and the share of it that a mass spans. */
    reals y[CELLS_BLOCK / LANES], factor[CELLS_BLOCK / LANES];
    vector inside[CELLS_BLOCK / LANES], all_inside = broadcast(UINT64_MAX);
    const double *rows[CELLS_BLOCK];
    for (size_t i = 0, k = 0; i < count; i += LANES, k++) {
        reals ends[2];
        const double *edges[LANES];
        for (int lane = 0; lane < LANES; lane++) edges[lane] = layer->edges + cells[i + lane];
        load_two_fields(edges, 0, ends);
        const reals x = load_reals(points + i), width = minus(ends[1], ends[0]);
        const reals share = divided(minus(x, ends[0]), width);
        y[k] = minus(plus(share, share), one);
        factor[k] = quantity == NPEXT_DENSITY ? width
                    : above                   ? divided(minus(ends[1], x), width)
                                              : share;
        const vector is_polynomial = is_nan(gather(layer->rates, cells + i));
        inside[k] = bit_and(bit_and(is_less(ends[0], x), is_less(x, ends[1])), is_polynomial);
        all_inside = bit_and(all_inside, inside[k]);
        const vector offsets = multiply_halves(load(cells + i), broadcast(8 * layer->terms));
        store((void *)(rows + i), add(offsets, broadcast((uintptr_t)layer->coefficients)));
    }
    for (size_t i = 0; i < count; i += CELL_POINTS) {
        for (size_t line = i; line < i + CELL_POINTS; line += 8) {
            npext_prefetch_far(bytes_ahead(points + line, sizeof *points * 2 * CELLS_BLOCK));
            npext_prefetch_far_to_write(bytes_ahead(out + line, sizeof *out * 2 * CELLS_BLOCK));
        }
        add_terms(layer, quantity, rows + i, y + i / LANES, out + i);
    }
    for (size_t i = 0, k = 0; i < count; i += LANES, k++) {
        const reals sum = load_reals(out + i), mass = gather(layer->masses, cells + i);
        reals result;
        if (quantity == NPEXT_DENSITY) {
            result = divided(times(larger(sum, zero), mass), factor[k]);
        } else {
            const reals share = smaller(larger(times(sum, factor[k]), zero), one);
            const reals beyond = gather(above ? layer->above + 1 : layer->below, cells + i);
            result = plus(times(share, mass), beyond);
        }
        store(out + i, bit_or(as_words(result), bit_not(inside[k]))); /* All ones is a NaN. */
    }
    int all = 1;
    for (int lane = 0; lane < LANES; lane++) all &= word_in_lane(all_inside, lane) != 0;
    return all;
}

int NPEXT_THIS_PATH(npext_read_polynomials)(const npext_layer *layer, enum npext_quantity quantity,
                                            const double *x, size_t *cells, double *out,
                                            size_t count) {
    const npext_layer own = *layer; /* a copy, which no store to `out` can change */
    find_cells(&own, x, cells, count);
    return quantity == NPEXT_DENSITY ? read_points(&own, NPEXT_DENSITY, cells, x, out, count)
           : quantity == NPEXT_BELOW ? read_points(&own, NPEXT_BELOW, cells, x, out, count)
                                     : read_points(&own, NPEXT_ABOVE, cells, x, out, count);
}
#endif
