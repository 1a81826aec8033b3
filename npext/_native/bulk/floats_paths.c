/* Variates in single precision. Each takes half a word, so any generator serves. */
#include "define_kernel.h"
#include "layers.h"

enum { HALVES = 2 * SOURCE_BLOCK };

NPEXT_KERNEL(npext_uniform_floats) {
    _Alignas(64) uint32_t halves[HALVES];
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, HALVES);
        npext_take_halves(source, halves, size);
        for (size_t i = 0; i < size; i++) ((float *)out)[done + i] = npext_half_to_float(halves[i]);
    }
}

NPEXT_KERNEL(npext_inverted_exponential_floats) {
    float *values = out;
    NPEXT_THIS_PATH(npext_uniform_floats)(law, source, parameters, values, count);
    for (size_t i = 0; i < count; i++) values[i] = (float)-log1p(-values[i]);
}

/* Maps halves until one does not decide its variate, and returns how many did. */
NPEXT_INLINE size_t ziggurat_run(int is_normal, const uint32_t *halves, size_t count, float *out) {
    size_t i = 0;
    NPEXT_UNROLL_BY_4
    for (; i < count; i++)
        if (!half_decides(is_normal, halves[i], out + i)) break;
    return i;
}

NPEXT_INLINE void fill_ziggurat(int is_normal, npext_source *source, float *out, size_t count) {
    _Alignas(64) uint32_t halves[HALVES];
    npext_half_queue queue = {halves, halves, source};
    npext_bitgen replay = npext_replay_halves(&queue);
    for (size_t done = 0; done < count;) {
        const size_t size = npext_at_most(count - done, HALVES);
        npext_take_halves(source, halves, size);
        queue.next = halves, queue.end = halves + size;
        while (queue.next < queue.end) {
            const size_t left = (size_t)(queue.end - queue.next);
            const size_t run = ziggurat_run(is_normal, queue.next, left, out + done);
            queue.next += run, done += run;
            if (run < left)
                out[done++] = is_normal ? npext_numpy.standard_normal_f(&replay)
                                        : npext_numpy.standard_exponential_f(&replay);
        }
    }
}

NPEXT_KERNEL(npext_normal_floats) { fill_ziggurat(1, source, out, count); }
NPEXT_KERNEL(npext_exponential_floats) { fill_ziggurat(0, source, out, count); }

NPEXT_ON_EACH_PATH_RETURNING(float, npext_gamma_float, (npext_source *source, double shape),
                             (source, shape)) {
    return npext_numpy.standard_gamma_f(&source->bitgen, (float)shape);
}

/* Beyond this shape, rounding in NumPy's test leaves too few variates sure to be accepted. */
#define LARGEST_FLOAT_SHAPE 1e4f

/* The test of gamma_constants, with the room that NumPy's rounding needs in single precision. */
NPEXT_INLINE size_t gamma_run(float shape, const uint32_t *halves, size_t count, float *out) {
    const float d = shape - 1.0f / 3.0f, slope = 1 / sqrtf(9 * d);
    const float steepness = slope * slope / 12 * (1 + 0x1p-16f);
    const float ceiling = 1 - 0x1p-16f - d * 0x1p-18f;
    const int fuses = npext_numpy.fuses;
    size_t i = 0;
    for (float x; i < count && half_decides(1, halves[2 * i], &x); i++) {
        const float s = fuses ? fmaf(slope, x, 1) : 1 + slope * x;
        const float room = ceiling - npext_half_to_float(halves[2 * i + 1]);
        const float need = steepness * (x * x) * (x * x);
        if (!(room > need && room * s > need)) break;
        out[i] = d * (s * s * s);
    }
    return i;
}

static void fill_gamma(float shape, npext_source *source, float *out, size_t count) {
    _Alignas(64) uint32_t halves[HALVES];
    npext_half_queue queue = {halves, halves, source};
    npext_bitgen replay = npext_replay_halves(&queue);
    for (size_t done = 0; done < count;) {
        const size_t size = 2 * npext_at_most(count - done, HALVES / 2);
        npext_take_halves(source, halves, size);
        queue.next = halves, queue.end = halves + size;
        while (queue.next < queue.end) {
            const size_t pairs = (size_t)(queue.end - queue.next) / 2;
            const size_t run = gamma_run(shape, queue.next, pairs, out + done);
            queue.next += 2 * run, done += run;
            if (queue.next < queue.end) out[done++] = npext_numpy.standard_gamma_f(&replay, shape);
        }
    }
}

NPEXT_KERNEL(npext_gamma_floats) {
    const float shape = (float)parameters->values[0][0];
    if (parameters->vary || !(shape >= 1 && shape <= LARGEST_FLOAT_SHAPE))
        npext_draw_each(law, source, parameters, out, count);
    else if (shape == 1) fill_ziggurat(0, source, out, count);
    else fill_gamma(shape, source, out, count);
}
