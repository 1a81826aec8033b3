/* Starting the generator, and its single draws. kiss_paths.c has the batches and the fills. */
#include "kiss.h"

enum { BATCH = NPEXT_KISS_BATCH, RING = NPEXT_KISS_RING, MULTIPLIER = 69069 };

static void step_linear_parts(npext_kiss_words *words) {
    words->x = MULTIPLIER * words->x + 1;
    words->y ^= words->y << 13;
    words->y ^= words->y >> 17;
    words->y ^= words->y << 5;
}

void npext_kiss_start(npext_kiss *generator, npext_kiss_words words) {
    *generator = (npext_kiss){.words = words, .x_factor = 1};
    for (int i = 0; i < RING; i++) {
        step_linear_parts(&words);
        generator->ys[i] = generator->ys[RING + i] = words.y;
        if (i >= BATCH) continue;
        generator->xs[i] = words.x;
        generator->sums[i] = words.x + words.y;
        generator->x_factor *= MULTIPLIER;
        generator->x_term = MULTIPLIER * generator->x_term + 1;
    }
}

static uint32_t next_uint32(void *generator) { return npext_kiss_next(generator); }

static uint64_t next_raw(void *generator) { return npext_kiss_next(generator); }

/* The rare cases are out of line, so that the common one saves no registers. */
NPEXT_NOINLINE static uint64_t pair_across_batches(npext_kiss *generator) {
    const uint32_t first = npext_kiss_next(generator);
    return npext_kiss_join(first, npext_kiss_next(generator));
}

NPEXT_NOINLINE static double double_across_batches(npext_kiss *generator) {
    return npext_word_to_double(pair_across_batches(generator));
}

NPEXT_INLINE uint64_t pair_at(npext_kiss *generator, size_t position) {
    npext_kiss_words words = generator->words;
    const uint32_t first = generator->sums[position] + npext_kiss_recur(&words);
    const uint32_t second = generator->sums[position + 1] + npext_kiss_recur(&words);
    npext_kiss_keep(generator, words, position + 2);
    return npext_kiss_join(first, second);
}

NPEXT_LINE_ALIGNED static uint64_t next_uint64(void *state) {
    npext_kiss *generator = state;
    const uint32_t position = generator->position;
    return position < BATCH - 1 ? pair_at(generator, position) : pair_across_batches(generator);
}

NPEXT_LINE_ALIGNED static double next_double(void *state) {
    npext_kiss *generator = state;
    const uint32_t position = generator->position;
    if (position >= BATCH - 1) return double_across_batches(generator);
    return npext_word_to_double(pair_at(generator, position));
}

void npext_kiss_bind(npext_bitgen *bitgen, void *generator) {
    *bitgen = (npext_bitgen){generator, next_uint64, next_uint32, next_double, next_raw};
}

npext_kiss_words npext_kiss_current(const npext_kiss *generator) {
    npext_kiss_words words = generator->words;
    for (uint32_t i = generator->position; i > 0; i--) step_linear_parts(&words);
    return words;
}

int npext_kiss_is_stuck(npext_kiss_words words, int steps) {
    for (int i = 0; i < steps; i++) npext_kiss_recur(&words);
    const npext_kiss_words mark = words;
    for (int i = 0; i < steps; i++) {
        npext_kiss_recur(&words);
        if (words.z == mark.z && words.w == mark.w && words.carry == mark.carry) return 1;
    }
    return 0;
}
