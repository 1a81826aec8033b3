#include "kiss.h"

#include "vector/words.h"

enum { OUTPUTS = NPEXT_KISS_OUTPUTS };

NPEXT_INLINE uint32_t step(npext_kiss_words *state) {
    state->x = 69069 * state->x + 1;
    state->y ^= state->y << 13;
    state->y ^= state->y >> 17;
    state->y ^= state->y << 5;
    uint32_t sum = 2 * state->w + state->z + state->carry;
    /* Not the true carry of that sum, but the listing's, less a term `carry >> 2` that is 0. */
    state->carry = ((state->z >> 2) + (state->w >> 3)) >> 30;
    state->z = state->w;
    state->w = sum;
    return state->x + state->y + state->w;
}

NPEXT_NOINLINE static void refill(npext_kiss *generator) {
    npext_kiss_words words = generator->before = generator->after;
    NPEXT_UNROLL_BY_4
    for (int i = 0; i < OUTPUTS; i++) generator->outputs[i] = step(&words);
    generator->after = words;
}

/* Uses up between 1 and `wanted` outputs, and says how many in `taken`. The position is read
   once: a caller that races without the lock stays inside the buffer. */
NPEXT_INLINE const uint32_t *take(npext_kiss *generator, size_t wanted, size_t *taken) {
    size_t position = generator->position;
    if (position >= OUTPUTS) {
        refill(generator);
        position = 0;
    }
    *taken = wanted < OUTPUTS - position ? wanted : OUTPUTS - position;
    generator->position = (uint32_t)(position + *taken);
    return generator->outputs + position;
}

static uint32_t next_uint32(void *generator) {
    size_t taken;
    return *take(generator, 1, &taken);
}

static uint64_t next_raw(void *generator) { return next_uint32(generator); }

NPEXT_INLINE uint64_t join(uint32_t first, uint32_t second) {
    return (uint64_t)first << 32 | second;
}

NPEXT_NOINLINE static uint64_t next_pair_across_blocks(npext_kiss *generator) {
    uint32_t first = next_uint32(generator);
    return join(first, next_uint32(generator));
}

NPEXT_INLINE uint64_t next_pair(npext_kiss *generator) {
    uint32_t position = generator->position;
    if (position >= OUTPUTS - 1) return next_pair_across_blocks(generator);
    generator->position = position + 2;
    return join(generator->outputs[position], generator->outputs[position + 1]);
}

static uint64_t next_uint64(void *generator) { return next_pair(generator); }

static double next_double(void *generator) { return npext_word_to_double(next_pair(generator)); }

void npext_kiss_bind(npext_bitgen *bitgen, void *generator) {
    *bitgen = (npext_bitgen){generator, next_uint64, next_uint32, next_double, next_raw};
}

void npext_kiss_fill(void *state, double *out, size_t count) {
    npext_kiss *generator = state;
    for (size_t done = 0, pairs; done < count; done += pairs) {
        /* A single draw refills the buffer when it must, also in the middle of a pair. */
        out[done++] = next_double(generator);
        size_t position = generator->position;
        pairs = (OUTPUTS - position) / 2;
        if (pairs > count - done) pairs = count - done;
        const uint32_t *outputs = generator->outputs + position;
        for (size_t i = 0; i < pairs; i++)
            out[done + i] = npext_word_to_double(join(outputs[2 * i], outputs[2 * i + 1]));
        generator->position = (uint32_t)(position + 2 * pairs);
    }
}

void npext_kiss_fill_floats(void *generator, float *out, size_t count) {
    for (size_t done = 0, taken; done < count; done += taken) {
        const uint32_t *outputs = take(generator, count - done, &taken);
        for (size_t i = 0; i < taken; i++) out[done + i] = npext_half_to_float(outputs[i]);
    }
}

void npext_kiss_fill_raw(void *generator, uint64_t *out, size_t count) {
    for (size_t done = 0, taken; done < count; done += taken) {
        const uint32_t *outputs = take(generator, count - done, &taken);
        for (size_t i = 0; i < taken; i++) out[done + i] = outputs[i];
    }
}

npext_kiss_words npext_kiss_current(const npext_kiss *generator) {
    if (generator->position >= OUTPUTS) return generator->after;
    npext_kiss_words words = generator->before;
    for (uint32_t i = 0; i < generator->position; i++) step(&words);
    return words;
}

int npext_kiss_is_stuck(npext_kiss_words words, int steps) {
    for (int i = 0; i < steps; i++) step(&words);
    const npext_kiss_words mark = words;
    for (int i = 0; i < steps; i++) {
        step(&words);
        if (words.z == mark.z && words.w == mark.w && words.carry == mark.carry) return 1;
    }
    return 0;
}
