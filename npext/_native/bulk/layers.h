/* How one draw becomes a normal, exponential or gamma variate, in the common case.

   Marsaglia and Tsang, "The Ziggurat Method for Generating Random Variables". Nearly every variate
   is decided by a table look-up and a comparison. */
#ifndef NPEXT_LAYERS_H
#define NPEXT_LAYERS_H

#include "numpy.h"
#include "vector/words.h"

/* A test that is closer than this is left to NumPy. It covers rounding, and MT19937's doubles, of
   which a word's top bits give only the first 27. */
#define DOUBT 0x1p-24

/* Where a draw keeps its layer and its magnitude. */
typedef struct {
    int layer_shift, layer_count, magnitude_shift, magnitude_bits;
} layout;

NPEXT_INLINE layout layout_of_word(int is_normal) {
    return is_normal ? (layout){0, 512, 9, 52} : (layout){3, 256, 11, 53};
}

NPEXT_INLINE layout layout_of_half(int is_normal) {
    return is_normal ? (layout){0, 512, 9, 23} : (layout){1, 256, 9, 23};
}

/* Returns -log of the density, which is 1 at 0. */
NPEXT_INLINE double depth_at(int is_normal, double x) { return is_normal ? x * x / 2 : x; }

/* Sets `x` to the word's variate, and returns whether the word alone decides it. */
NPEXT_INLINE int word_decides(int is_normal, uint64_t word, double *x) {
    const layout bits = layout_of_word(is_normal);
    const npext_layer_of_ziggurat *layer = npext_numpy.ziggurats[is_normal].layers +
                                           (word >> bits.layer_shift & (bits.layer_count - 1u));
    const uint64_t magnitude =
        word >> bits.magnitude_shift & (((uint64_t)1 << bits.magnitude_bits) - 1);
    *x = (double)(int64_t)magnitude * layer->width;
    return magnitude < layer->limit;
}

NPEXT_INLINE int half_decides(int is_normal, uint32_t half, float *x) {
    const layout bits = layout_of_half(is_normal);
    const npext_layer_of_floats *layer = npext_numpy.layers_of_floats[is_normal] +
                                         (half >> bits.layer_shift & (bits.layer_count - 1u));
    const uint32_t magnitude = half >> bits.magnitude_shift;
    *x = (float)(int32_t)magnitude * layer->width;
    return magnitude < layer->limit;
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

/* Beyond this shape, that room leaves too few variates sure to be accepted. */
#define LARGEST_GAMMA_SHAPE 1e12

NPEXT_INLINE gamma_constants gamma_constants_of(double shape) {
    const double d = shape - 1.0 / 3, slope = 1 / sqrt(9 * d);
    return (gamma_constants){d, slope, slope * slope * (1.0 / 12), 1 - DOUBT - d * 0x1p-46};
}

/* Sets `variate` from two words, and returns whether NumPy surely accepts it. */
NPEXT_INLINE int pair_decides_gamma(gamma_constants gamma, int fuses, const uint64_t *words,
                                    double *variate) {
    double x;
    const int is_normal = word_decides(1, words[0], &x);
    const double s = fuses ? fma(gamma.slope, x, 1) : 1 + gamma.slope * x;
    const double room = gamma.ceiling - npext_word_to_double(words[1]);
    const double need = gamma.steepness * (x * x) * (x * x);
    *variate = gamma.d * (s * s * s);
    return is_normal && room > need && room * s > need;
}

#endif
