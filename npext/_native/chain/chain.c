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
    if (rows < 1 || width < 1) return; /* Without this, GCC fears that the arrays stay unset. */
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

/* Calls `quantiles` with a constant width where it can, so that the compiler unrolls its loops. */
static void quantiles_of(const npext_chain *chain, const blends *from, int rows, const double *u,
                         double *x, blends *next, double *slopes) {
    if (from->width == 1) quantiles(chain, from, 1, rows, u, x, next, slopes);
    else if (from->width == 2) quantiles(chain, from, 2, rows, u, x, next, slopes);
    else quantiles(chain, from, from->width, rows, u, x, next, slopes);
}

/* Writes the blend of the slices' own CDFs, which is near the uniform that gives `x`. */
static void guess_uniforms(const npext_chain *chain, const blends *from, int rows, const double *x,
                           double *u) {
    const int width = from->width;
    double terms[ENTRIES];
    int64_t cells[ENTRIES];
    for (int row = 0; row < rows; row++) {
        for (int k = 0; k < width; k++) terms[row * width + k] = x[row];
    }
    find_cells(chain, chain->x, rows * width, from->slices, terms, cells);
    for (int i = 0; i < rows * width; i++)
        terms[i] = from->weights[i] * cdf_in_cell(chain, cells[i], terms[i]);
    add_up(terms, rows, width, u);
    for (int row = 0; row < rows; row++)
        u[row] = u[row] < NPEXT_BELOW_ONE ? u[row] : NPEXT_BELOW_ONE;
}

static void copy_blend(const blends *from, int row, blends *to, int place) {
    const int width = to->width = from->width;
    for (int k = 0; k < width; k++) {
        to->slices[place * width + k] = from->slices[row * width + k];
        to->weights[place * width + k] = from->weights[row * width + k];
    }
    if (width == 2) to->cells[place] = from->cells[row];
}

/* Undoes `quantiles`, by Newton's method within a bracket. */
static void solve_uniforms(const npext_chain *chain, const blends *from, int rows, const double *x,
                           double *u, double *slopes) {
    double lows[ROWS], highs[ROWS], tried[ROWS], reached[ROWS], found[ROWS];
    int open[ROWS], count = rows;
    blends unsolved;
    guess_uniforms(chain, from, rows, x, u);
    for (int row = 0; row < rows; row++)
        open[row] = row, lows[row] = 0, highs[row] = 1, slopes[row] = INFINITY;
    for (int step = 0; count && step < MOST_STEPS; step++) {
        for (int i = 0; step && i < count; i++) copy_blend(from, open[i], &unsolved, i);
        for (int i = 0; i < count; i++) tried[i] = u[open[i]];
        quantiles_of(chain, step ? &unsolved : from, count, tried, reached, NULL, found);
        int left = 0;
        for (int i = 0; i < count; i++) {
            const int row = open[i];
            const double miss = reached[i] - x[row];
            if (fabs(miss) <= SOLVED * found[i] + 8 * DBL_EPSILON * fabs(x[row])) {
                slopes[row] = found[i];
                continue;
            }
            (miss > 0 ? highs : lows)[row] = tried[i];
            if (from->width == 1 || highs[row] - lows[row] < SOLVED) continue;
            const double newton = tried[i] - miss / found[i];
            const int is_inside = newton > lows[row] && newton < highs[row];
            u[row] = is_inside ? newton : (lows[row] + highs[row]) / 2;
            open[left++] = row;
        }
        count = left;
    }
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
            quantiles_of(chain, from, rows, u, x, next, slopes ? found : NULL);
            for (int row = 0; row < rows; row++) points[at + row * dimension] = x[row];
            for (int row = 0; slopes && row < rows; row++)
                slopes[at + row * dimension] = found[row];
        }
    }
}

void npext_chain_unmap(const npext_chain *chain, int32_t root, size_t dimension, size_t count,
                       double *rows, double *slopes) {
    blends turns[2];
    double u[ROWS], x[ROWS], found[ROWS];
    for (size_t first = 0; first < count; first += ROWS) {
        int size = count - first < ROWS ? (int)(count - first) : ROWS;
        start_at(turns, root, size);
        for (size_t axis = 0; axis < dimension; axis++) {
            size_t at = first * dimension + axis;
            const blends *from = &turns[axis % 2];
            for (int row = 0; row < size; row++) x[row] = rows[at + row * dimension];
            solve_uniforms(chain, from, size, x, u, found);
            for (int row = 0; row < size; row++)
                rows[at + row * dimension] = u[row], slopes[at + row * dimension] = found[row];
            if (axis + 1 < dimension)
                quantiles_of(chain, from, size, u, x, &turns[1 - axis % 2], NULL);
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
