/* What the kernels use of the installed NumPy: its exported functions, and its tables as measured
   through them. Python fills in each part before the first kernel that needs it runs. */
#ifndef NPEXT_NUMPY_H
#define NPEXT_NUMPY_H

#include <math.h>

#include "source.h"

/* cffi: begin */
/* A word picks a layer and holds a magnitude. Below `limit`, the variate is magnitude * width. */
typedef struct {
    double width;
    uint64_t limit;
} npext_layer_of_ziggurat;

typedef struct {
    npext_layer_of_ziggurat layers[512]; /* for the normal, 256 of each sign */
    /* For each layer, -log of the density at its foot, and how much higher its top is, as a share.
       The base layer, which holds the tail, has NaN. */
    double depths[256], rises[256];
} npext_ziggurat;

/* The same for float32 variates, which take half a word. */
typedef struct {
    float width;
    uint32_t limit;
} npext_layer_of_floats;

typedef struct {
    /* Each is NumPy's function of this name after "random_". */
    double (*standard_normal)(npext_bitgen *);
    double (*standard_exponential)(npext_bitgen *);
    double (*standard_gamma)(npext_bitgen *, double shape);
    float (*standard_normal_f)(npext_bitgen *);
    float (*standard_exponential_f)(npext_bitgen *);
    float (*standard_gamma_f)(npext_bitgen *, float shape);
    int64_t (*poisson)(npext_bitgen *, double mean);
    int64_t (*binomial)(npext_bitgen *, double p, int64_t n, void *cache);
    void (*multinomial)(npext_bitgen *, int64_t n, int64_t *out, const double *p, ptrdiff_t length,
                        void *cache);
    void (*bounded_uint64_fill)(npext_bitgen *, uint64_t low, uint64_t most, ptrdiff_t count,
                                _Bool masked, void *out);
    void (*bounded_uint32_fill)(npext_bitgen *, uint32_t low, uint32_t most, ptrdiff_t count,
                                _Bool masked, void *out);
    void (*bounded_uint16_fill)(npext_bitgen *, uint16_t low, uint16_t most, ptrdiff_t count,
                                _Bool masked, void *out);
    void (*bounded_uint8_fill)(npext_bitgen *, uint8_t low, uint8_t most, ptrdiff_t count,
                               _Bool masked, void *out);
    void (*bounded_bool_fill)(npext_bitgen *, uint8_t low, uint8_t most, ptrdiff_t count,
                              _Bool masked, void *out);

    /* Whether NumPy's compiler made a * b + c one operation, as Apple's does on ARM. */
    int fuses;
    npext_ziggurat ziggurats[2]; /* of the exponential, then of the normal */
    npext_layer_of_floats layers_of_floats[2][512];
} npext_numpy_parts;

extern npext_numpy_parts npext_numpy;

/* Each finds a table by feeding NumPy's function chosen draws. Any more come from `spare`. */
void npext_measure_ziggurat(int is_normal, npext_source *spare);
void npext_measure_floats(int is_normal, npext_source *spare);
/* cffi: end */

/* Room for the constants that NumPy's binomial keeps between draws. Zeros mean that it has none. */
typedef struct {
    double room[32];
} npext_binomial_cache;

/* a * b + c, rounded as NumPy rounds it. */
static inline double npext_multiply_and_add(double a, double b, double c) {
    return npext_numpy.fuses ? fma(a, b, c) : a * b + c;
}

#endif
