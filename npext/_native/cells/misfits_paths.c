#include "misfits.h"

#include <math.h>

#include "vector/paths.h"

/* Points that are evaluated together, in loops of fixed length that the compiler vectorises. */
enum { RUN = 32 };

typedef struct {
    const npext_layer *layer;
    const double *allowed, *x, *density;
    double relative, factor;
    int64_t *misfits;
    size_t count, room, found;
} task;

static inline void note(task *work, size_t i) {
    if (work->found < work->room)
        work->misfits[work->found] = (int64_t)i;
    work->found++;
}

/* Checks the points from `first` up to `stop`, all in one polynomial cell. */
NPEXT_INLINE void check_polynomial(task *work, size_t cell, size_t first, size_t stop) {
    const npext_layer *layer = work->layer;
    const double *c = layer->coefficients + cell * layer->terms;
    double left = layer->edges[cell], width = layer->edges[cell + 1] - left;
    double scale = 2 / width, height = layer->masses[cell] / width;
    double limit = work->allowed[cell], factor = work->factor;
    for (size_t i = first; i < stop; i += RUN) {
        size_t run = stop - i < RUN ? stop - i : RUN;
        const double *x = work->x + i, *density = work->density + i;
        double y[RUN], miss[RUN], padded[RUN];
        if (run < RUN) {
            for (size_t k = 0; k < RUN; k++) padded[k] = x[k < run ? k : 0];
            x = padded;
        }
        for (size_t k = 0; k < RUN; k++) {
            y[k] = (x[k] - left) * scale - 1;
            miss[k] = c[layer->terms - 1];
        }
        for (size_t term = layer->terms - 1; term-- > 0;)
            for (size_t k = 0; k < RUN; k++) miss[k] = miss[k] * y[k] + c[term];
        int64_t misses = 0;
        for (size_t k = 0; k < run; k++) miss[k] = fabs(factor * density[k] - miss[k] * height);
        for (size_t k = 0; k < run; k++) misses += !(miss[k] <= limit);
        for (size_t k = 0; misses && k < run; k++)
            if (!(miss[k] <= limit))
                note(work, i + k);
    }
}

/* The same for an exponential or empty cell. Each run goes on from its first point by the rate. */
static void check_exponential(task *work, size_t cell, size_t first, size_t stop) {
    const npext_layer *layer = work->layer;
    const double *x = work->x;
    double rate = layer->rates[cell], anchor = layer->anchors[cell];
    double power = (x[first] > anchor ? rate : -rate) - 1, start = 0, level = 0;
    double share = isnan(anchor) ? 0 : work->relative;
    for (size_t i = first; i < stop; i++) {
        double fitted = 0;
        if (layer->masses[cell] > 0) {
            if ((i - first) % RUN == 0) {
                start = x[i];
                npext_evaluate(layer, 1, NPEXT_LOG_DENSITY, &start, &level, 1);
            }
            fitted = exp(level + (isnan(anchor) ? rate * (x[i] - start)
                                                : power * log((x[i] - anchor) / (start - anchor))));
        }
        if (!(fabs(work->factor * work->density[i] - fitted) - share * fitted <= work->allowed[cell]))
            note(work, i);
    }
}

/* Returns the first index from `i` on whose point is not below `edge`. */
static inline size_t reach(const task *work, size_t i, double edge) {
    while (i + RUN <= work->count && work->x[i + RUN - 1] < edge) i += RUN;
    while (i < work->count && work->x[i] < edge) i++;
    return i;
}

static void find_misfits(task *work) {
    const npext_layer *layer = work->layer;
    size_t i = 0;
    for (size_t inside = reach(work, 0, layer->edges[0]); i < inside; i++) note(work, i);
    for (size_t cell = 0; cell < layer->count && i < work->count; cell++) {
        size_t stop = reach(work, i, layer->edges[cell + 1]);
        if (layer->masses[cell] > 0 && isnan(layer->rates[cell]))
            check_polynomial(work, cell, i, stop);
        else
            check_exponential(work, cell, i, stop);
        i = stop;
    }
    for (; i < work->count; i++) note(work, i);
}

NPEXT_ON_EACH_PATH_RETURNING(size_t, npext_find_misfits,
                             (const npext_layer *layer, const double *allowed, double relative,
                              const double *x, const double *density, double factor, size_t count,
                              int64_t *misfits, size_t room),
                             (layer, allowed, relative, x, density, factor, count, misfits, room)) {
    task work = {layer, allowed, x, density, relative, factor, misfits, count, room, 0};
    find_misfits(&work);
    return work.found;
}
