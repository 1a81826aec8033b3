/* The primitives of lanes.h in AVX-512. */
#define LANES 8
typedef __m512i vector;
typedef __m512d reals;
#define X86(name) _mm512_##name
#define X86_WHOLE(name) _mm512_##name##_si512
#include "lanes_x86.h"

NPEXT_INLINE reals as_reals(vector words) { return _mm512_castsi512_pd(words); }
NPEXT_INLINE vector broadcast(uint64_t word) { return _mm512_set1_epi64((int64_t)word); }

NPEXT_INLINE vector to_doubles(vector words) {
    return as_words(times(_mm512_cvtepu64_pd(shift_right(words, 11)), broadcast_real(0x1p-53)));
}

NPEXT_INLINE vector is_less(reals a, reals b) {
    return _mm512_movm_epi64(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ));
}

NPEXT_INLINE vector is_at_most(reals a, reals b) {
    return _mm512_movm_epi64(_mm512_cmp_pd_mask(a, b, _CMP_LE_OQ));
}

NPEXT_INLINE vector is_nan(reals values) {
    return _mm512_movm_epi64(_mm512_cmp_pd_mask(values, values, _CMP_UNORD_Q));
}

NPEXT_INLINE reals reals_of(const double *values) {
    return _mm512_setr_pd(values[0], values[1], values[2], values[3], values[4], values[5],
                          values[6], values[7]);
}

NPEXT_INLINE void store_floats(float *to, reals values) {
    _mm256_storeu_ps(to, _mm512_cvtpd_ps(values));
}

NPEXT_INLINE void store_wholes(uint32_t *to, reals values, uint32_t mask) {
    const __m256i wholes = _mm512_cvttpd_epi32(values);
    _mm256_storeu_si256((__m256i *)to, _mm256_and_si256(wholes, _mm256_set1_epi32((int)mask)));
}

NPEXT_INLINE unsigned eight_signs(const vector *words) { return _mm512_movepi64_mask(words[0]); }

NPEXT_INLINE reals join_reals(__m256d first, __m256d second) {
    return _mm512_insertf64x4(_mm512_castpd256_pd512(first), second, 1);
}

NPEXT_INLINE void load_two_fields(const double *const *rows, size_t field, reals *out) {
    reals halves[2];
    for (int odd = 0; odd < 2; odd++)
        halves[odd] = join_reals(_mm256_loadu2_m128d(rows[odd + 2] + field, rows[odd] + field),
                                 _mm256_loadu2_m128d(rows[odd + 6] + field, rows[odd + 4] + field));
    out[0] = _mm512_unpacklo_pd(halves[0], halves[1]);
    out[1] = _mm512_unpackhi_pd(halves[0], halves[1]);
}

/* As load_two_fields, for four neighbouring fields. Only this width has it. */
NPEXT_INLINE void load_four_fields(const double *const *rows, size_t field, reals *out) {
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

NPEXT_INLINE vector multiply(vector a, vector b) { return _mm512_mullo_epi64(a, b); }

NPEXT_INLINE vector join_halves(vector low, vector high) {
    return _mm512_mask_shuffle_epi32(low, 0xAAAA, high, _MM_PERM_CCAA);
}

NPEXT_INLINE vector rotate_right(vector words, vector turns) {
    return _mm512_rorv_epi64(words, turns);
}

NPEXT_INLINE vector add_one_if_less(vector sum, vector a, vector b) {
    return _mm512_mask_add_epi64(sum, _mm512_cmplt_epu64_mask(a, b), sum, broadcast(1));
}

NPEXT_INLINE void store_quarters(uint64_t *to, size_t stride, vector words) {
    _mm_storeu_si128((__m128i *)to, _mm512_castsi512_si128(words));
    _mm_storeu_si128((__m128i *)(to + stride), _mm512_extracti32x4_epi32(words, 1));
    _mm_storeu_si128((__m128i *)(to + 2 * stride), _mm512_extracti32x4_epi32(words, 2));
    _mm_storeu_si128((__m128i *)(to + 3 * stride), _mm512_extracti32x4_epi32(words, 3));
}

NPEXT_INLINE void store_pairs(uint64_t *to, size_t stride, vector first, vector second) {
    store_quarters(to, 2 * stride, _mm512_unpacklo_epi64(first, second));
    store_quarters(to + stride, 2 * stride, _mm512_unpackhi_epi64(first, second));
}
