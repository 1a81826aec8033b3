#include "copula/draw.h"

#include <string.h>

enum { TILE = NPEXT_COPULA_TILE, LANES = NPEXT_COPULA_LANES };

/* Returns NaN if `mark` is NaN, without a branch. */
static inline double unless_missing(double value, double mark) { return value + 0.0 * mark; }

/* Spends a part of each uniform on an entry, and leaves the rest of it as a new uniform.
   `shares` gets that rest's place in the entry's interval. */
static void choose(const npext_copula_choice *choice, const int32_t *parents, double *uniforms,
                   size_t stride, int32_t *entries, double *shares, size_t count) {
    const double *cumulative = choice->cumulative;
    /* Two loops, so that a wrongly guessed search does not hold up a division. */
    for (size_t row = 0; row < count; row++) {
        const int32_t *range = choice->starts + (parents ? choice->contexts[parents[row]] : 0);
        const int32_t first = range[0], last = range[1] - 1;
        const double u = npext_copula_inside(uniforms[row * stride]);
        const int32_t step = first + (int32_t)(u * (double)(last - first + 1));
        int32_t entry = choice->guide[step < last ? step : last];
        /* The last cumulative chance is 1. One step without a branch nearly always suffices. */
        entry += cumulative[entry] <= u;
        while (cumulative[entry] <= u) entry++;
        const int32_t later = entry > first;
        entries[row] = entry;
        shares[row] = cumulative[entry - later] * (double)later;
    }
    for (size_t row = 0; row < count; row++) {
        const int32_t entry = entries[row];
        const double below = shares[row], u = uniforms[row * stride];
        const double rest = npext_copula_inside((u - below) / (cumulative[entry] - below));
        uniforms[row * stride] = rest;
        shares[row] = choice->offsets[entry] + choice->widths[entry] * rest;
    }
}

/* Takes entries that were drawn beforehand, and so spends nothing of the uniforms. */
static void take_settled(const npext_copula_choice *choice, const int32_t *settled, size_t step,
                         const double *uniforms, size_t stride, int32_t *entries, double *shares,
                         size_t count) {
    for (size_t row = 0; row < count; row++) {
        const int32_t entry = entries[row] = settled[row * step];
        shares[row] = choice->offsets[entry] + choice->widths[entry] * uniforms[row * stride];
    }
}

/* The scratch space, in which each array has room for a tile. */
typedef struct {
    double *chosen, *scores, *normals, *shares, *values;
    int32_t *entries;
    float *rounded;
} parts;

size_t npext_copula_scratch(const npext_copula *copula) {
    return (2 * copula->choice_count + 3 * copula->width + 2) * TILE + 2 * LANES;
}

static parts divide(const npext_copula *copula, double *scratch) {
    const size_t cells = copula->width * TILE, choices = copula->choice_count * TILE;
    parts space;
    space.chosen = scratch;
    space.scores = space.chosen + choices;
    space.normals = space.scores + cells + LANES;
    space.shares = space.normals + cells + LANES;
    space.values = space.shares + TILE;
    space.entries = (int32_t *)(space.values + TILE);
    space.rounded = (float *)(space.values + TILE + choices);
    return space;
}

/* Whether each column has a score, and in the same place, so that a row of them is a row. */
static int scores_are_rows(const npext_copula *copula) {
    for (size_t j = 0; j < copula->dimension; j++) {
        if (copula->columns[j].score != (int32_t)j) return 0;
    }
    return 1;
}

static void make_scores(const npext_copula *copula, const double *rows, size_t count,
                        const double *latents, size_t known, parts space) {
    const size_t dimension = copula->dimension, width = copula->width, cells = count * width;
    if (!scores_are_rows(copula)) {
        for (size_t j = 0; j < dimension; j++) {
            if (copula->columns[j].score < 0) continue;
            double *uniforms = space.scores + copula->columns[j].score;
            for (size_t row = 0; row < count; row++)
                uniforms[row * width] = rows[row * dimension + j];
        }
        rows = space.scores;
    }
    npext_quantiles(copula->normal, rows, space.normals, cells);
    for (size_t j = 0; j < known; j++) {
        for (size_t row = 0; row < count; row++)
            space.normals[row * width + j] = latents[row * known + j];
    }
    for (size_t lane = 0; lane < LANES; lane++) space.normals[cells + lane] = 0.0;
    for (size_t i = 0; i < cells; i++) space.rounded[i] = (float)space.normals[i];
    npext_copula_mix(copula->components, copula->component_size, space.entries, space.normals,
                     space.rounded, width, space.scores, count);
}

/* Replaces a tile's uniforms by a score, a label's share, or NaN where the cell is missing. */
static void fill_tile(const npext_copula *copula, const npext_copula_settled *settled, size_t start,
                      double *rows, size_t count, parts space) {
    const size_t dimension = copula->dimension, width = copula->width;
    const int in_place = scores_are_rows(copula);
    for (size_t i = 0; i < copula->choice_count; i++) {
        const npext_copula_choice *choice = copula->choices + i;
        int32_t *entries = space.entries + i * TILE;
        double *uniforms = rows + choice->column, *shares = space.chosen + i * TILE;
        if (settled && settled->places[i] >= 0) {
            const int32_t *own = settled->entries + start * settled->choices + settled->places[i];
            take_settled(choice, own, settled->choices, uniforms, dimension, entries, shares,
                         count);
        } else {
            const int32_t *parents = i ? space.entries + choice->parent * TILE : NULL;
            choose(choice, parents, uniforms, dimension, entries, shares, count);
        }
    }
    const size_t known = settled ? settled->scores : 0;
    make_scores(copula, rows, count, known ? settled->latents + start * known : NULL, known, space);
    if (in_place) memcpy(rows, space.scores, count * width * sizeof(double));
    for (size_t j = 0; j < dimension; j++) {
        const npext_copula_column column = copula->columns[j];
        double *cells = rows + j;
        if (column.score >= 0 && !in_place) {
            const double *scores = space.scores + column.score;
            for (size_t row = 0; row < count; row++) cells[row * dimension] = scores[row * width];
        }
        if (column.choice < 0) continue;
        const double *chosen = space.chosen + (size_t)column.choice * TILE;
        for (size_t row = 0; row < count; row++) {
            const double value = column.score < 0 ? chosen[row] : cells[row * dimension];
            cells[row * dimension] = unless_missing(value, chosen[row]);
        }
    }
}

/* Turns what fill_tile left in up to a tile of one column's cells into variates. */
static void finish_cells(const npext_copula *copula, npext_copula_column column,
                         const npext_table *marginal, double *cells, size_t count, parts space) {
    const size_t dimension = copula->dimension;
    if (column.score >= 0) {
        npext_copula_shares(copula->curves + column.score, cells, dimension, space.shares, count);
    } else {
        for (size_t row = 0; row < count; row++)
            space.shares[row] = npext_copula_inside(cells[row * dimension]);
    }
    const double *values = marginal ? space.values : space.shares;
    if (marginal) npext_quantiles(marginal, space.shares, space.values, count);
    if (column.choice < 0) {
        for (size_t row = 0; row < count; row++) cells[row * dimension] = values[row];
    } else {
        for (size_t row = 0; row < count; row++)
            cells[row * dimension] = unless_missing(values[row], cells[row * dimension]);
    }
}

static size_t tile_size(size_t start, size_t count) {
    return count - start < TILE ? count - start : TILE;
}

void npext_copula_map(const npext_copula *copula, const npext_table *const *marginals,
                      const npext_copula_settled *settled, double *rows, size_t count,
                      double *scratch) {
    const size_t dimension = copula->dimension;
    const parts space = divide(copula, scratch);
    for (size_t start = 0; start < count; start += TILE)
        fill_tile(copula, settled, start, rows + start * dimension, tile_size(start, count), space);
    /* One column at a time, since the tables of all columns together may not fit the cache. */
    for (size_t j = 0; j < dimension; j++) {
        if (settled && settled->is_given[j]) continue;
        for (size_t start = 0; start < count; start += TILE) {
            finish_cells(copula, copula->columns[j], marginals ? marginals[j] : NULL,
                         rows + start * dimension + j, tile_size(start, count), space);
        }
    }
}
