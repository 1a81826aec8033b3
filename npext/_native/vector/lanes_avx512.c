/* The primitives are those that lanes_avx2.c explains. */
#include "lanes.h"

#if NPEXT_HAS_AVX2
#include <immintrin.h>

#define KERNELS npext_lanes_avx512
#define LANES 8
#define TARGET NPEXT_TARGET_AVX512
#define PRIMITIVE TARGET NPEXT_INLINE

typedef uint64_t vector __attribute__((vector_size(8 * LANES)));

PRIMITIVE vector to_doubles(vector words) {
    return (vector)(_mm512_cvtepu64_pd((__m512i)(words >> 11)) * 0x1p-53);
}

PRIMITIVE vector multiply_halves(vector a, vector b) {
    return (vector)_mm512_mul_epu32((__m512i)a, (__m512i)b);
}

PRIMITIVE vector join_halves(vector low, vector high) {
    return (vector)_mm512_mask_shuffle_epi32((__m512i)low, 0xAAAA, (__m512i)high, _MM_PERM_CCAA);
}

PRIMITIVE vector rotate_right(vector words, vector turns) {
    return (vector)_mm512_rorv_epi64((__m512i)words, (__m512i)turns);
}

PRIMITIVE vector add_one_if_less(vector sum, vector a, vector b) {
    __mmask8 less = _mm512_cmplt_epu64_mask((__m512i)a, (__m512i)b);
    return (vector)_mm512_mask_add_epi64((__m512i)sum, less, (__m512i)sum, _mm512_set1_epi64(1));
}

PRIMITIVE void store_quarters(uint64_t *to, size_t stride, __m512i words) {
    _mm_storeu_si128((__m128i *)to, _mm512_castsi512_si128(words));
    _mm_storeu_si128((__m128i *)(to + stride), _mm512_extracti32x4_epi32(words, 1));
    _mm_storeu_si128((__m128i *)(to + 2 * stride), _mm512_extracti32x4_epi32(words, 2));
    _mm_storeu_si128((__m128i *)(to + 3 * stride), _mm512_extracti32x4_epi32(words, 3));
}

PRIMITIVE void store_pairs(uint64_t *to, size_t stride, vector first, vector second) {
    store_quarters(to, 2 * stride, _mm512_unpacklo_epi64((__m512i)first, (__m512i)second));
    store_quarters(to + stride, 2 * stride, _mm512_unpackhi_epi64((__m512i)first, (__m512i)second));
}

#include "lanes_kernels.h"
#endif
