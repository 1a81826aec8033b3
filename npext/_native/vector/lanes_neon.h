/* The primitives of lanes.h in NEON, which every 64-bit ARM has. */
#include <arm_neon.h>

#define LANES 2
typedef uint64x2_t vector;
typedef float64x2_t reals;

/* These go through bytes, which may stand for a value of any type. */
NPEXT_INLINE vector load(const void *from) { return vreinterpretq_u64_u8(vld1q_u8(from)); }
NPEXT_INLINE void store(void *to, vector words) { vst1q_u8(to, vreinterpretq_u8_u64(words)); }

NPEXT_INLINE vector as_words(reals values) { return vreinterpretq_u64_f64(values); }
NPEXT_INLINE reals as_reals(vector words) { return vreinterpretq_f64_u64(words); }

NPEXT_INLINE vector broadcast(uint64_t word) { return vdupq_n_u64(word); }
NPEXT_INLINE vector add(vector a, vector b) { return vaddq_u64(a, b); }
NPEXT_INLINE vector subtract(vector a, vector b) { return vsubq_u64(a, b); }
NPEXT_INLINE vector bit_and(vector a, vector b) { return vandq_u64(a, b); }
NPEXT_INLINE vector bit_or(vector a, vector b) { return vorrq_u64(a, b); }
NPEXT_INLINE vector bit_xor(vector a, vector b) { return veorq_u64(a, b); }

NPEXT_INLINE vector multiply_halves(vector a, vector b) {
    return vmull_u32(vmovn_u64(a), vmovn_u64(b));
}

NPEXT_INLINE vector to_doubles(vector words) {
    return as_words(vcvtq_n_f64_u64(vshrq_n_u64(words, 11), 53));
}

NPEXT_INLINE reals broadcast_real(double value) { return vdupq_n_f64(value); }
NPEXT_INLINE reals plus(reals a, reals b) { return vaddq_f64(a, b); }
NPEXT_INLINE reals minus(reals a, reals b) { return vsubq_f64(a, b); }
NPEXT_INLINE reals times(reals a, reals b) { return vmulq_f64(a, b); }
NPEXT_INLINE reals divided(reals a, reals b) { return vdivq_f64(a, b); }

NPEXT_INLINE vector is_less(reals a, reals b) { return vcltq_f64(a, b); }
NPEXT_INLINE vector is_at_most(reals a, reals b) { return vcleq_f64(a, b); }

NPEXT_INLINE vector is_nan(reals values) {
    return bit_xor(vceqq_f64(values, values), broadcast(UINT64_MAX));
}

/* NEON's own maximum and minimum treat NaN and the two zeros in another way. */
NPEXT_INLINE reals larger(reals a, reals b) { return vbslq_f64(is_less(b, a), a, b); }
NPEXT_INLINE reals smaller(reals a, reals b) { return vbslq_f64(is_less(a, b), a, b); }

NPEXT_INLINE reals reals_of(const double *values) {
    return vsetq_lane_f64(values[1], vdupq_n_f64(values[0]), 1);
}

NPEXT_INLINE void store_floats(float *to, reals values) { vst1_f32(to, vcvt_f32_f64(values)); }

NPEXT_INLINE void store_wholes(uint32_t *to, reals values, uint32_t mask) {
    vst1_u32(to, vand_u32(vmovn_u64(vcvtq_u64_f64(values)), vdup_n_u32(mask)));
}

NPEXT_INLINE uint16x8_t high_halves(vector first, vector second) {
    return vreinterpretq_u16_u32(
        vuzp2q_u32(vreinterpretq_u32_u64(first), vreinterpretq_u32_u64(second)));
}

NPEXT_INLINE unsigned eight_signs(const vector *words) {
    static const int16_t places[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    const uint16x8_t tops =
        vuzp2q_u16(high_halves(words[0], words[1]), high_halves(words[2], words[3]));
    return vaddvq_u16(vshlq_u16(vshrq_n_u16(tops, 15), vld1q_s16(places)));
}

NPEXT_INLINE void load_two_fields(const double *const *rows, size_t field, reals *out) {
    const reals first = vld1q_f64(rows[0] + field), second = vld1q_f64(rows[1] + field);
    out[0] = vzip1q_f64(first, second);
    out[1] = vzip2q_f64(first, second);
}
