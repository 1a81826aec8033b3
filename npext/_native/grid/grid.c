#include "grid.h"

#include <float.h>
#include <math.h>

#define BELOW_ONE (1 - DBL_EPSILON / 2)

/* The rows around a point, each as the offset of its first node, and their weights. */
typedef struct {
    size_t count;
    size_t offsets[1 << (NPEXT_GRID_MOST_LINEAR - 1)];
    double weights[1 << (NPEXT_GRID_MOST_LINEAR - 1)];
} blend;

static inline double blended(const blend *rows, const double *table, size_t node) {
    double sum = 0;
    for (size_t i = 0; i < rows->count; i++) sum += rows->weights[i] * table[rows->offsets[i] + node];
    return sum;
}

/* Returns the cell that holds the quantile, and writes the share of its mass that lies below. */
static inline size_t find_cell(const npext_grid_axis *axis, const blend *rows, double u,
                               double *share) {
    double target = u * blended(rows, axis->sums, axis->nodes - 1);
    size_t cell = 0;
    /* Rounding may raise the target to the total, so a cell holds its top and not its bottom. */
    for (size_t left = axis->nodes - 1; left > 1; left -= left / 2) {
        cell += blended(rows, axis->sums, cell + left / 2) < target ? left / 2 : 0;
    }
    double below = blended(rows, axis->sums, cell);
    *share = (target - below) / (blended(rows, axis->sums, cell + 1) - below);
    *share = *share < BELOW_ONE ? *share : BELOW_ONE;
    return cell;
}

/* Returns where, from 0 to 1, a straight density from `a` to `b` has `share` of its mass below. */
static inline double invert_line(double a, double b, double share) {
    double first = a / (a + b), last = b / (a + b);
    double t = share / (first + sqrt((1 - share) * first * first + share * last * last));
    return t < BELOW_ONE ? t : BELOW_ONE;
}

void npext_grid_map(const npext_grid_axis *axes, size_t dimension, size_t count, double *rows) {
    blend around;
    for (double *row = rows; row < rows + count * dimension; row += dimension) {
        around.count = 1, around.offsets[0] = 0, around.weights[0] = 1;
        for (size_t k = 0; k < dimension; k++) {
            const npext_grid_axis *axis = axes + k;
            double t;
            size_t cell = find_cell(axis, &around, row[k], &t);
            if (axis->heights) {
                t = invert_line(blended(&around, axis->heights, cell),
                                blended(&around, axis->heights, cell + 1), t);
            }
            double low = axis->x[cell], high = axis->x[cell + 1], x = low + t * (high - low);
            /* A bin leaves out its upper edge, as in numpy.histogramdd. */
            row[k] = x < high ? x : nextafter(high, low);
            if (k + 1 == dimension) break;

            size_t stride = axis[1].nodes, before = around.count;
            if (!axis->heights) {
                size_t index = around.offsets[0] / axis->nodes;
                around.offsets[0] = (index * (axis->nodes - 1) + cell) * stride;
                continue;
            }
            for (size_t i = 0; i < before; i++) {
                around.offsets[i] = (around.offsets[i] + cell) * stride;
                around.offsets[before + i] = around.offsets[i] + stride;
                around.weights[before + i] = around.weights[i] * t;
                around.weights[i] *= 1 - t;
            }
            around.count = 2 * before;
        }
    }
}
