/* The primitives are those that lanes_avx2.c explains. */
#include "lanes.h"

#if NPEXT_HAS_AVX2
#include <immintrin.h>

#define KERNELS npext_lanes_avx512
#define LANES 8
#define TARGET NPEXT_TARGET_AVX512
#include "lanes_types.h"

PRIMITIVE vector to_doubles(vector words) {
    return (vector)(_mm512_cvtepu64_pd((__m512i)(words >> 11)) * 0x1p-53);
}

PRIMITIVE reals larger(reals a, reals b) { return _mm512_max_pd(a, b); }

PRIMITIVE reals smaller(reals a, reals b) { return _mm512_min_pd(a, b); }

PRIMITIVE void store_wholes(uint32_t *to, reals values, uint32_t mask) {
    _mm256_storeu_si256((__m256i *)to, _mm512_cvttpd_epi32(values) & _mm256_set1_epi32((int)mask));
}

PRIMITIVE unsigned eight_signs(const vector *words) {
    return _mm512_movepi64_mask((__m512i)words[0]);
}

PRIMITIVE reals join_reals(__m256d first, __m256d second) {
    return _mm512_insertf64x4(_mm512_castpd256_pd512(first), second, 1);
}

PRIMITIVE void load_two_fields(const double *const *rows, size_t field, reals *out) {
    reals halves[2];
    for (int odd = 0; odd < 2; odd++)
        halves[odd] = join_reals(_mm256_loadu2_m128d(rows[odd + 2] + field, rows[odd] + field),
                                 _mm256_loadu2_m128d(rows[odd + 6] + field, rows[odd + 4] + field));
    out[0] = _mm512_unpacklo_pd(halves[0], halves[1]);
    out[1] = _mm512_unpackhi_pd(halves[0], halves[1]);
}

/* As load_two_fields, for four neighbouring fields. Only this width has it. */
PRIMITIVE void load_four_fields(const double *const *rows, size_t field, reals *out) {
    reals two_rows[4];
    for (int k = 0; k < 4; k++) {
        const int low = k + (k & 2); /* rows 0 and 2, 1 and 3, 4 and 6, 5 and 7 */
        two_rows[k] =
            join_reals(_mm256_loadu_pd(rows[low] + field), _mm256_loadu_pd(rows[low + 2] + field));
    }
    const reals even_low = _mm512_unpacklo_pd(two_rows[0], two_rows[1]);
    const reals even_high = _mm512_unpacklo_pd(two_rows[2], two_rows[3]);
    const reals odd_low = _mm512_unpackhi_pd(two_rows[0], two_rows[1]);
    const reals odd_high = _mm512_unpackhi_pd(two_rows[2], two_rows[3]);
    out[0] = _mm512_shuffle_f64x2(even_low, even_high, 0x88);
    out[1] = _mm512_shuffle_f64x2(odd_low, odd_high, 0x88);
    out[2] = _mm512_shuffle_f64x2(even_low, even_high, 0xDD);
    out[3] = _mm512_shuffle_f64x2(odd_low, odd_high, 0xDD);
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
