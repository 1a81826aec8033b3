/* The normal and exponential variates of a RandomState. NumPy exports no function for them, and has
   frozen their streams. The logarithm is the C library's, as NumPy's is. */
#include "define_kernel.h"
#include "rescale.h"

enum { PAIRS = SOURCE_BLOCK / 2 };

/* Marsaglia and Bray, "A Convenient Method for Generating Normal Variables": a point that is
   uniform in the unit disc gives two variates, when it is stretched by this factor. */
NPEXT_INLINE double factor_of(double log_of_square, double square) {
    return sqrt(-2 * log_of_square / square);
}

/* Tries `tries` points, and returns the number of variates. */
NPEXT_INLINE size_t try_points(npext_source *source, size_t tries, double *out) {
    _Alignas(64) double uniforms[2 * PAIRS], squares[PAIRS], logs[PAIRS];
    const int fuses = npext_numpy.fuses;
    npext_take_doubles(source, uniforms, 2 * tries);
    size_t kept = 0;
    for (size_t i = 0; i < tries; i++) {
        const double x = 2 * uniforms[2 * i] - 1, y = 2 * uniforms[2 * i + 1] - 1;
        const double square = fuses ? fma(x, x, y * y) : x * x + y * y;
        out[2 * kept] = y, out[2 * kept + 1] = x, squares[kept] = square;
        kept += (square < 1) & (square > 0);
    }
    for (size_t i = 0; i < kept; i++) logs[i] = log(squares[i]);
    for (size_t i = 0; i < kept; i++) {
        const double factor = factor_of(logs[i], squares[i]);
        out[2 * i] *= factor, out[2 * i + 1] *= factor;
    }
    return 2 * kept;
}

/* The second variate of a pair waits in the RandomState for the next draw. */
NPEXT_ON_EACH_PATH_RETURNING(double, npext_legacy_normal, (npext_source *source), (source)) {
    npext_spare_normal *spare = source->spare;
    if (spare->is_kept) {
        const double kept = spare->value;
        spare->is_kept = 0, spare->value = 0;
        return kept;
    }
    for (;;) {
        const double x = 2 * npext_next_double(&source->bitgen) - 1;
        const double y = 2 * npext_next_double(&source->bitgen) - 1;
        const double square = npext_multiply_and_add(x, x, y * y);
        if (!(square < 1 && square > 0)) continue;
        const double factor = factor_of(log(square), square);
        spare->is_kept = 1, spare->value = factor * x;
        return factor * y;
    }
}

static void fill_normals(npext_source *source, const npext_rescaling *rescaling, double *out,
                         size_t count) {
    for (size_t done = 0, made; done < count; done += made) {
        if (source->spare->is_kept || count - done == 1) {
            out[done] = NPEXT_THIS_PATH(npext_legacy_normal)(source);
            made = 1;
        } else {
            made = try_points(source, npext_at_most((count - done) / 2, PAIRS), out + done);
        }
        npext_rescale(rescaling, out, done, made);
    }
}

NPEXT_KERNEL(npext_legacy_normals) {
    const npext_rescaling rescaling = npext_rescaling_of(law, parameters);
    fill_normals(source, &rescaling, out, count);
}

NPEXT_KERNEL(npext_legacy_lognormals) {
    npext_rescaling rescaling = npext_rescaling_of(law, parameters);
    rescaling.exponentiate = 1;
    fill_normals(source, &rescaling, out, count);
}

NPEXT_KERNEL(npext_legacy_exponentials) {
    const npext_rescaling rescaling = npext_rescaling_of(law, parameters);
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, SOURCE_BLOCK);
        double *values = (double *)out + done;
        npext_take_doubles(source, values, size);
        for (size_t i = 0; i < size; i++) values[i] = -log(1 - values[i]);
        npext_rescale(&rescaling, out, done, size);
    }
}
