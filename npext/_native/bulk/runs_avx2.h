/* Words mapped to variates four at a time, for the builds of ziggurat_paths.c that have AVX2.

   Each run returns how many variates were decided before the first that was not. It may write
   beyond those, but not beyond `count`. */
#ifndef NPEXT_RUNS_AVX2_H
#define NPEXT_RUNS_AVX2_H

#include "layers.h"
#include "vector/paths.h"

/* Two plain loads are faster than a gather. */
NPEXT_INLINE __m256d two_layers(const npext_layer_of_ziggurat *layers, int is_normal,
                                uint64_t first, uint64_t second) {
    const layout bits = layout_of_word(is_normal);
    const uint64_t mask = (uint64_t)(bits.layer_count - 1);
    const __m128d low = _mm_loadu_pd(&layers[first >> bits.layer_shift & mask].width);
    const __m128d high = _mm_loadu_pd(&layers[second >> bits.layer_shift & mask].width);
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(low), high, 1);
}

/* AVX2 converts no 64-bit integer, but one below 2^52 is the fraction of a double. */
NPEXT_INLINE __m256d to_doubles(__m256i small) {
    const __m256d offset = _mm256_set1_pd(0x1p52);
    return _mm256_sub_pd(_mm256_or_pd(_mm256_castsi256_pd(small), offset), offset);
}

/* Sets `x` to the variates of four words, which stand at every `stride` of `words` and are also in
   `vector`. Returns all ones where the word alone decides its variate. */
NPEXT_INLINE __m256d decide(const npext_layer_of_ziggurat *layers, int is_normal,
                            const uint64_t *words, size_t stride, __m256i vector, __m256d *x) {
    const __m256d even = two_layers(layers, is_normal, words[0], words[2 * stride]);
    const __m256d odd = two_layers(layers, is_normal, words[stride], words[3 * stride]);
    const __m256i low_52 = _mm256_set1_epi64x(((int64_t)1 << 52) - 1);
    __m256i magnitude = _mm256_srli_epi64(vector, layout_of_word(is_normal).magnitude_shift);
    __m256d value = to_doubles(_mm256_and_si256(magnitude, low_52));
    if (is_normal) {
        magnitude = _mm256_and_si256(magnitude, low_52);
    } else { /* The 53rd bit is the word's sign. */
        const __m256d top = _mm256_castsi256_pd(_mm256_cmpgt_epi64(_mm256_setzero_si256(), vector));
        value = _mm256_add_pd(value, _mm256_and_pd(top, _mm256_set1_pd(0x1p52)));
    }
    *x = _mm256_mul_pd(value, _mm256_unpacklo_pd(even, odd));
    const __m256i limits = _mm256_castpd_si256(_mm256_unpackhi_pd(even, odd));
    return _mm256_castsi256_pd(_mm256_cmpgt_epi64(limits, magnitude));
}

NPEXT_INLINE size_t ziggurat_run_avx2(int is_normal, const uint64_t *words, size_t count,
                                      double *out) {
    const npext_layer_of_ziggurat *layers = npext_numpy.ziggurats[is_normal].layers;
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        __m256d x;
        const __m256i vector = _mm256_loadu_si256((const __m256i *)(words + i));
        const int decided = _mm256_movemask_pd(decide(layers, is_normal, words + i, 1, vector, &x));
        _mm256_storeu_pd(out + i, x);
        if (decided != 15) return i + (size_t)npext_trailing_zeros(~(uint64_t)decided);
    }
    return i;
}

NPEXT_INLINE size_t gamma_run_avx2(const gamma_constants *gamma, const uint64_t *words,
                                   size_t count, double *out) {
    const npext_layer_of_ziggurat *layers = npext_numpy.ziggurats[1].layers;
    const __m256d one = _mm256_set1_pd(1), zero = _mm256_setzero_pd();
    const __m256d d = _mm256_set1_pd(gamma->d), slope = _mm256_set1_pd(gamma->slope);
    const __m256d steepness = _mm256_set1_pd(gamma->steepness);
    const __m256d ceiling = _mm256_set1_pd(gamma->ceiling + 1);
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        const __m128i *pairs = (const __m128i *)(words + 2 * i);
        const __m256i even = _mm256_loadu2_m128i(pairs + 2, pairs);
        const __m256i odd = _mm256_loadu2_m128i(pairs + 3, pairs + 1);
        __m256d x;
        __m256d sure = decide(layers, 1, words + 2 * i, 2, _mm256_unpacklo_epi64(even, odd), &x);
        /* 1 + u lacks the last bit of u, which the ceiling allows for. */
        const __m256i fraction = _mm256_srli_epi64(_mm256_unpackhi_epi64(even, odd), 12);
        const __m256d shifted = _mm256_or_pd(_mm256_castsi256_pd(fraction), one);
        const __m256d room = _mm256_sub_pd(ceiling, shifted);
        const __m256d s = _mm256_add_pd(one, _mm256_mul_pd(slope, x)), square = _mm256_mul_pd(x, x);
        const __m256d need = _mm256_mul_pd(_mm256_mul_pd(steepness, square), square);
        const __m256d have = _mm256_mul_pd(room, _mm256_min_pd(s, one));
        sure = _mm256_and_pd(sure, _mm256_cmp_pd(s, zero, _CMP_GT_OQ));
        sure = _mm256_and_pd(sure, _mm256_cmp_pd(have, need, _CMP_GT_OQ));
        _mm256_storeu_pd(out + i, _mm256_mul_pd(d, _mm256_mul_pd(_mm256_mul_pd(s, s), s)));
        const int decided = _mm256_movemask_pd(sure);
        if (decided != 15) return i + (size_t)npext_trailing_zeros(~(uint64_t)decided);
    }
    return i;
}

#endif
