#include "ziggurat.h"

#include <math.h>

#include "vector/words.h"

/* Where a word keeps its layer and its magnitude. */
typedef struct {
    int layer_shift, layer_count, magnitude_shift, magnitude_bits;
} layout;

NPEXT_INLINE layout layout_of(int is_normal) {
    return is_normal ? (layout){0, 512, 9, 52} : (layout){3, 256, 11, 53};
}

/* Sets `x` to the word's variate, and returns whether the word alone decides it. */
NPEXT_INLINE int decides(const npext_layer_of_ziggurat *layers, int is_normal, uint64_t word,
                         double *x) {
    const layout bits = layout_of(is_normal);
    const npext_layer_of_ziggurat *layer =
        layers + (word >> bits.layer_shift & (uint64_t)(bits.layer_count - 1));
    const uint64_t magnitude =
        word >> bits.magnitude_shift & (((uint64_t)1 << bits.magnitude_bits) - 1);
    *x = (double)(int64_t)magnitude * layer->width;
    return magnitude < layer->limit;
}

/* Sets `x` to NumPy's variate, and returns whether NumPy took no second word for it. */
static int probe(const npext_ziggurat *ziggurat, const npext_source *spare, int layer,
                 uint64_t magnitude, double *x) {
    const layout bits = layout_of(ziggurat->is_normal);
    const uint64_t script[2] = {
        magnitude << bits.magnitude_shift | (uint64_t)layer << bits.layer_shift, 0};
    npext_queue queue = {script, script + 2, spare};
    npext_bitgen scripted = npext_queue_bitgen(&queue);
    *x = ziggurat->draw(&scripted);
    return queue.next == script + 1;
}

void npext_ziggurat_measure(npext_ziggurat *ziggurat, const npext_source *spare) {
    const layout bits = layout_of(ziggurat->is_normal);
    for (int layer = 0; layer < bits.layer_count; layer++) {
        uint64_t low = 0, high = (uint64_t)1 << bits.magnitude_bits;
        while (low < high) {
            const uint64_t middle = low + (high - low) / 2;
            double ignored;
            if (probe(ziggurat, spare, layer, middle, &ignored)) low = middle + 1;
            else high = middle;
        }
        ziggurat->layers[layer].limit = low;
        probe(ziggurat, spare, layer, 1, &ziggurat->layers[layer].width);
    }
}

/* Maps words until one does not decide its variate, and returns how many did. */
NPEXT_INLINE size_t ziggurat_run(const npext_layer_of_ziggurat *layers, int is_normal,
                                 const uint64_t *words, size_t count, double *out) {
    size_t i = 0;
    NPEXT_UNROLL_BY_4
    for (; i < count; i++)
        if (!decides(layers, is_normal, words[i], out + i)) break;
    return i;
}

/* A variate takes at least one word, so a block of no more words than there are variates left is
   used up, and the generator ends where NumPy would leave it. */
void npext_ziggurat_fill(const npext_ziggurat *ziggurat, const npext_source *source,
                         const npext_rescaling *rescaling, double *out, size_t count) {
    _Alignas(64) uint64_t words[SOURCE_BLOCK];
    npext_queue queue = {words, words, source};
    npext_bitgen replay = npext_queue_bitgen(&queue);
    for (size_t done = 0; done < count;) {
        const size_t first = done, size = npext_at_most(count - done, SOURCE_BLOCK);
        source->fill_words(source->state, words, size);
        queue.next = words, queue.end = words + size;
        while (queue.next < queue.end) {
            const size_t left = (size_t)(queue.end - queue.next);
            const size_t run =
                ziggurat->is_normal ? ziggurat_run(ziggurat->layers, 1, queue.next, left, out + done)
                                    : ziggurat_run(ziggurat->layers, 0, queue.next, left, out + done);
            queue.next += run, done += run;
            if (run < left) out[done++] = ziggurat->draw(&replay);
        }
        npext_rescale(rescaling, out + first, done - first);
    }
}

/* Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables": with d = shape - 1/3,
   a normal x and s = 1 + x / sqrt(9 d), the variate is d s^3 if a uniform u has
   log u < x^2 / 2 + d (1 - s^3 + 3 log s). The series of the logarithm shows that the right side
   is at least -x^4 / (108 d min(s, 1)), and log u <= u - 1. That settles nearly every acceptance
   with no logarithm. */
typedef struct {
    double d, slope, steepness;
    /* 1, less more than rounding can move NumPy's test or MT19937's u. */
    double ceiling;
} gamma_constants;

/* Maps pairs of words until one is not surely accepted, and returns how many were. */
NPEXT_INLINE size_t gamma_run(const npext_layer_of_ziggurat *layers, gamma_constants gamma,
                              int fused, const uint64_t *words, size_t count, double *out) {
    size_t i = 0;
    for (; i < count; i++) {
        double x;
        if (!decides(layers, 1, words[2 * i], &x)) break;
        const double s = fused ? fma(gamma.slope, x, 1) : 1 + gamma.slope * x;
        const double room = gamma.ceiling - npext_word_to_double(words[2 * i + 1]);
        const double least = s < 1 ? s : 1;
        if (!(s > 0 && room * least > gamma.steepness * (x * x) * (x * x))) break;
        out[i] = gamma.d * (s * s * s);
    }
    return i;
}

void npext_gamma_fill(const npext_ziggurat *normal, double (*draw)(npext_bitgen *, double),
                      double shape, const npext_source *source, const npext_rescaling *rescaling,
                      double *out, size_t count) {
    const double d = shape - 1.0 / 3;
    const gamma_constants gamma = {d, 1 / sqrt(9 * d), 1 / (108 * d), 1 - 0x1p-24 - d * 0x1p-46};
    _Alignas(64) uint64_t words[SOURCE_BLOCK];
    npext_queue queue = {words, words, source};
    npext_bitgen replay = npext_queue_bitgen(&queue);
    for (size_t done = 0; done < count;) {
        const size_t first = done, size = 2 * npext_at_most(count - done, SOURCE_BLOCK / 2);
        source->fill_words(source->state, words, size);
        queue.next = words, queue.end = words + size;
        while (queue.next < queue.end) {
            const size_t pairs = (size_t)(queue.end - queue.next) / 2;
            const size_t run =
                rescaling->fused ? gamma_run(normal->layers, gamma, 1, queue.next, pairs, out + done)
                                 : gamma_run(normal->layers, gamma, 0, queue.next, pairs, out + done);
            queue.next += 2 * run, done += run;
            if (queue.next < queue.end) out[done++] = draw(&replay, shape);
        }
        npext_rescale(rescaling, out + first, done - first);
    }
}
