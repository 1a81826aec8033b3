#include "lanes.h"

#if NPEXT_HAS_AVX2
#include <immintrin.h>

#define KERNELS npext_lanes_avx2
#define LANES 4
#define TARGET NPEXT_TARGET_AVX2
#include "lanes_types.h"

/* npext_word_to_double. */
PRIMITIVE vector to_doubles(vector words) { return to_doubles_by_bits(words); }

/* Exactly a > b ? a : b, and a < b ? a : b. */
PRIMITIVE reals larger(reals a, reals b) { return _mm256_max_pd(a, b); }

PRIMITIVE reals smaller(reals a, reals b) { return _mm256_min_pd(a, b); }

/* Writes the whole part of each value under a mask. Outside [0, 2^31), any bits may be masked. */
PRIMITIVE void store_wholes(uint32_t *to, reals values, uint32_t mask) {
    _mm_storeu_si128((__m128i *)to, _mm256_cvttpd_epi32(values) & _mm_set1_epi32((int)mask));
}

/* The top bits of eight words, the first word's lowest. */
PRIMITIVE unsigned eight_signs(const vector *words) {
    const int first = _mm256_movemask_pd((reals)words[0]);
    return (unsigned)(first | _mm256_movemask_pd((reals)words[1]) << 4);
}

/* Loads row[field] and row[field + 1] for a row in each lane. */
PRIMITIVE void load_two_fields(const double *const *rows, size_t field, reals *out) {
    const reals even = _mm256_loadu2_m128d(rows[2] + field, rows[0] + field);
    const reals odd = _mm256_loadu2_m128d(rows[3] + field, rows[1] + field);
    out[0] = _mm256_unpacklo_pd(even, odd);
    out[1] = _mm256_unpackhi_pd(even, odd);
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
