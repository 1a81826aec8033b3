/* What the scalar and the vector loops over a block of words share. */
#ifndef NPEXT_RUNS_H
#define NPEXT_RUNS_H

#include "vector/words.h"
#include "ziggurat.h"

/* Where a word keeps its layer and its magnitude. */
typedef struct {
    int layer_shift, layer_count, magnitude_shift, magnitude_bits;
} layout;

NPEXT_INLINE layout layout_of(int is_normal) {
    return is_normal ? (layout){0, 512, 9, 52} : (layout){3, 256, 11, 53};
}

/* Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables": with d = shape - 1/3,
   a normal x and s = 1 + x / sqrt(9 d), the variate is d s^3 if a uniform u has
   log u < x^2 / 2 + d (1 - s^3 + 3 log s). The series of the logarithm shows that the right side
   is at least -x^4 / (108 d min(s, 1)), and log u <= u - 1. That settles nearly every acceptance
   with no logarithm. */
typedef struct {
    double d, slope, steepness;
    /* Just below 1, to leave room for the rounding in NumPy's test. */
    double ceiling;
} gamma_constants;

#if NPEXT_HAS_AVX2
/* Each maps words four variates at a time, and returns how many variates were decided before the
   first that was not. It may write beyond those, but not beyond `count`. */
size_t npext_normal_run_avx2(const npext_layer_of_ziggurat *layers, const uint64_t *words,
                             size_t count, double *out);
size_t npext_exponential_run_avx2(const npext_layer_of_ziggurat *layers, const uint64_t *words,
                                  size_t count, double *out);
size_t npext_gamma_run_avx2(const npext_layer_of_ziggurat *layers, const gamma_constants *gamma,
                            const uint64_t *words, size_t count, double *out);
#endif

#endif
