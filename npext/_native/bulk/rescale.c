#include "rescale.h"

#include <math.h>

#include "source.h"
#include "vector/words.h"

NPEXT_INLINE void move(double shift, double scale, double *values, size_t count) {
    NPEXT_UNROLL_BY_4
    for (size_t i = 0; i < count; i++) values[i] = shift + scale * values[i];
}

#if NPEXT_HAS_AVX2
NPEXT_TARGET_AVX2 static void move_avx2(double shift, double scale, double *values, size_t count) {
    move(shift, scale, values, count);
}
#endif

void npext_rescale(const npext_rescaling *rescaling, double *values, size_t count) {
    const double shift = rescaling->shift, scale = rescaling->scale;
    if (scale == 1 && shift == 0 && signbit(shift)) {
        /* Adding -0.0 changes no value, not even the sign of a zero. */
    } else if (rescaling->fused) {
        for (size_t i = 0; i < count; i++) values[i] = fma(scale, values[i], shift);
#if NPEXT_HAS_AVX2
    } else if (npext_avx2_enabled()) {
        move_avx2(shift, scale, values, count);
#endif
    } else {
        move(shift, scale, values, count);
    }
    /* The bits to repeat are NumPy's on this platform, so this is libm's own exp. */
    if (rescaling->exponentiate)
        for (size_t i = 0; i < count; i++) values[i] = exp(values[i]);
}

void npext_uniform_fill(npext_fill_fn fill, void *state, const npext_rescaling *rescaling,
                        double *out, size_t count) {
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, SOURCE_BLOCK);
        fill(state, out + done, size);
        npext_rescale(rescaling, out + done, size);
    }
}
