/* A density held in cells along x: its values, its tail masses, and their inverse. */
#ifndef NPEXT_CELLS_H
#define NPEXT_CELLS_H

#include "vector/choose_lanes.h"

/* cffi: begin */
/* The fields mirror the class Cells, which documents and validates them. */
typedef struct {
    size_t count, terms;
    const double *edges; /* count + 1, rising */
    const double *below; /* count + 1: the mass below each edge */
    const double *above; /* count + 1: the mass above each edge */
    const double *masses, *rates, *anchors, *errors;
    const double *coefficients; /* count * terms, with terms at most 16 */
} npext_layer;

enum npext_quantity { NPEXT_DENSITY, NPEXT_LOG_DENSITY, NPEXT_BELOW, NPEXT_ABOVE };

/* Evaluates the sum of the layers at each x. */
void npext_evaluate(const npext_layer *layers, size_t depth, enum npext_quantity quantity,
                    const double *x, double *out, size_t count);

/* Evaluates a law that has no point masses: the layers divided by `total`. A tail's probability
 * above 1 - `far` is taken from the other tail, which is more accurate there. */
void npext_evaluate_law(double total, double far, const npext_layer *layers, size_t depth,
                        enum npext_quantity quantity, const double *x, double *out, size_t count);

/* Moves each x, a first guess in the finite [low, high], to where `side` holds `mass`. */
void npext_invert(const npext_layer *layers, size_t depth, enum npext_quantity side,
                  const double *mass, const double *low, const double *high, double *x,
                  size_t count);
/* cffi: end */

/* Points are read in blocks that stay in the first-level cache. The vector paths take them in
 * groups of this size, or of a divisor of it. */
enum { CELLS_BLOCK = 256, CELLS_GROUP = 32 };

/* Finds the cells of a multiple of CELLS_GROUP points, at most CELLS_BLOCK, and reads the density
 * or a tail mass there. Writes NaN for a point that is not strictly inside a polynomial cell, and
 * returns whether there was none. */
typedef int npext_cells_kernel(const npext_layer *layer, enum npext_quantity quantity,
                               const double *x, size_t *cells, double *out, size_t count);
NPEXT_DECLARE_LANES(npext_cells_kernel, npext_read_polynomials);

/* Entry k is 1 / (k + 1), which integrates the term of power k. */
static const double NPEXT_RECIPROCALS[16] = {
    1.0,     1.0 / 2,  1.0 / 3,  1.0 / 4,  1.0 / 5,  1.0 / 6,  1.0 / 7,  1.0 / 8,
    1.0 / 9, 1.0 / 10, 1.0 / 11, 1.0 / 12, 1.0 / 13, 1.0 / 14, 1.0 / 15, 1.0 / 16,
};

/* Counts the rising values that are below x, or that are at most x. */
static inline size_t npext_count_before(const double *values, size_t count, double x, int or_at) {
    if (!count)
        return 0;
    const double *last = values;
    for (; count > 1; count -= count / 2) {
        const double *middle = last + count / 2;
        last = (or_at ? *middle <= x : *middle < x) ? middle : last;
    }
    return (size_t)(last - values) + (or_at ? *last <= x : *last < x);
}

/* Up to this many layers, a tail mass is the plain sum of theirs. */
enum { FEW_LAYERS = 2 };

/* For NPEXT_LOG_DENSITY `density` is a logarithm. `mass` is set for the two sides only. */
typedef struct {
    double density, mass;
} npext_reading;

/* Neighbouring calls mostly fall in one cell, which `hint` remembers. Any first value will do. */
npext_reading npext_read_layers(const npext_layer *layers, size_t depth, double x,
                                enum npext_quantity quantity, size_t *hint);

static inline double npext_tail_mass(const npext_layer *layers, size_t depth,
                                     enum npext_quantity side, double x, size_t *hint) {
    return npext_read_layers(layers, depth, x, side, hint).mass;
}

/* The same at up to CELLS_FEW points, and much faster if they lie in one polynomial cell. */
enum { CELLS_FEW = 8 };
void npext_tail_masses(const npext_layer *layers, size_t depth, enum npext_quantity side,
                       const double *x, size_t count, double *masses, size_t *hint);

/* Replaces CELLS_FEW points inside one polynomial cell by the masses above or below them. */
void npext_few_masses(const npext_layer *layer, size_t cell, int above, double *x);

/* Reads the density at x, and the mass between `from` and x, which keeps its digits however small
 * it is. `from` must not exceed x, and no edge may lie between them. Unless `error` is NULL, adds
 * to it how much of that mass is estimated to be misplaced. */
npext_reading npext_read_stretch(const npext_layer *layers, size_t depth, double from, double x,
                                 double *error, size_t *hint);

typedef struct {
    double mass, leeway; /* what the side should hold, and by how much it may miss */
    double low, high, x; /* a finite bracket, and a guess in it that becomes the result */
    double excess;       /* the mass between the exact root and x, negative if x is below it */
} npext_root;

void npext_solve(const npext_layer *layers, size_t depth, enum npext_quantity side,
                 npext_root *root, size_t *hint);

/* The same for the mass of npext_read_stretch. */
void npext_solve_stretch(const npext_layer *layers, size_t depth, double from, npext_root *root,
                         size_t *hint);

#endif
