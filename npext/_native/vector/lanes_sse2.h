/* The primitives of lanes.h in SSE2, which every x86-64 CPU has. */
#include <emmintrin.h>

#define LANES 2
typedef __m128i vector;
typedef __m128d reals;
#define X86(name) _mm_##name
#define X86_WHOLE(name) _mm_##name##_si128
#include "lanes_x86.h"

NPEXT_INLINE reals as_reals(vector words) { return _mm_castsi128_pd(words); }
NPEXT_INLINE vector broadcast(uint64_t word) { return _mm_set1_epi64x((int64_t)word); }

NPEXT_INLINE vector is_less(reals a, reals b) { return as_words(_mm_cmplt_pd(a, b)); }
NPEXT_INLINE vector is_at_most(reals a, reals b) { return as_words(_mm_cmple_pd(a, b)); }
NPEXT_INLINE vector is_nan(reals values) { return as_words(_mm_cmpunord_pd(values, values)); }

NPEXT_INLINE reals reals_of(const double *values) { return _mm_setr_pd(values[0], values[1]); }

NPEXT_INLINE void store_floats(float *to, reals values) {
    _mm_storel_epi64((__m128i *)to, _mm_castps_si128(_mm_cvtpd_ps(values)));
}

NPEXT_INLINE void store_wholes(uint32_t *to, reals values, uint32_t mask) {
    const __m128i wholes = _mm_cvttpd_epi32(values);
    _mm_storel_epi64((__m128i *)to, _mm_and_si128(wholes, _mm_set1_epi32((int)mask)));
}

NPEXT_INLINE unsigned four_signs(vector first, vector second) {
    const __m128 high_halves =
        _mm_shuffle_ps(_mm_castsi128_ps(first), _mm_castsi128_ps(second), _MM_SHUFFLE(3, 1, 3, 1));
    return (unsigned)_mm_movemask_ps(high_halves);
}

NPEXT_INLINE unsigned eight_signs(const vector *words) {
    return four_signs(words[0], words[1]) | four_signs(words[2], words[3]) << 4;
}

NPEXT_INLINE void load_two_fields(const double *const *rows, size_t field, reals *out) {
    for (int k = 0; k < 2; k++)
        out[k] = _mm_loadh_pd(_mm_load_sd(rows[0] + field + k), rows[1] + field + k);
}
