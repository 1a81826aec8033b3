#include "lanes.h"

#if NPEXT_HAS_AVX2
#include <immintrin.h>

#define KERNELS npext_lanes_avx2
#define LANES 4
#define TARGET NPEXT_TARGET_AVX2
#define PRIMITIVE TARGET NPEXT_INLINE

typedef uint64_t vector __attribute__((vector_size(8 * LANES)));

/* Exactly npext_word_to_double, without the integer conversion that AVX2 lacks. The top 52 bits
   make a double in [1, 2), and the 53rd decides whether 1 or the double just below it,
   1 - 2^-53, is taken away. */
PRIMITIVE vector to_doubles(vector words) {
    const uint64_t one = 0x3FF0000000000000;
    return (vector)((__m256d)(one | words >> 12) - (__m256d)(one - (words >> 11 & 1)));
}

/* The whole products of the low 32 bits. */
PRIMITIVE vector multiply_halves(vector a, vector b) {
    return (vector)_mm256_mul_epu32((__m256i)a, (__m256i)b);
}

/* The low 32 bits of `low`, under the low 32 bits of `high`. */
PRIMITIVE vector join_halves(vector low, vector high) {
    return (vector)_mm256_blend_epi32((__m256i)low, (__m256i)(high << 32), 0xAA);
}

/* A shift by 64 gives 0 here, so a turn of 0 needs no care. */
PRIMITIVE vector rotate_right(vector words, vector turns) {
    return (vector)_mm256_srlv_epi64((__m256i)words, (__m256i)turns) |
           (vector)_mm256_sllv_epi64((__m256i)words, (__m256i)(64 - turns));
}

PRIMITIVE vector add_one_if_less(vector sum, vector a, vector b) { return sum - (vector)(a < b); }

/* Writes lane i of `first`, then of `second`, at to + i * stride. */
PRIMITIVE void store_pairs(uint64_t *to, size_t stride, vector first, vector second) {
    __m256i even = _mm256_unpacklo_epi64((__m256i)first, (__m256i)second);
    __m256i odd = _mm256_unpackhi_epi64((__m256i)first, (__m256i)second);
    _mm_storeu_si128((__m128i *)to, _mm256_castsi256_si128(even));
    _mm_storeu_si128((__m128i *)(to + stride), _mm256_castsi256_si128(odd));
    _mm_storeu_si128((__m128i *)(to + 2 * stride), _mm256_extracti128_si256(even, 1));
    _mm_storeu_si128((__m128i *)(to + 3 * stride), _mm256_extracti128_si256(odd, 1));
}

#include "lanes_kernels.h"
#endif
