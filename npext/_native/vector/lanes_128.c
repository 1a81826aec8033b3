/* The 128-bit path: NEON on ARM, and SSE2 on x86-64. lanes_avx2.c explains the primitives. */
#include "lanes.h"

#if NPEXT_HAS_VECTOR128
#define KERNELS npext_lanes_128
#define LANES 2
#define TARGET
#include "lanes_types.h"

#if defined(__aarch64__)
#include <arm_neon.h>

PRIMITIVE vector to_doubles(vector words) {
    return (vector)vcvtq_n_f64_u64((uint64x2_t)(words >> 11), 53);
}

PRIMITIVE vector multiply_halves(vector a, vector b) {
    return (vector)vmull_u32(vmovn_u64((uint64x2_t)a), vmovn_u64((uint64x2_t)b));
}

PRIMITIVE reals larger(reals a, reals b) { return choose((vector)(a > b), a, b); }

PRIMITIVE reals smaller(reals a, reals b) { return choose((vector)(a < b), a, b); }

PRIMITIVE void store_wholes(uint32_t *to, reals values, uint32_t mask) {
    vst1_u32(to, vand_u32(vmovn_u64(vcvtq_u64_f64((float64x2_t)values)), vdup_n_u32(mask)));
}

PRIMITIVE unsigned eight_signs(const vector *words) {
    const uint32x4_t first = vuzp2q_u32((uint32x4_t)words[0], (uint32x4_t)words[1]);
    const uint32x4_t second = vuzp2q_u32((uint32x4_t)words[2], (uint32x4_t)words[3]);
    const uint16x8_t tops = vuzp2q_u16((uint16x8_t)first, (uint16x8_t)second);
    return vaddvq_u16(vshlq_u16(vshrq_n_u16(tops, 15), (int16x8_t){0, 1, 2, 3, 4, 5, 6, 7}));
}

PRIMITIVE void load_two_fields(const double *const *rows, size_t field, reals *out) {
    const float64x2_t first = vld1q_f64(rows[0] + field), second = vld1q_f64(rows[1] + field);
    out[0] = (reals)vzip1q_f64(first, second);
    out[1] = (reals)vzip2q_f64(first, second);
}
#else
#include <emmintrin.h>

PRIMITIVE vector to_doubles(vector words) { return to_doubles_by_bits(words); }

PRIMITIVE vector multiply_halves(vector a, vector b) {
    return (vector)_mm_mul_epu32((__m128i)a, (__m128i)b);
}

PRIMITIVE reals larger(reals a, reals b) { return _mm_max_pd(a, b); }

PRIMITIVE reals smaller(reals a, reals b) { return _mm_min_pd(a, b); }

PRIMITIVE void store_wholes(uint32_t *to, reals values, uint32_t mask) {
    _mm_storel_epi64((__m128i *)to, _mm_cvttpd_epi32(values) & _mm_set1_epi32((int)mask));
}

PRIMITIVE unsigned eight_signs(const vector *words) {
    enum { HIGH_HALVES = _MM_SHUFFLE(3, 1, 3, 1) };
    const __m128 first = _mm_shuffle_ps((__m128)words[0], (__m128)words[1], HIGH_HALVES);
    const __m128 second = _mm_shuffle_ps((__m128)words[2], (__m128)words[3], HIGH_HALVES);
    return (unsigned)(_mm_movemask_ps(first) | _mm_movemask_ps(second) << 4);
}

PRIMITIVE void load_two_fields(const double *const *rows, size_t field, reals *out) {
    for (int k = 0; k < 2; k++)
        out[k] = _mm_loadh_pd(_mm_load_sd(rows[0] + field + k), rows[1] + field + k);
}
#endif

#include "lanes_kernels.h"
#endif
