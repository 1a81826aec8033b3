/* Only +, -, *, / and sqrt are used, so every platform gives the same bits. */
#include <math.h>
#include <string.h>

#include "blends.h"

/* Solving for a uniform ends within this of it, which bisection alone reaches in MOST_STEPS. */
#define SOLVED 1e-8
#define MOST_STEPS 30

void npext_chain_tabulate_guide(npext_chain *chain, int32_t count) {
    for (int32_t slice = 0; slice < count; slice++) {
        int64_t first = chain->starts[slice], cell = first;
        int64_t size = NPEXT_CHAIN_GUIDE * (chain->starts[slice + 1] - first);
        for (int64_t slot = 0; slot < size; slot++) {
            /* The product is that of `find_quantile_cells`, so no rounding can pass a cell by. */
            while (chain->cdf[cell + 1] * (double)size < (double)slot) cell++;
            chain->guide[NPEXT_CHAIN_GUIDE * first + slot] = (int32_t)(cell - first);
        }
    }
}

/* Does what `find_cells` does in the CDF. Nearly always, the guide is at most one cell short. */
static void find_quantile_cells(const npext_chain *chain, int count, const int32_t *slices,
                                const double *uniforms, int64_t *cells) {
    if (!chain->guide) {
        find_cells(chain, chain->cdf, count, slices, uniforms, cells);
        return;
    }
    /* Large tables leave the cache, so each loop asks for what a later one reads. */
    const int32_t *slots[ENTRIES];
    for (int i = 0; i < count; i++) {
        const int64_t *range = chain->starts + slices[i];
        int64_t slot = (int64_t)(uniforms[i] * (double)(NPEXT_CHAIN_GUIDE * (range[1] - range[0])));
        cells[i] = range[0];
        slots[i] = chain->guide + NPEXT_CHAIN_GUIDE * range[0] + slot;
        npext_prefetch(slots[i]);
    }
    for (int i = 0; i < count; i++) {
        cells[i] += *slots[i];
        npext_prefetch(chain->cdf + cells[i] + 1);
        npext_prefetch(chain->heights + 2 * cells[i]);
        npext_prefetch(chain->x + cells[i] + 1);
    }
    int missed[ENTRIES], left = 0;
    for (int i = 0; i < count; i++) {
        cells[i] += chain->cdf[cells[i] + 1] <= uniforms[i];
        missed[left] = i;
        left += chain->cdf[cells[i] + 1] <= uniforms[i];
    }
    for (const int *i = missed; i < missed + left; i++) {
        while (chain->cdf[cells[*i] + 1] <= uniforms[*i]) cells[*i]++;
    }
}

static double slope_in_cell(const npext_chain *chain, int64_t cell, double t) {
    double a = chain->heights[2 * cell], b = chain->heights[2 * cell + 1], s = 1 - t;
    double total = 1 + (a + b - 2) * t * s, mass = chain->cdf[cell + 1] - chain->cdf[cell];
    double height = (a * s * s + 2 * t * s + b * t * t) / (total * total);
    return (chain->x[cell + 1] - chain->x[cell]) / (mass * height);
}

NPEXT_INLINE void add_up(const double *terms, int rows, int width, double *sums) {
    for (int row = 0; row < rows; row++) {
        double sum = 0;
        for (int k = 0; k < width; k++) sum += terms[row * width + k];
        sums[row] = sum;
    }
}

/* Writes each row's quantile. `next` and `slopes`, unless NULL, get the blends of the next axis,
   and the derivatives by `u`. */
NPEXT_INLINE void quantiles(const npext_chain *chain, const blends *from, int width, int rows,
                            const double *u, double *x, blends *next, double *slopes) {
    int count = rows * width;
    double uniforms[ENTRIES], rates[ENTRIES], weights[ENTRIES], shares[ENTRIES], terms[ENTRIES];
    int64_t cells[ENTRIES];
    for (int row = 0; row < rows; row++) {
        for (int k = 0; k < width; k++) uniforms[row * width + k] = u[row];
    }
    for (int i = 0; i < count; i++) rates[i] = 1, weights[i] = from->weights[i];
    if (width > 1) npext_pick_modes(chain, from, rows, u, uniforms, rates, weights);
    find_quantile_cells(chain, count, from->slices, uniforms, cells);
    npext_invert_cells(chain, count, cells, uniforms, weights, shares, terms);
    add_up(terms, rows, width, x);
    if (slopes) {
        for (int i = 0; i < count; i++) {
            terms[i] = weights[i] * rates[i] * slope_in_cell(chain, cells[i], shares[i]);
        }
        add_up(terms, rows, width, slopes);
    }
    if (!next) return;
    next->width = 2 * width;
    if (width == 1) memcpy(next->cells, cells, (size_t)rows * sizeof *cells);
    for (int i = 0; i < count; i++) {
        memcpy(next->slices + 2 * i, chain->children + cells[i], 2 * sizeof *next->slices);
        next->weights[2 * i] = weights[i] * (1 - shares[i]);
        next->weights[2 * i + 1] = weights[i] * shares[i];
    }
}

/* Undoes `quantiles` for one row, by Newton's method within a bracket. */
static double cdf(const npext_chain *chain, const blends *from, double x, blends *next,
                  double *slope) {
    double u = 0, low = 0, high = 1, keys[ENTRIES / ROWS], reached;
    int64_t cells[ENTRIES / ROWS];
    for (int i = 0; i < from->width; i++) keys[i] = x;
    find_cells(chain, chain->x, from->width, from->slices, keys, cells);
    for (int i = 0; i < from->width; i++) u += from->weights[i] * cdf_in_cell(chain, cells[i], x);
    for (int step = 0; step < MOST_STEPS; step++) {
        u = u < NPEXT_BELOW_ONE ? u : NPEXT_BELOW_ONE;
        quantiles(chain, from, from->width, 1, &u, &reached, next, slope);
        double miss = reached - x;
        if (fabs(miss) <= SOLVED * *slope + 8 * DBL_EPSILON * fabs(x)) return u;
        *(miss > 0 ? &high : &low) = u;
        if (from->width == 1 || high - low < SOLVED) break;
        double newton = u - miss / *slope;
        u = newton > low && newton < high ? newton : (low + high) / 2;
    }
    *slope = INFINITY;
    return u;
}

static void start_at(blends *start, int32_t slice, int rows) {
    start->width = 1;
    for (int row = 0; row < rows; row++) start->slices[row] = slice, start->weights[row] = 1;
}

static void start_between(blends *start, const int32_t *pair, double share) {
    start->width = 2;
    for (int i = 0; i < 2 * ROWS; i++) {
        start->slices[i] = pair[i % 2];
        start->weights[i] = i % 2 ? share : 1 - share;
    }
}

static void map_rows(const npext_chain *chain, const blends *start, size_t dimension, size_t count,
                     double *points, double *slopes) {
    blends turns[2];
    double u[ROWS], x[ROWS], found[ROWS];
    for (size_t first = 0; first < count; first += ROWS) {
        int rows = count - first < ROWS ? (int)(count - first) : ROWS;
        for (size_t axis = 0; axis < dimension; axis++) {
            size_t at = first * dimension + axis;
            blends *next = axis + 1 < dimension ? &turns[1 - axis % 2] : NULL;
            for (int row = 0; row < rows; row++) u[row] = points[at + row * dimension];
            const blends *from = axis ? &turns[axis % 2] : start;
            double *asked = slopes ? found : NULL;
            /* A constant width lets the compiler unroll the loops over it. */
            if (from->width == 1) quantiles(chain, from, 1, rows, u, x, next, asked);
            else if (from->width == 2) quantiles(chain, from, 2, rows, u, x, next, asked);
            else quantiles(chain, from, from->width, rows, u, x, next, asked);
            for (int row = 0; row < rows; row++) points[at + row * dimension] = x[row];
            for (int row = 0; slopes && row < rows; row++)
                slopes[at + row * dimension] = found[row];
        }
    }
}

void npext_chain_unmap(const npext_chain *chain, int32_t root, size_t dimension, size_t count,
                       double *rows, double *slopes) {
    blends turns[2];
    for (size_t at = 0; at < count * dimension; at += dimension) {
        start_at(turns, root, 1);
        for (size_t axis = 0; axis < dimension; axis++) {
            blends *next = axis + 1 < dimension ? &turns[1 - axis % 2] : NULL;
            rows[at + axis] =
                cdf(chain, &turns[axis % 2], rows[at + axis], next, slopes + at + axis);
        }
    }
}

void npext_chain_map(const npext_chain *chain, int32_t root, size_t dimension, size_t count,
                     double *rows, double *slopes) {
    blends start;
    start_at(&start, root, ROWS);
    map_rows(chain, &start, dimension, count, rows, slopes);
}

void npext_chain_map_between(const npext_chain *chain, const int32_t *pair, double share,
                             size_t dimension, size_t count, double *rows) {
    blends start;
    start_between(&start, pair, share);
    map_rows(chain, &start, dimension, count, rows, NULL);
}
