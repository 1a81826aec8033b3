#include "flaws.h"

#include <math.h>

/* A polynomial's mean may miss 1 by the first, and its terms must stay below the second. */
#define MEAN_LEEWAY 1e-6
#define LARGEST_TERM 1e12

static enum npext_flaw flaw_of_cell(const npext_layer *layer, size_t cell) {
    double left = layer->edges[cell], right = layer->edges[cell + 1];
    double rate = layer->rates[cell], anchor = layer->anchors[cell];
    if (!(left < right))
        return NPEXT_FALLING_EDGES;
    if (!(layer->masses[cell] >= 0 && layer->errors[cell] >= 0))
        return NPEXT_BAD_MASS;
    if ((isnan(rate) || isnan(anchor)) && !isfinite(right - left))
        return NPEXT_TOO_WIDE;
    const double *c = layer->coefficients + cell * layer->terms;
    double mean = 0;
    int huge = 0;
    for (size_t k = 0; k < layer->terms; k += 2) mean += c[k] * NPEXT_RECIPROCALS[k];
    for (size_t k = 0; k < layer->terms; k++) huge |= !(fabs(c[k]) < LARGEST_TERM);
    if (!(fabs(mean - 1) < MEAN_LEEWAY))
        return NPEXT_WRONG_MEAN;
    if (huge)
        return NPEXT_HUGE_TERM;
    if (isnan(rate))
        return NPEXT_NO_FLAW;
    int open_left = isinf(left) || left == anchor, open_right = isinf(right) || right == anchor;
    int endless = isinf(rate) || isinf(anchor) || (left < anchor && anchor < right) ||
                  (open_left && rate <= 0) || (open_right && rate >= 0);
    return endless ? NPEXT_ENDLESS_MASS : NPEXT_NO_FLAW;
}

enum npext_flaw npext_find_flaw(const npext_layer *layer) {
    enum npext_flaw worst = NPEXT_NO_FLAW;
    double mass = 0, error = 0;
    for (size_t cell = 0; cell < layer->count; cell++) {
        enum npext_flaw flaw = flaw_of_cell(layer, cell);
        worst = flaw > worst ? flaw : worst;
        mass += layer->masses[cell];
        error += layer->errors[cell];
    }
    return worst < NPEXT_BAD_MASS && !(isfinite(mass) && isfinite(error)) ? NPEXT_BAD_MASS : worst;
}
