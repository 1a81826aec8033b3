#include "rescale.h"

#include "vector/paths.h"

NPEXT_INLINE void move_each(const double *shift, const double *scale, double *x, size_t count) {
    if (!shift)
        for (size_t i = 0; i < count; i++) x[i] *= scale[i];
    else if (npext_numpy.fuses)
        for (size_t i = 0; i < count; i++) x[i] = fma(scale[i], x[i], shift[i]);
    else
        for (size_t i = 0; i < count; i++) x[i] = shift[i] + scale[i] * x[i];
}

NPEXT_INLINE void move_all(double shift, double scale, double *x, size_t count) {
    if (npext_numpy.fuses) {
        for (size_t i = 0; i < count; i++) x[i] = fma(scale, x[i], shift);
    } else {
        NPEXT_UNROLL_BY_4
        for (size_t i = 0; i < count; i++) x[i] = shift + scale * x[i];
    }
}

NPEXT_ON_EACH_PATH(npext_rescale,
                   (const npext_rescaling *rescaling, double *values, size_t start, size_t count),
                   (rescaling, values, start, count)) {
    const double *shift = rescaling->shift, *scale = rescaling->scale;
    double *x = values + start;
    if (scale && rescaling->vary) move_each(shift ? shift + start : NULL, scale + start, x, count);
    /* Adding -0.0 changes no value, not even the sign of a zero. */
    else if (scale) move_all(shift ? *shift : -0.0, *scale, x, count);
    /* The bits to repeat are NumPy's on this platform, so this is the C library's own exp. */
    if (rescaling->exponentiate)
        for (size_t i = 0; i < count; i++) x[i] = exp(x[i]);
}
