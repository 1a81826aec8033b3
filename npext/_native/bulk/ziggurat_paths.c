#include "ziggurat.h"

#include "define_kernel.h"
#include "layers.h"
#if NPEXT_IN_AVX2
#include "runs_avx2.h"
#endif

/* Maps words until one does not decide its variate, and returns how many did. */
NPEXT_INLINE size_t ziggurat_run(int is_normal, const uint64_t *words, size_t count, double *out) {
    size_t i = 0;
#if NPEXT_IN_AVX2
    i = ziggurat_run_avx2(is_normal, words, count, out);
    if (i + 4 <= count) return i;
#endif
    NPEXT_UNROLL_BY_4
    for (; i < count; i++)
        if (!word_decides(is_normal, words[i], out + i)) break;
    return i;
}

/* At the outer end of a layer, a second word gives a height, and the variate stands if that is
   under the density. Three terms of the exponential's series nearly always tell. Returns 1 or 0 for
   a variate that surely stands or falls, and -1 in doubt. */
NPEXT_INLINE int judge_wedge(int is_normal, const uint64_t *words, double *x) {
    const npext_ziggurat *ziggurat = &npext_numpy.ziggurats[is_normal];
    const size_t layer = words[0] >> layout_of_word(is_normal).layer_shift & 255;
    word_decides(is_normal, words[0], x);
    const double t = ziggurat->depths[layer] - depth_at(is_normal, *x);
    const double excess = ziggurat->rises[layer] * npext_word_to_double(words[1]) - t - t * t / 2;
    /* For 0 <= t <= 1, the rest of the series is between 0 and t^3 / 4. */
    const int stands = excess < -DOUBT, falls = excess > DOUBT + t * t * t / 4;
    return (t <= 1) & (stands | falls) ? stands : -1;
}

/* Uses up the queue, and returns the number of variates that it made. */
NPEXT_INLINE size_t map_block(int is_normal, npext_word_queue *queue, double *out) {
    const uint64_t *next = queue->next, *end = queue->end;
    size_t done = 0;
    for (;;) {
        const size_t run = ziggurat_run(is_normal, next, (size_t)(end - next), out + done);
        next += run, done += run;
        if (next == end) return done;
        const int verdict = end - next > 1 ? judge_wedge(is_normal, next, out + done) : -1;
        if (verdict >= 0) {
            next += 2, done += (size_t)verdict;
        } else {
            npext_bitgen replay = npext_replay_words(queue);
            queue->next = next;
            out[done++] = is_normal ? npext_numpy.standard_normal(&replay)
                                    : npext_numpy.standard_exponential(&replay);
            next = queue->next;
        }
    }
}

/* A variate takes at least one word, so a block has no more words than there are variates left. */
NPEXT_ON_EACH_PATH(npext_ziggurat_fill,
                   (int is_normal, npext_source *source, const npext_rescaling *rescaling,
                    double *out, size_t count),
                   (is_normal, source, rescaling, out, count)) {
    _Alignas(64) uint64_t words[SOURCE_BLOCK];
    for (size_t done = 0, made; done < count; done += made) {
        const size_t size = npext_at_most(count - done, SOURCE_BLOCK);
        npext_take_words(source, words, size);
        npext_word_queue queue = {words, words + size, source};
        made = is_normal ? map_block(1, &queue, out + done) : map_block(0, &queue, out + done);
        npext_rescale(rescaling, out, done, made);
    }
}

/* Maps pairs of words until one is not surely accepted, and returns how many were. */
NPEXT_INLINE size_t gamma_run(gamma_constants gamma, const uint64_t *words, size_t count,
                              double *out) {
    const int fuses = npext_numpy.fuses;
    size_t i = 0;
#if NPEXT_IN_AVX2
    if (!fuses) {
        i = gamma_run_avx2(&gamma, words, count, out);
        if (i + 4 <= count) return i;
    }
#endif
    while (i < count && pair_decides_gamma(gamma, fuses, words + 2 * i, out + i)) i++;
    return i;
}

NPEXT_ON_EACH_PATH(npext_gamma_fill,
                   (double shape, npext_source *source, const npext_rescaling *rescaling,
                    double *out, size_t count),
                   (shape, source, rescaling, out, count)) {
    const gamma_constants gamma = gamma_constants_of(shape);
    _Alignas(64) uint64_t words[SOURCE_BLOCK];
    npext_word_queue queue = {words, words, source};
    npext_bitgen replay = npext_replay_words(&queue);
    for (size_t done = 0; done < count;) {
        const size_t first = done, size = 2 * npext_at_most(count - done, SOURCE_BLOCK / 2);
        npext_take_words(source, words, size);
        queue.next = words, queue.end = words + size;
        while (queue.next < queue.end) {
            const size_t pairs = (size_t)(queue.end - queue.next) / 2;
            const size_t run = gamma_run(gamma, queue.next, pairs, out + done);
            queue.next += 2 * run, done += run;
            if (queue.next < queue.end) out[done++] = npext_numpy.standard_gamma(&replay, shape);
        }
        npext_rescale(rescaling, out, first, done - first);
    }
}

NPEXT_KERNEL(npext_normals) {
    const npext_rescaling rescaling = npext_rescaling_of(law, parameters);
    npext_ziggurat_fill(1, source, &rescaling, out, count);
}

NPEXT_KERNEL(npext_lognormals) {
    npext_rescaling rescaling = npext_rescaling_of(law, parameters);
    rescaling.exponentiate = 1;
    npext_ziggurat_fill(1, source, &rescaling, out, count);
}

NPEXT_KERNEL(npext_exponentials) {
    const npext_rescaling rescaling = npext_rescaling_of(law, parameters);
    npext_ziggurat_fill(0, source, &rescaling, out, count);
}

NPEXT_KERNEL(npext_rayleighs) {
    const double two = 2;
    const npext_rescaling rescaling = npext_rescaling_of(law, parameters);
    double *values = out;
    npext_ziggurat_fill(0, source, &(npext_rescaling){NULL, &two, 0, 0}, values, count);
    for (size_t i = 0; i < count; i++) values[i] = sqrt(values[i]);
    npext_rescale(&rescaling, values, 0, count);
}
