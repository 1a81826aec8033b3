#include "ziggurat.h"

#include <math.h>

#include "runs.h"

/* A test that is closer than this is left to NumPy. It covers rounding, and MT19937's doubles, of
   which a word's top bits give only the first 27. */
#define DOUBT 0x1p-24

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

/* Returns -log of the density, which is 1 at 0. */
NPEXT_INLINE double depth_at(int is_normal, double x) { return is_normal ? x * x / 2 : x; }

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
    /* Layer 1 is at the peak, and each later one lies under the one before. */
    ziggurat->depths[0] = ziggurat->rises[0] = NAN;
    for (int layer = 1; layer < 256; layer++) {
        const double edge = ldexp(ziggurat->layers[layer].width, bits.magnitude_bits);
        ziggurat->depths[layer] = depth_at(ziggurat->is_normal, edge);
        const double above = layer > 1 ? ziggurat->depths[layer - 1] : 0;
        ziggurat->rises[layer] = expm1(ziggurat->depths[layer] - above);
    }
}

/* Maps words until one does not decide its variate, and returns how many did. */
NPEXT_INLINE size_t ziggurat_run(const npext_layer_of_ziggurat *layers, int is_normal, int avx2,
                                 const uint64_t *words, size_t count, double *out) {
    size_t i = 0;
#if NPEXT_HAS_AVX2
    if (avx2) {
        i = is_normal ? npext_normal_run_avx2(layers, words, count, out)
                      : npext_exponential_run_avx2(layers, words, count, out);
        if (i + 4 <= count) return i;
    }
#endif
    (void)avx2;
    NPEXT_UNROLL_BY_4
    for (; i < count; i++)
        if (!decides(layers, is_normal, words[i], out + i)) break;
    return i;
}

/* At the outer end of a layer, a second word gives a height, and the variate stands if that is
   under the density. Three terms of the exponential's series nearly always tell. Returns 1 or 0 for
   a variate that surely stands or falls, and -1 in doubt. */
NPEXT_INLINE int judge_wedge(const npext_ziggurat *ziggurat, int is_normal, const uint64_t *words,
                             double *x) {
    const size_t layer = words[0] >> layout_of(is_normal).layer_shift & 255;
    decides(ziggurat->layers, is_normal, words[0], x);
    const double t = ziggurat->depths[layer] - depth_at(is_normal, *x);
    const double excess = ziggurat->rises[layer] * npext_word_to_double(words[1]) - t - t * t / 2;
    /* For 0 <= t <= 1, the rest of the series is between 0 and t^3 / 4. */
    const int stands = excess < -DOUBT, falls = excess > DOUBT + t * t * t / 4;
    return (t <= 1) & (stands | falls) ? stands : -1;
}

/* Uses up the queue, and returns the number of variates that it made. */
NPEXT_INLINE size_t map_block(const npext_ziggurat *ziggurat, int is_normal, npext_queue *queue,
                              double *out) {
    const int avx2 = npext_avx2_enabled();
    const uint64_t *next = queue->next, *end = queue->end;
    size_t done = 0;
    for (;;) {
        const size_t run =
            ziggurat_run(ziggurat->layers, is_normal, avx2, next, (size_t)(end - next), out + done);
        next += run, done += run;
        if (next == end) return done;
        const int verdict =
            end - next > 1 ? judge_wedge(ziggurat, is_normal, next, out + done) : -1;
        if (verdict >= 0) {
            next += 2, done += (size_t)verdict;
        } else {
            npext_bitgen replay = npext_queue_bitgen(queue);
            queue->next = next;
            out[done++] = ziggurat->draw(&replay);
            next = queue->next;
        }
    }
}

/* A variate takes at least one word, so a block of no more words than there are variates left is
   used up, and the generator ends where NumPy would leave it. */
void npext_ziggurat_fill(const npext_ziggurat *ziggurat, const npext_source *source,
                         const npext_rescaling *rescaling, double *out, size_t count) {
    _Alignas(64) uint64_t words[SOURCE_BLOCK];
    for (size_t done = 0, made; done < count; done += made) {
        const size_t size = npext_at_most(count - done, SOURCE_BLOCK);
        source->fill_words(source->state, words, size);
        npext_queue queue = {words, words + size, source};
        made = ziggurat->is_normal ? map_block(ziggurat, 1, &queue, out + done)
                                   : map_block(ziggurat, 0, &queue, out + done);
        npext_rescale(rescaling, out + done, made);
    }
}

/* Maps pairs of words until one is not surely accepted, and returns how many were. */
NPEXT_INLINE size_t gamma_run(const npext_layer_of_ziggurat *layers, gamma_constants gamma,
                              int fused, const uint64_t *words, size_t count, double *out) {
    size_t i = 0;
#if NPEXT_HAS_AVX2
    if (!fused && npext_avx2_enabled()) {
        i = npext_gamma_run_avx2(layers, &gamma, words, count, out);
        if (i + 4 <= count) return i;
    }
#endif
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
    const gamma_constants gamma = {d, 1 / sqrt(9 * d), 1 / (108 * d), 1 - DOUBT - d * 0x1p-46};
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
                gamma_run(normal->layers, gamma, rescaling->fused, queue.next, pairs, out + done);
            queue.next += 2 * run, done += run;
            if (queue.next < queue.end) out[done++] = draw(&replay, shape);
        }
        npext_rescale(rescaling, out + first, done - first);
    }
}
