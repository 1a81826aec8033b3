/* The linear parts of KISS a batch at a time, and its draws in bulk. */
#include "kiss.h"
#include "vector/paths.h"

enum { BATCH = NPEXT_KISS_BATCH, RING = NPEXT_KISS_RING };

/* The xorshift step is a root of its characteristic polynomial over GF(2), which is
   t^32 + t^21 + t^20 + t^19 + t^18 + t^17 + t^15 + t^14 + t^9 + t^6 + 1. Squaring over GF(2)
   doubles each degree, so it is also a root of the polynomial with each degree times 8. That gives
   the y of RING steps later from values that are all old enough to be loaded as whole vectors. */
NPEXT_INLINE uint32_t one_ring_later(const uint32_t *y) {
    return y[8 * 21] ^ y[8 * 20] ^ y[8 * 19] ^ y[8 * 18] ^ y[8 * 17] ^ y[8 * 15] ^ y[8 * 14] ^
           y[8 * 9] ^ y[8 * 6] ^ y[0];
}

/* Out of line, because only there do compilers trust `restrict`, and address all of the ring from
   one register. */
NPEXT_NOINLINE static void advance_linear_parts(uint32_t *restrict xs, uint32_t *restrict ys,
                                                uint32_t *restrict sums, uint32_t x_factor,
                                                uint32_t x_term) {
    for (size_t i = 0; i < BATCH; i++) {
        xs[i] = x_factor * xs[i] + x_term;
        sums[i] = xs[i] + ys[BATCH + i];
        ys[i] = ys[RING + i] = one_ring_later(ys + i);
    }
}

NPEXT_ON_EACH_PATH(npext_kiss_next_batch, (npext_kiss *generator), (generator)) {
    const uint32_t first = generator->first;
    uint32_t *ys = generator->ys + first;
    generator->words.x = generator->xs[BATCH - 1];
    generator->words.y = ys[BATCH - 1];
    generator->first = (first + BATCH) % RING;
    advance_linear_parts(generator->xs, ys, generator->sums, generator->x_factor,
                         generator->x_term);
}

enum form { HALVES, RAW, FLOATS, WORDS, DOUBLES };

NPEXT_INLINE void put(void *out, size_t index, uint32_t first, uint32_t second, enum form form) {
    if (form == HALVES) ((uint32_t *)out)[index] = first;
    else if (form == RAW) ((uint64_t *)out)[index] = first;
    else if (form == FLOATS) ((float *)out)[index] = npext_half_to_float(first);
    else npext_put(out, index, npext_kiss_join(first, second), form == DOUBLES);
}

/* Each step of the recurrence waits for the last, which leaves the CPU time to convert the outputs
   one by one meanwhile. */
NPEXT_INLINE void fill(npext_kiss *generator, void *restrict out, size_t count, enum form form) {
    const size_t draws = form == WORDS || form == DOUBLES ? 2 : 1;
    for (size_t done = 0; done < count;) {
        /* A single draw starts the next batch when it must, also in the middle of a pair. */
        const uint32_t first = npext_kiss_next(generator);
        put(out, done++, first, draws == 2 ? npext_kiss_next(generator) : 0, form);

        const size_t position = generator->position;
        size_t run = (BATCH - position) / draws;
        if (run > count - done) run = count - done;
        const uint32_t *sums = generator->sums + position;
        npext_kiss_words words = generator->words;
        NPEXT_UNROLL_BY_4
        for (const size_t stop = done + run; done < stop; done++, sums += draws) {
            const uint32_t output = sums[0] + npext_kiss_recur(&words);
            put(out, done, output, draws == 2 ? sums[1] + npext_kiss_recur(&words) : 0, form);
        }
        npext_kiss_keep(generator, words, position + draws * run);
    }
}

NPEXT_ON_EACH_PATH(npext_kiss_fill, (void *generator, double *out, size_t count),
                   (generator, out, count)) {
    fill(generator, out, count, DOUBLES);
}

NPEXT_ON_EACH_PATH(npext_kiss_fill_floats, (void *generator, float *out, size_t count),
                   (generator, out, count)) {
    fill(generator, out, count, FLOATS);
}

NPEXT_ON_EACH_PATH(npext_kiss_fill_raw, (void *generator, uint64_t *out, size_t count),
                   (generator, out, count)) {
    fill(generator, out, count, RAW);
}

NPEXT_ON_EACH_PATH(npext_kiss_fill_words, (void *generator, uint64_t *out, size_t count),
                   (generator, out, count)) {
    fill(generator, out, count, WORDS);
}

NPEXT_ON_EACH_PATH(npext_kiss_fill_halves, (void *generator, uint32_t *out, size_t count),
                   (generator, out, count)) {
    fill(generator, out, count, HALVES);
}
