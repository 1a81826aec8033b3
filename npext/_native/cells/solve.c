/* Finding where the cells hold a given mass, by Newton's method inside a bracket. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "cells.h"

/* Newton's steps get this many tries. Then bisection takes over, and ends within 64 or so. */
enum { NEWTON_STEPS = 24, BISECTION_STEPS = 70 };
/* A step that is not this much shorter than the last one is not converging. */
#define SHRINKAGE 0.7
/* A step too short to move x ends the search if the mass is right to this share. */
#define ROUGHLY 1e-3

/* The double that has as many doubles between it and `low` as between it and `high`. */
static double middle_double(double low, double high) {
    if (low < 0 && high > 0)
        return 0;
    double ends[2] = {fabs(low), fabs(high)}, middle;
    uint64_t bits[2];
    memcpy(bits, ends, sizeof bits);
    bits[0] = (bits[0] + bits[1]) / 2;
    memcpy(&middle, bits, sizeof middle);
    return low < 0 ? -middle : middle;
}

/* The layers, and where their mass is counted from: one side, or the point `from`. */
typedef struct {
    const npext_layer *layers;
    size_t depth, *hint;
    enum npext_quantity side;
    double from;
} source;

static inline void solve(npext_reading (*read)(const source *, double), const source *cells,
                         npext_root *root) {
    double mass = root->mass, low = root->low, high = root->high, x = root->x;
    double way = cells->side == NPEXT_BELOW ? 1 : -1, least = INFINITY, last_move = INFINITY;
    for (int step = 0; step < NEWTON_STEPS + BISECTION_STEPS; step++) {
        npext_reading here = read(cells, x);
        double excess = way * (here.mass - mass);
        if (fabs(excess) <= least) {
            least = fabs(excess);
            root->x = x;
            root->excess = excess;
        }
        if (least <= 2 * DBL_EPSILON * mass || least <= root->leeway)
            break;
        *(excess < 0 ? &low : &high) = x;
        double next = x - excess / here.density, move = fabs(next - x);
        if (move == 0 && least < ROUGHLY * mass && isfinite(here.density))
            break;
        if (step >= NEWTON_STEPS || !(next > low && next < high && move < SHRINKAGE * last_move))
            next = middle_double(low, high);
        if (!(next > low && next < high)) {
            /* Two neighbouring doubles are left, and the other may not have been tried. */
            double other = excess < 0 ? high : low;
            excess = way * (read(cells, other).mass - mass);
            if (fabs(excess) < least) {
                root->x = other;
                root->excess = excess;
            }
            break;
        }
        last_move = fabs(next - x);
        x = next;
    }
}

static npext_reading read_side(const source *cells, double x) {
    return npext_read_layers(cells->layers, cells->depth, x, cells->side, cells->hint);
}

static npext_reading read_stretch(const source *cells, double x) {
    return npext_read_stretch(cells->layers, cells->depth, cells->from, x, NULL, cells->hint);
}

void npext_solve(const npext_layer *layers, size_t depth, enum npext_quantity side,
                 npext_root *root, size_t *hint) {
    solve(read_side, &(source){layers, depth, hint, side, 0}, root);
}

void npext_solve_stretch(const npext_layer *layers, size_t depth, double from, npext_root *root,
                         size_t *hint) {
    solve(read_stretch, &(source){layers, depth, hint, NPEXT_BELOW, from}, root);
}

void npext_invert(const npext_layer *layers, size_t depth, enum npext_quantity side,
                  const double *mass, const double *low, const double *high, double *x,
                  size_t count) {
    size_t hint = 0;
    for (size_t i = 0; i < count; i++) {
        npext_root root = {mass[i], 0, low[i], high[i], x[i], 0};
        npext_solve(layers, depth, side, &root, &hint);
        x[i] = root.x;
    }
}
