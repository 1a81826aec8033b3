/* read_polynomial of cells.c in the same order of operations, a point in each lane. See lanes.h. */

/* Two polynomials advance together, since each alone waits on its own last step. */
enum { CELL_WAYS = 2 };

PRIMITIVE reals gather(const double *field, const size_t *rows) {
    reals values;
    for (int lane = 0; lane < LANES; lane++) values[lane] = field[rows[lane]];
    return values;
}

/* `sum` is the density, or the mean between y and the end of the cell that `quantity` names. */
PRIMITIVE void add_term(reals coefficient, size_t power, reals y, reals *at_end, reals *sum,
                        enum npext_quantity quantity) {
    if (quantity != NPEXT_DENSITY) {
        const reals term = coefficient * NPEXT_RECIPROCALS[power];
        coefficient = *at_end = quantity == NPEXT_ABOVE ? term + *at_end : term - *at_end;
    }
    *sum = *sum * y + coefficient;
}

PRIMITIVE void read_group(const npext_layer *layer, enum npext_quantity quantity,
                          const size_t *cells, const double *points, double *out) {
    const reals zero = {0};
    reals ends[CELL_WAYS][2], y[CELL_WAYS], at_end[CELL_WAYS], sum[CELL_WAYS], pair[2];
    size_t rows[CELL_WAYS * LANES], power = layer->terms;
    for (size_t i = 0; i < CELL_WAYS * LANES; i++) rows[i] = cells[i] * layer->terms;
    for (size_t way = 0; way < CELL_WAYS; way++) {
        load_two_fields(layer->edges, cells + LANES * way, ends[way]);
        const reals left = ends[way][0], width = ends[way][1] - left;
        y[way] = 2 * ((load_reals(points + LANES * way) - left) / width) - 1;
        at_end[way] = sum[way] = zero;
        if (power % 2)
            add_term(gather(layer->coefficients + power - 1, rows + LANES * way), power - 1, y[way],
                     at_end + way, sum + way, quantity);
    }
    for (power -= power % 2; power; power -= 2)
        for (size_t way = 0; way < CELL_WAYS; way++) {
            load_two_fields(layer->coefficients + power - 2, rows + LANES * way, pair);
            add_term(pair[1], power - 1, y[way], at_end + way, sum + way, quantity);
            add_term(pair[0], power - 2, y[way], at_end + way, sum + way, quantity);
        }
    for (size_t way = 0; way < CELL_WAYS; way++, cells += LANES) {
        const reals left = ends[way][0], right = ends[way][1], width = right - left;
        const reals x = load_reals(points + LANES * way);
        const reals mass = gather(layer->masses, cells), rate = gather(layer->rates, cells);
        reals result;
        if (quantity == NPEXT_DENSITY) {
            result = larger(sum[way], zero) * mass / width;
        } else {
            const int above = quantity == NPEXT_ABOVE;
            const reals share = sum[way] * ((above ? right - x : x - left) / width);
            result = smaller(larger(share, zero), zero + 1) * mass +
                     gather(above ? layer->above + 1 : layer->below, cells);
        }
        /* All bits set is a NaN. */
        const vector inside = (vector)(x > left) & (vector)(x < right) & (vector)(rate != rate);
        store(out + LANES * way, (vector)result | ~inside);
    }
}

TARGET static void read_polynomials(const npext_layer *layer, enum npext_quantity quantity,
                                    const size_t *cells, const double *x, double *out,
                                    size_t count) {
    const npext_layer own = *layer; /* a copy, which no store to `out` can change */
    for (size_t i = 0; i < count; i += CELL_WAYS * LANES)
        if (quantity == NPEXT_DENSITY) read_group(&own, NPEXT_DENSITY, cells + i, x + i, out + i);
        else if (quantity == NPEXT_BELOW) read_group(&own, NPEXT_BELOW, cells + i, x + i, out + i);
        else read_group(&own, NPEXT_ABOVE, cells + i, x + i, out + i);
}
