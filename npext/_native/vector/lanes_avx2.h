/* The primitives of lanes.h in AVX2. */
#define LANES 4
typedef __m256i vector;
typedef __m256d reals;
#define X86(name) _mm256_##name
#define X86_WHOLE(name) _mm256_##name##_si256
#include "lanes_x86.h"

NPEXT_INLINE reals as_reals(vector words) { return _mm256_castsi256_pd(words); }
NPEXT_INLINE vector broadcast(uint64_t word) { return _mm256_set1_epi64x((int64_t)word); }

/* All ones in each lane where the comparison holds. Only is_nan holds for NaN. */
NPEXT_INLINE vector is_less(reals a, reals b) { return as_words(_mm256_cmp_pd(a, b, _CMP_LT_OQ)); }

NPEXT_INLINE vector is_at_most(reals a, reals b) {
    return as_words(_mm256_cmp_pd(a, b, _CMP_LE_OQ));
}

NPEXT_INLINE vector is_nan(reals values) {
    return as_words(_mm256_cmp_pd(values, values, _CMP_UNORD_Q));
}

/* As load_reals, for values that were just computed one by one. A wide load would wait for their
   stores to finish. */
NPEXT_INLINE reals reals_of(const double *values) {
    return _mm256_setr_pd(values[0], values[1], values[2], values[3]);
}

NPEXT_INLINE void store_floats(float *to, reals values) {
    _mm_storeu_ps(to, _mm256_cvtpd_ps(values));
}

/* Writes the whole part of each value under a mask. Outside [0, 2^31), any bits may be masked. */
NPEXT_INLINE void store_wholes(uint32_t *to, reals values, uint32_t mask) {
    const __m128i wholes = _mm256_cvttpd_epi32(values);
    _mm_storeu_si128((__m128i *)to, _mm_and_si128(wholes, _mm_set1_epi32((int)mask)));
}

/* The top bits of eight words, the first word's lowest. */
NPEXT_INLINE unsigned eight_signs(const vector *words) {
    const int first = _mm256_movemask_pd(as_reals(words[0]));
    return (unsigned)(first | _mm256_movemask_pd(as_reals(words[1])) << 4);
}

/* Loads row[field] and row[field + 1] for a row in each lane. */
NPEXT_INLINE void load_two_fields(const double *const *rows, size_t field, reals *out) {
    const reals even = _mm256_loadu2_m128d(rows[2] + field, rows[0] + field);
    const reals odd = _mm256_loadu2_m128d(rows[3] + field, rows[1] + field);
    out[0] = _mm256_unpacklo_pd(even, odd);
    out[1] = _mm256_unpackhi_pd(even, odd);
}

/* The rest serve the generators that multiply 64-bit words. Neither SSE2 nor NEON does that, and
   two lanes do not make up for it, so only AVX2 and AVX-512 have them. */

/* The products modulo 2^64. */
NPEXT_INLINE vector multiply(vector a, vector b) {
    const vector crossed =
        add(multiply_halves(shift_right(a, 32), b), multiply_halves(a, shift_right(b, 32)));
    return add(multiply_halves(a, b), shift_left(crossed, 32));
}

/* The low 32 bits of `low`, under the low 32 bits of `high`. */
NPEXT_INLINE vector join_halves(vector low, vector high) {
    return _mm256_blend_epi32(low, shift_left(high, 32), 0xAA);
}

/* A shift by 64 gives 0 here, so a turn of 0 needs no care. */
NPEXT_INLINE vector rotate_right(vector words, vector turns) {
    return bit_or(_mm256_srlv_epi64(words, turns),
                  _mm256_sllv_epi64(words, subtract(broadcast(64), turns)));
}

/* AVX2 compares only signed words. Flipping the top bits gives the order of unsigned ones. */
NPEXT_INLINE vector add_one_if_less(vector sum, vector a, vector b) {
    const vector top = broadcast((uint64_t)1 << 63);
    return subtract(sum, _mm256_cmpgt_epi64(bit_xor(b, top), bit_xor(a, top)));
}

/* Writes lane i of `first`, then of `second`, at to + i * stride. */
NPEXT_INLINE void store_pairs(uint64_t *to, size_t stride, vector first, vector second) {
    const vector even = _mm256_unpacklo_epi64(first, second);
    const vector odd = _mm256_unpackhi_epi64(first, second);
    _mm_storeu_si128((__m128i *)to, _mm256_castsi256_si128(even));
    _mm_storeu_si128((__m128i *)(to + stride), _mm256_castsi256_si128(odd));
    _mm_storeu_si128((__m128i *)(to + 2 * stride), _mm256_extracti128_si256(even, 1));
    _mm_storeu_si128((__m128i *)(to + 3 * stride), _mm256_extracti128_si256(odd, 1));
}
