/* A density held in cells along x: its values, its tail masses, and their inverse. */
#ifndef NPEXT_CELLS_H
#define NPEXT_CELLS_H

#include "vector/common.h"

/* cffi: begin */
/* The fields mirror the class Cells, which documents and validates them. */
typedef struct {
    size_t count, terms;
    const double *edges; /* count + 1, rising */
    const double *below; /* count + 1: the mass below each edge */
    const double *above; /* count + 1: the mass above each edge */
    const double *masses, *rates, *anchors;
    const double *coefficients; /* count * terms, with terms at most 16 */
} npext_layer;

enum npext_quantity { NPEXT_DENSITY, NPEXT_LOG_DENSITY, NPEXT_BELOW, NPEXT_ABOVE };

/* Evaluates the sum of the layers at each x. */
void npext_evaluate(const npext_layer *layers, size_t depth, enum npext_quantity quantity,
                    const double *x, double *out, size_t count);

/* Moves each x, a first guess in the finite [low, high], to where `side` holds `mass`. */
void npext_invert(const npext_layer *layers, size_t depth, enum npext_quantity side,
                  const double *mass, const double *low, const double *high, double *x,
                  size_t count);
/* cffi: end */

/* Neighbouring calls mostly fall in one cell, which `hint` remembers. Any first value will do. */
double npext_tail_mass(const npext_layer *layers, size_t depth, enum npext_quantity side, double x,
                       size_t *hint);

typedef struct {
    double mass, leeway; /* what the side should hold, and by how much it may miss */
    double low, high, x; /* a finite bracket, and a guess in it that becomes the result */
    double excess;       /* the mass between the exact root and x, negative if x is below it */
} npext_root;

void npext_solve(const npext_layer *layers, size_t depth, enum npext_quantity side,
                 npext_root *root, size_t *hint);

#endif
