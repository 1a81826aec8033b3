/* The tail masses of cells.c in the same order of operations, at a few points side by side. */
#include <math.h>

#include "cells.h"
#include "vector/paths.h"

NPEXT_ON_EACH_PATH(npext_few_masses, (const npext_layer *layer, size_t cell, int above, double *x),
                   (layer, cell, above, x)) {
    const double *c = layer->coefficients + cell * layer->terms;
    double left = layer->edges[cell], width = layer->edges[cell + 1] - left, at_end = 0;
    double from = layer->edges[cell + above], end = above ? 1 : -1, mass = layer->masses[cell];
    double beyond = above ? layer->above[cell + 1] : layer->below[cell];
    double y[CELLS_FEW], mean[CELLS_FEW] = {0};
    for (int i = 0; i < CELLS_FEW; i++) y[i] = 2 * ((x[i] - left) / width) - 1;
    for (size_t k = layer->terms; k-- > 0;) {
        at_end = at_end * end + c[k] * NPEXT_RECIPROCALS[k];
        for (int i = 0; i < CELLS_FEW; i++) mean[i] = mean[i] * y[i] + at_end;
    }
    for (int i = 0; i < CELLS_FEW; i++) mean[i] *= fabs(x[i] - from) / width;
    for (int i = 0; i < CELLS_FEW; i++)
        x[i] = (mean[i] < 0 ? 0 : mean[i] > 1 ? 1 : mean[i]) * mass + beyond;
}
