/* The step and the read-out. multilayer_paths.c includes this once for each width of cell. CELL is
   the cell's type, SUM a type that holds a sum across the layers, and NAMED a suffix for names. */

NPEXT_INLINE CELL NAMED(add)(CELL a, CELL b, CELL modulus) {
    CELL sum = (CELL)(a + b), less = (CELL)(sum - modulus);
    return less < sum ? less : sum; /* `less` wraps to a large value unless sum >= modulus */
}

/* Adds to each cell of a row its active neighbours above and below, and leaves in `triples` the
   active sum of each column of three, with the ring's ends repeated at -1 and `columns`.
   `above` holds the old active values of the row above, and is left holding this row's. */
NPEXT_INLINE void NAMED(add_vertical)(CELL *restrict cells, const int8_t *restrict mask,
                                      const CELL *restrict below, const int8_t *restrict mask_below,
                                      CELL *restrict above, CELL *restrict triples, size_t columns,
                                      CELL modulus) {
    for (size_t j = 0; j < columns; j++) {
        CELL vertical = NAMED(add)(above[j], below[j] & (CELL)mask_below[j], modulus);
        CELL own = cells[j], active = own & (CELL)mask[j];
        above[j] = active;
        triples[j] = NAMED(add)(vertical, active, modulus);
        cells[j] = NAMED(add)(vertical, own, modulus);
    }
    triples[-1] = triples[columns - 1];
    triples[columns] = triples[0];
}

NPEXT_INLINE void NAMED(add_sides)(CELL *restrict cells, const CELL *restrict triples,
                                   size_t columns, CELL modulus) {
    const CELL *left = triples - 1, *right = triples + 1;
    for (size_t j = 0; j < columns; j++)
        cells[j] = NAMED(add)(cells[j], NAMED(add)(left[j], right[j], modulus), modulus);
}

/* Adds its active Moore neighbours to each cell, in place. The sides are added one row late,
   because a shifted load stalls on a store that is still under way. */
NPEXT_INLINE void NAMED(step_layer)(const npext_multilayer *ca, CELL *cells) {
    size_t columns = ca->columns, last = (ca->rows - 1) * columns;
    const int8_t *mask = ca->mask;
    CELL *above = ca->scratch, *top = above + columns;
    CELL *triples = top + 2 * columns, *earlier = top + 4 * columns;
    CELL modulus = (CELL)ca->modulus;
    memcpy(top, cells, columns * sizeof *top);
    for (size_t j = 0; j < columns; j++) above[j] = cells[last + j] & (CELL)mask[last + j];
    for (size_t at = 0; at <= last; at += columns) {
        size_t next = at < last ? at + columns : 0;
        NAMED(add_vertical)(cells + at, mask + at, next ? cells + next : top, mask + next, above,
                            triples, columns, modulus);
        if (at) NAMED(add_sides)(cells + at - columns, earlier, columns, modulus);
        CELL *spent = earlier;
        earlier = triples;
        triples = spent;
    }
    NAMED(add_sides)(cells + last, earlier, columns, modulus);
}

/* Adjacent cells can get the same sum, and a cell with no active neighbour keeps its value. So a
   step yields every second cell of every second row, and the four such lattices take turns. */
NPEXT_INLINE void NAMED(read)(npext_multilayer *ca, size_t depth, double centre, double factor,
                              double *restrict out, size_t count) {
    size_t area = ca->rows * ca->columns, per_row = ca->columns / 2;
    CELL *layers = ca->cells;
    while (count) {
        if (ca->position == ca->rows / 2 * per_row) {
            for (size_t layer = 0; layer < ca->layers; layer++)
                NAMED(step_layer)(ca, layers + layer * area);
            step_mask(ca->mask, ca->rows, ca->columns, ca->rules, ca->scratch);
            ca->phase = (ca->phase + 1) % 4;
            ca->position = 0;
        }
        size_t row = ca->position / per_row, site = ca->position % per_row;
        size_t run = per_row - site;
        if (run > count) run = count;
        if (run > RUN) run = RUN;

        /* Summing the skipped columns too is cheaper than striding over them. */
        SUM sums[2 * RUN];
        const CELL *cells = layers + (2 * row + ca->phase / 2) * ca->columns + 2 * site;
        for (size_t j = 0; j < 2 * run; j++) sums[j] = cells[j];
        for (size_t layer = 1; layer < depth; layer++)
            for (size_t j = 0; j < 2 * run; j++) sums[j] += cells[layer * area + j];
        const SUM *chosen = sums + ca->phase % 2;
        for (size_t j = 0; j < run; j++) out[j] = (chosen[2 * j] - centre) * factor;

        ca->position += run;
        out += run;
        count -= run;
    }
}

#undef CELL
#undef SUM
#undef NAMED
