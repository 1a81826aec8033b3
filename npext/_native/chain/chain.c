/* Only +, -, *, / and sqrt are used, so every platform gives the same bits. */
#include "chain.h"

#include <float.h>
#include <math.h>

#define MOST_SLICES (1 << (NPEXT_CHAIN_MOST_DIMENSIONS - 1))
#define BELOW_ONE (1 - DBL_EPSILON / 2)
/* Rows that pass through an axis together, so that the CPU can overlap their work. */
#define BLOCK 32
/* A slice lacks a mode if it gives it less than this of the share that another slice does. */
#define ABSENT 1e-3
/* Solving for a uniform ends within this of it, which bisection alone reaches in MOST_STEPS. */
#define SOLVED 1e-8
#define MOST_STEPS 30

/* The slices around a point, and their weights in the interpolation. */
typedef struct {
    int count;
    int32_t slices[MOST_SLICES];
    double weights[MOST_SLICES];
} blend;

/* Returns the last cell of a slice whose first key is at most `key`, or else its first cell. */
static inline int64_t find_cell(const npext_chain *chain, int32_t slice, const double *keys,
                                double key) {
    int64_t cell = chain->starts[slice];
    for (int64_t left = chain->starts[slice + 1] - cell - 1; left > 1; left -= left / 2) {
        cell += keys[cell + left / 2] <= key ? left / 2 : 0;
    }
    return cell;
}

/* In a cell, the CDF is the monotone rational quadratic of Gregory and Delbourgo. With a and b the
   heights at its ends, and t the share of its width, the odds are t (t + a s) / (s (s + b t)),
   where s = 1 - t. */
static inline double slice_cdf(const npext_chain *chain, int32_t slice, double x) {
    int64_t cell = find_cell(chain, slice, chain->x, x);
    const double *ends = chain->x + cell, *cdf = chain->cdf + cell;
    if (!(x > ends[0])) return cdf[0];
    if (!(x < ends[1])) return cdf[1];
    if (cdf[0] == cdf[1]) return cdf[0];
    double t = (x - ends[0]) / (ends[1] - ends[0]), s = 1 - t;
    double below = t * (t + chain->heights[2 * cell] * s);
    double above = s * (s + chain->heights[2 * cell + 1] * t);
    return cdf[0] + (cdf[1] - cdf[0]) * (below / (below + above));
}

/* Solves that quadratic for t, in the form that does not cancel. */
static inline double share_of_cell(const npext_chain *chain, int64_t cell, double u) {
    double below = u - chain->cdf[cell], above = chain->cdf[cell + 1] - u;
    double linear = above * chain->heights[2 * cell] - below * chain->heights[2 * cell + 1];
    double sum = fabs(linear) + sqrt(linear * linear + 4 * above * below);
    /* Indexing avoids a branch that no predictor could learn. */
    double parts[3] = {2 * below, sum, 2 * above};
    const double *odds = parts + (linear <= 0);
    return odds[0] / (odds[0] + odds[1]);
}

static double slope_in_cell(const npext_chain *chain, int64_t cell, double t) {
    double a = chain->heights[2 * cell], b = chain->heights[2 * cell + 1], s = 1 - t;
    double total = 1 + (a + b - 2) * t * s, mass = chain->cdf[cell + 1] - chain->cdf[cell];
    double height = (a * s * s + 2 * t * s + b * t * t) / (total * total);
    return (chain->x[cell + 1] - chain->x[cell]) / (mass * height);
}

/* Returns the slice of the blend with the most valleys, or -1 if there is nothing to keep apart. */
static inline int most_valleys(const npext_chain *chain, const blend *from) {
    int64_t most = 0;
    int lead = -1;
    for (int i = 0; from->count > 1 && i < from->count; i++) {
        const int64_t *range = chain->valley_starts + from->slices[i];
        if (range[1] - range[0] > most) most = range[1] - range[0], lead = i;
    }
    return lead;
}

/* Interpolating whole quantile functions would put mass between modes whose shares change. So the
   shares are interpolated, and `u` picks a mode, and the same place within it in every slice.
   Writes each slice's uniform, its derivative by `u`, and its weight. */
static inline void pick_mode(const npext_chain *chain, const blend *from, int lead, double u,
                             double *uniforms, double *rates, double *weights) {
    double sides[2][MOST_SLICES], blended[2] = {0, 1}, levels[MOST_SLICES];
    int count = from->count;
    for (int i = 0; i < count; i++) sides[0][i] = 0, sides[1][i] = 1;
    const int64_t *range = chain->valley_starts + from->slices[lead];
    int64_t ends[2] = {range[0] - 1, range[1]};
    while (ends[1] - ends[0] > 1) {
        int64_t valley = (ends[0] + ends[1]) / 2;
        double level = 0;
        for (int i = 0; i < count; i++) {
            levels[i] = slice_cdf(chain, from->slices[i], chain->valleys[valley]);
            level += from->weights[i] * levels[i];
        }
        int side = u < level;
        ends[side] = valley, blended[side] = level;
        for (int i = 0; i < count; i++) sides[side][i] = levels[i];
    }

    double largest = 0, total = 0, scale = 1 / (blended[1] - blended[0]);
    for (int i = 0; i < count; i++) {
        double share = sides[1][i] - sides[0][i];
        largest = share > largest ? share : largest;
    }
    for (int i = 0; i < count; i++) {
        double share = sides[1][i] - sides[0][i], top = sides[1][i] * BELOW_ONE;
        rates[i] = share * scale;
        uniforms[i] = sides[0][i] + (u - blended[0]) * rates[i];
        uniforms[i] = uniforms[i] < top ? uniforms[i] : top;
        total += weights[i] = share < ABSENT * largest ? 0 : from->weights[i];
    }
    scale = 1 / total;
    for (int i = 0; i < count; i++) weights[i] *= scale;
}

/* Returns the quantile of a blend. `next`, unless NULL, gets the blend for the next axis. */
static inline double quantile(const npext_chain *chain, const blend *from, double u, blend *next,
                              double *slope) {
    double uniforms[MOST_SLICES], rates[MOST_SLICES], kept[MOST_SLICES], x = 0, sum = 0;
    int lead = most_valleys(chain, from), count = 0;
    if (lead >= 0) pick_mode(chain, from, lead, u, uniforms, rates, kept);
    for (int i = 0; i < from->count; i++) {
        double own = lead < 0 ? u : uniforms[i], weight = lead < 0 ? from->weights[i] : kept[i];
        if (weight == 0) continue;
        int64_t cell = find_cell(chain, from->slices[i], chain->cdf, own);
        double t = share_of_cell(chain, cell, own);
        x += weight * (chain->x[cell] + t * (chain->x[cell + 1] - chain->x[cell]));
        if (slope) sum += weight * (lead < 0 ? 1 : rates[i]) * slope_in_cell(chain, cell, t);
        if (next) {
            next->slices[count] = chain->children[cell];
            next->weights[count++] = weight * (1 - t);
            next->slices[count] = chain->children[cell + 1];
            next->weights[count++] = weight * t;
        }
    }
    if (next) next->count = count;
    if (slope) *slope = sum;
    return x;
}

/* Undoes `quantile`, by Newton's method within a bracket. */
static double cdf(const npext_chain *chain, const blend *from, double x, blend *next,
                  double *slope) {
    double u = 0, low = 0, high = 1;
    for (int i = 0; i < from->count; i++) {
        u += from->weights[i] * slice_cdf(chain, from->slices[i], x);
    }
    for (int step = 0; step < MOST_STEPS; step++) {
        u = u < BELOW_ONE ? u : BELOW_ONE;
        double miss = quantile(chain, from, u, next, slope) - x;
        if (fabs(miss) <= SOLVED * *slope + 8 * DBL_EPSILON * fabs(x)) return u;
        *(miss > 0 ? &high : &low) = u;
        if (from->count == 1 || high - low < SOLVED) break;
        double newton = u - miss / *slope;
        u = newton > low && newton < high ? newton : (low + high) / 2;
    }
    *slope = INFINITY;
    return u;
}

static blend single(int32_t slice) { return (blend){1, {slice}, {1}}; }

static blend between(const int32_t *pair, double share) {
    return (blend){2, {pair[0], pair[1]}, {1 - share, share}};
}

static inline void map_rows(const npext_chain *chain, const blend *start, size_t dimension,
                            size_t count, const double *uniforms, double *out, double *slopes) {
    blend blends[2][BLOCK];
    for (size_t first = 0; first < count; first += BLOCK) {
        size_t rows = count - first < BLOCK ? count - first : BLOCK;
        for (size_t axis = 0; axis < dimension; axis++) {
            for (size_t row = 0; row < rows; row++) {
                size_t at = (first + row) * dimension + axis;
                const blend *from = axis ? &blends[axis % 2][row] : start;
                blend *next = axis + 1 < dimension ? &blends[1 - axis % 2][row] : NULL;
                out[at] = quantile(chain, from, uniforms[at], next, slopes ? slopes + at : NULL);
            }
        }
    }
}

/* Writes the uniforms of one row of variates, and their slopes. */
static void unmap_row(const npext_chain *chain, int32_t root, size_t dimension, const double *row,
                      double *uniforms, double *slopes) {
    blend blends[2] = {single(root)};
    for (size_t axis = 0; axis < dimension; axis++) {
        blend *next = axis + 1 < dimension ? &blends[1 - axis % 2] : NULL;
        uniforms[axis] = cdf(chain, &blends[axis % 2], row[axis], next, slopes + axis);
    }
}

void npext_chain_map(const npext_chain *chain, int32_t root, size_t dimension, size_t count,
                     double *rows, double *slopes) {
    blend start = single(root);
    map_rows(chain, &start, dimension, count, rows, rows, slopes);
}

void npext_chain_slopes(const npext_chain *chain, int32_t root, size_t dimension, size_t count,
                        const double *rows, double *slopes) {
    double uniforms[NPEXT_CHAIN_MOST_DIMENSIONS];
    for (size_t at = 0; at < count * dimension; at += dimension) {
        unmap_row(chain, root, dimension, rows + at, uniforms, slopes + at);
    }
}

void npext_chain_predict(const npext_chain *chain, size_t dimension, size_t count,
                         const int32_t *pairs, const double *shares, size_t size,
                         const double *uniforms, double *out) {
    for (size_t i = 0; i < count; i++) {
        blend start = between(pairs + 2 * i, shares[i]);
        map_rows(chain, &start, dimension, size, uniforms, out + i * size * dimension, NULL);
    }
}

void npext_chain_misfits(const npext_chain *chain, size_t dimension, size_t count,
                         const int32_t *pairs, const double *shares, const int32_t *actual,
                         size_t size, const double *uniforms, size_t repeats, double *out) {
    enum { MOST = NPEXT_CHAIN_MOST_DIMENSIONS };
    double asked[MOST], row[MOST], found[MOST], slopes[MOST];
    for (size_t i = 0; i < count; i++) {
        blend start = between(pairs + 2 * i, shares[i]);
        size_t tried = 0;
        out[i] = 0;
        /* Going by cells, not by probability, gives a small mode its turn. */
        for (int64_t cell = chain->starts[actual[i]]; cell + 1 < chain->starts[actual[i] + 1];
             cell++) {
            double mass = chain->cdf[cell + 1] - chain->cdf[cell];
            for (size_t repeat = 0; mass > 0 && repeat < repeats; repeat++) {
                const double *source = uniforms + tried++ % size * dimension;
                for (size_t axis = 0; axis < dimension; axis++) asked[axis] = source[axis];
                asked[0] = fmin(chain->cdf[cell] + mass * source[0], BELOW_ONE);
                map_rows(chain, &start, dimension, 1, asked, row, NULL);
                unmap_row(chain, actual[i], dimension, row, found, slopes);
                double worst = 0;
                for (size_t axis = 0; axis < dimension; axis++) {
                    worst = fmax(worst, fabs(found[axis] - asked[axis]));
                }
                out[i] += worst * mass / (double)repeats;
            }
        }
    }
}
