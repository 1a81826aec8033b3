#include "grid.h"

#include <float.h>
#include <math.h>

#define BELOW_ONE (1 - DBL_EPSILON / 2)
/* Points take each step of a search together, so that their waits for memory overlap. */
#define MOST_POINTS 64
#define ENTRIES (4 << (NPEXT_GRID_MOST_LINEAR - 1))

/* For each point, the `width` rows of an axis around it, and their weights. */
typedef struct {
    size_t width;
    size_t rows[ENTRIES];
    double weights[ENTRIES];
} blends;

static inline double blended(const blends *around, size_t point, const double *table, size_t nodes,
                             size_t node) {
    double sum = 0;
    for (size_t i = point * around->width; i < (point + 1) * around->width; i++) {
        sum += around->weights[i] * table[around->rows[i] * nodes + node];
    }
    return sum;
}

/* Returns where, from 0 to 1, a straight density from `a` to `b` has `share` of its mass below. */
static inline double invert_line(double a, double b, double share) {
    double first = a / (a + b), last = b / (a + b);
    double t = share / (first + sqrt((1 - share) * first * first + share * last * last));
    return t < BELOW_ONE ? t : BELOW_ONE;
}

/* Replaces each point's uniform by its coordinate. Writes its cell, and its share of the way
 * across. */
static void invert(const npext_grid_axis *axis, const blends *around, size_t count, double *values,
                   size_t stride, size_t *cells, double *shares) {
    size_t nodes = axis->nodes;
    double targets[MOST_POINTS];
    for (size_t p = 0; p < count; p++) {
        targets[p] = values[p * stride] * blended(around, p, axis->sums, nodes, nodes - 1);
        cells[p] = 0;
    }
    /* Rounding may raise a target to the total, so a cell holds its top and not its bottom. */
    for (size_t left = nodes - 1; left > 1; left -= left / 2) {
        double sums[MOST_POINTS];
        for (size_t p = 0; p < count; p++) {
            sums[p] = blended(around, p, axis->sums, nodes, cells[p] + left / 2);
        }
        for (size_t p = 0; p < count; p++) cells[p] += (size_t)(sums[p] < targets[p]) * (left / 2);
    }
    for (size_t p = 0; p < count; p++) {
        size_t cell = cells[p];
        double below = blended(around, p, axis->sums, nodes, cell);
        double t = (targets[p] - below) / (blended(around, p, axis->sums, nodes, cell + 1) - below);
        t = t < BELOW_ONE ? t : BELOW_ONE;
        if (axis->heights) {
            t = invert_line(blended(around, p, axis->heights, nodes, cell),
                            blended(around, p, axis->heights, nodes, cell + 1), t);
        }
        double low = axis->x[cell], high = axis->x[cell + 1], x = low + t * (high - low);
        /* A bin leaves out its upper edge, as in numpy.histogramdd. */
        values[p * stride] = x < high ? x : nextafter(high, low);
        shares[p] = t;
    }
}

/* Writes the cell that holds each point's coordinate, and its share of the way across. */
static void locate(const npext_grid_axis *axis, size_t count, const double *values, size_t stride,
                   size_t *cells, double *shares) {
    const double *x = axis->x, end = x[axis->nodes - 1];
    /* The end of the axis belongs to the last cell that has any width. */
    size_t last = axis->nodes - 2;
    while (x[last] == end) last--;
    for (size_t p = 0; p < count; p++) cells[p] = 0;
    for (size_t left = last + 1; left > 1; left -= left / 2) {
        for (size_t p = 0; p < count; p++)
            cells[p] += (size_t)(x[cells[p] + left / 2] <= values[p * stride]) * (left / 2);
    }
    for (size_t p = 0; p < count; p++)
        shares[p] = (values[p * stride] - x[cells[p]]) / (x[cells[p] + 1] - x[cells[p]]);
}

/* Moves on to the rows of the next axis: that of a point's bin, or those of its cell's two ends. */
static void descend(const npext_grid_axis *axis, blends *around, size_t count, const size_t *cells,
                    const double *shares) {
    if (!axis->heights) {
        for (size_t p = 0; p < count; p++)
            around->rows[p] = around->rows[p] * (axis->nodes - 1) + cells[p];
        return;
    }
    /* Going backwards lets the entries double in place. */
    for (size_t p = count, i = count * around->width; p--;) {
        while (i > p * around->width) {
            size_t row = around->rows[--i] * axis->nodes + cells[p];
            double weight = around->weights[i];
            around->rows[2 * i] = row, around->weights[2 * i] = weight * (1 - shares[p]);
            around->rows[2 * i + 1] = row + 1, around->weights[2 * i + 1] = weight * shares[p];
        }
    }
    around->width *= 2;
}

static size_t block_of(const npext_grid_axis *axes, size_t dimension) {
    size_t block = axes->heights ? (size_t)ENTRIES >> (dimension - 1) : ENTRIES;
    return block < MOST_POINTS ? block : MOST_POINTS;
}

static void start_blends(blends *around, size_t count) {
    around->width = 1;
    for (size_t p = 0; p < count; p++) around->rows[p] = 0, around->weights[p] = 1;
}

void npext_grid_map(const npext_grid_axis *axes, size_t dimension, size_t given, size_t count,
                    double *rows) {
    size_t block = block_of(axes, dimension), cells[MOST_POINTS];
    double shares[MOST_POINTS];
    blends around;
    for (size_t first = 0; first < count; first += block) {
        size_t points = count - first < block ? count - first : block;
        start_blends(&around, points);
        for (size_t k = 0; k < dimension; k++) {
            double *values = rows + first * dimension + k;
            if (k < given) locate(axes + k, points, values, dimension, cells, shares);
            else invert(axes + k, &around, points, values, dimension, cells, shares);
            if (k + 1 < dimension) descend(axes + k, &around, points, cells, shares);
        }
    }
}

void npext_grid_density(const npext_grid_axis *axes, size_t dimension, const double *values,
                        size_t count, const double *rows, double *densities) {
    size_t block = block_of(axes, dimension), cells[MOST_POINTS];
    double shares[MOST_POINTS];
    blends around;
    for (size_t first = 0; first < count; first += block) {
        size_t points = count - first < block ? count - first : block;
        start_blends(&around, points);
        double volumes[MOST_POINTS];
        for (size_t p = 0; p < points; p++) volumes[p] = 1;
        for (size_t k = 0; k < dimension; k++) {
            const double *x = axes[k].x, span = x[axes[k].nodes - 1] - x[0];
            locate(axes + k, points, rows + first * dimension + k, dimension, cells, shares);
            /* The sums of a multilinear grid count each cell twice along each axis. */
            for (size_t p = 0; p < points; p++)
                volumes[p] *= axes->heights ? 0.5 : (x[cells[p] + 1] - x[cells[p]]) / span;
            if (k + 1 < dimension) descend(axes + k, &around, points, cells, shares);
        }
        const size_t nodes = axes[dimension - 1].nodes;
        for (size_t p = 0; p < points; p++) {
            const double value =
                axes->heights ? (1 - shares[p]) * blended(&around, p, values, nodes, cells[p]) +
                                    shares[p] * blended(&around, p, values, nodes, cells[p] + 1)
                              : blended(&around, p, values, nodes - 1, cells[p]);
            densities[first + p] = value > 0 ? value / volumes[p] : 0;
        }
    }
}
