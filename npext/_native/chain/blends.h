/* What the chain's files share: the slices around a block of points, and reading a slice. */
#ifndef NPEXT_BLENDS_H
#define NPEXT_BLENDS_H

#include "chain.h"
#include "vector/words.h"

/* Rows take each step together, so that the CPU can overlap their work. */
#define ROWS 64
#define ENTRIES (ROWS << (NPEXT_CHAIN_MOST_DIMENSIONS - 1))

/* For each row, the `width` slices around its point, and their weights in the interpolation. */
typedef struct {
    int width;
    int32_t slices[ENTRIES];
    double weights[ENTRIES];
    int64_t cells[ROWS]; /* where the width is 2: the cell whose two children these are */
} blends;

/* Finds the last cell of each slice that starts at or below its key, or else its first cell. */
static inline void find_cells(const npext_chain *chain, const double *table, int count,
                              const int32_t *slices, const double *keys, int64_t *cells) {
    int64_t lasts[ENTRIES], any = 0, step = 1;
    for (int i = 0; i < count; i++) {
        cells[i] = chain->starts[slices[i]];
        lasts[i] = chain->starts[slices[i] + 1] - 2;
        any |= lasts[i] - cells[i];
    }
    while (2 * step <= any) step *= 2;
    for (; step; step /= 2) {
        for (int i = 0; i < count; i++) {
            int64_t cell = cells[i], probe = cell + step < lasts[i] ? cell + step : lasts[i];
            /* A mask avoids a branch that no predictor could learn. */
            cells[i] = cell + ((probe - cell) & -(int64_t)(table[probe] <= keys[i]));
        }
    }
}

/* In a cell, the CDF is the monotone rational quadratic of Gregory and Delbourgo. With a and b the
   heights at its ends, and t the share of its width, the odds are t (t + a s) / (s (s + b t)),
   where s = 1 - t. */
static inline double cdf_in_cell(const npext_chain *chain, int64_t cell, double x) {
    const double *ends = chain->x + cell, *cdf = chain->cdf + cell;
    double t = (x - ends[0]) / (ends[1] - ends[0]), s = 1 - t;
    if (!(t > 0)) return cdf[0];
    if (!(t < 1)) return cdf[1];
    double below = t * (t + chain->heights[2 * cell] * s);
    double above = s * (s + chain->heights[2 * cell + 1] * t);
    return cdf[0] + (cdf[1] - cdf[0]) * (below / (below + above));
}

/* Interpolating whole quantile functions would put mass between modes whose shares change. So the
   shares are interpolated, and `u` picks a mode, and the same place within it in every slice.
   Changes each slice's uniform, its derivative by `u`, and its weight, where there are modes. */
void npext_pick_modes(const npext_chain *chain, const blends *from, int rows, const double *u,
                      double *uniforms, double *rates, double *weights);

/* Writes the share of each cell's width at which its CDF reaches the uniform, and in `terms` the
   point there times its weight. */
void npext_invert_cells(const npext_chain *chain, int count, const int64_t *cells,
                        const double *uniforms, const double *weights, double *shares,
                        double *terms);

#endif
