#include "misfits.h"

#include <math.h>
#include <string.h>

/* Points that are evaluated together, in loops of fixed length that the compiler vectorises. */
enum { RUN = 32 };

static inline void polynomial_run(const npext_layer *layer, size_t cell, const double *x,
                                  size_t count, double *restrict out) {
    const double *c = layer->coefficients + cell * layer->terms;
    double left = layer->edges[cell], width = layer->edges[cell + 1] - left;
    double y[RUN], value[RUN], scale = 2 / width, height = layer->masses[cell] / width;
    double padded[RUN];
    if (count < RUN) {
        for (size_t i = 0; i < RUN; i++) padded[i] = x[i < count ? i : 0];
        x = padded;
    }
    for (size_t i = 0; i < RUN; i++) {
        y[i] = (x[i] - left) * scale - 1;
        value[i] = 0;
    }
    for (size_t k = layer->terms; k-- > 0;)
        for (size_t i = 0; i < RUN; i++) value[i] = value[i] * y[i] + c[k];
    for (size_t i = 0; i < RUN; i++) out[i] = value[i] * height;
}

/* Reads the first point in full, and goes on from it by the cell's rate. */
static void exponential_run(const npext_layer *layer, size_t cell, const double *x, size_t count,
                            double *out) {
    double rate = layer->rates[cell], anchor = layer->anchors[cell], first;
    double power = (x[0] > anchor ? rate : -rate) - 1;
    npext_evaluate(layer, 1, NPEXT_LOG_DENSITY, x, &first, 1);
    for (size_t i = 0; i < count; i++)
        out[i] = exp(first + (isnan(anchor) ? rate * (x[i] - x[0])
                                            : power * log((x[i] - anchor) / (x[0] - anchor))));
}

static inline size_t find_misfits(const npext_layer *layer, const double *allowed, double relative,
                                  const double *x, const double *density, double factor,
                                  size_t count, int64_t *misfits) {
    size_t found = 0, i = 0;
    for (; i < count && x[i] < layer->edges[0]; i++) misfits[found++] = (int64_t)i;
    for (size_t cell = 0; cell < layer->count; cell++) {
        double right = layer->edges[cell + 1], fitted[RUN];
        double share = isnan(layer->anchors[cell]) ? 0 : relative, limit = allowed[cell];
        while (i < count && x[i] < right) {
            size_t run = count - i < RUN ? count - i : RUN;
            while (!(x[i + run - 1] < right)) run--;
            if (!(layer->masses[cell] > 0))
                memset(fitted, 0, sizeof fitted);
            else if (isnan(layer->rates[cell]))
                polynomial_run(layer, cell, x + i, run, fitted);
            else
                exponential_run(layer, cell, x + i, run, fitted);
            int64_t missed[RUN], any = 0;
            for (size_t k = 0; k < run; k++)
                any |= missed[k] =
                    !(fabs(factor * density[i + k] - fitted[k]) - share * fitted[k] <= limit);
            for (size_t k = 0; any && k < run; k++)
                if (missed[k])
                    misfits[found++] = (int64_t)(i + k);
            i += run;
        }
    }
    for (; i < count; i++) misfits[found++] = (int64_t)i;
    return found;
}

#if NPEXT_HAS_AVX2
NPEXT_TARGET_AVX2 __attribute__((flatten)) static size_t
find_misfits_avx2(const npext_layer *layer, const double *allowed, double relative, const double *x,
                  const double *density, double factor, size_t count, int64_t *misfits) {
    return find_misfits(layer, allowed, relative, x, density, factor, count, misfits);
}
#endif

size_t npext_find_misfits(const npext_layer *layer, const double *allowed, double relative,
                          const double *x, const double *density, double factor, size_t count,
                          int64_t *misfits) {
#if NPEXT_HAS_AVX2
    if (npext_avx2_enabled())
        return find_misfits_avx2(layer, allowed, relative, x, density, factor, count, misfits);
#endif
    return find_misfits(layer, allowed, relative, x, density, factor, count, misfits);
}
