#include "kiss64.h"

enum { WORDS = NPEXT_BUFFER_WORDS };

static npext_kiss64_jumps jumps;

NPEXT_INLINE uint64_t step(npext_kiss64_words *state) {
    const npext_wide product =
        npext_multiply_add(NPEXT_KISS64_CARRY_MULTIPLIER, state->x, npext_wide_of(0));
    /* GCC would spend four more instructions on adding the carry as a 128-bit number. */
    state->x = product.low + state->c;
    state->c = product.high + (state->x < product.low);
    state->y ^= state->y << 13;
    state->y ^= state->y >> 17;
    state->y ^= state->y << 43;
    state->z = NPEXT_KISS64_MULTIPLIER * state->z + NPEXT_KISS64_INCREMENT;
    return state->x + state->y + state->z;
}

static npext_kiss64_words after_steps(npext_kiss64_words words, uint32_t steps) {
    while (steps--) step(&words);
    return words;
}

void npext_kiss64_prepare(void) {
    for (int run = 0; run < NPEXT_KISS64_RUNS; run++) {
        const uint32_t steps = run * NPEXT_KISS64_RUN;
        for (int bit = 0; bit < 64; bit++) {
            uint64_t image = after_steps((npext_kiss64_words){.y = (uint64_t)1 << bit}, steps).y;
            uint64_t(*digits)[NPEXT_KISS64_RUNS] = jumps.y[bit / 4];
            for (int lower = 0, value = 1 << bit % 4; lower < value; lower++)
                digits[value + lower][run] = digits[lower][run] ^ image;
        }
        jumps.z_term[run] = after_steps((npext_kiss64_words){.z = 0}, steps).z;
        jumps.z_factor[run] = after_steps((npext_kiss64_words){.z = 1}, steps).z;
        jumps.z_factor[run] -= jumps.z_term[run];
        if (run) {
            npext_kiss64_words power = after_steps((npext_kiss64_words){.x = 1}, steps - 2);
            jumps.carry_factor[run] = (npext_wide){power.x, power.c};
        }
    }
}

NPEXT_INLINE npext_kiss64_words scalar_block(npext_kiss64_words words, void *out, int as_doubles) {
    for (int i = 0; i < WORDS; i++) npext_put(out, i, step(&words), as_doubles);
    return words;
}

static void next_block(void *state, void *out, int as_doubles) {
    npext_kiss64 *generator = state;
    npext_kiss64_kernel *in_lanes = NPEXT_CHOOSE_AVX(npext_kiss64_block, as_doubles);
    generator->before = generator->after;
    if (in_lanes) in_lanes(&jumps, &generator->after, out, as_doubles);
    else if (as_doubles) generator->after = scalar_block(generator->after, out, 1);
    else generator->after = scalar_block(generator->after, out, 0);
}

/* A single draw uses up what a fill left in the buffer, and then takes steps of its own. The CPU
   does a step in the time that NumPy's call takes anyway, while a block would add to that time.
   The position is read once: a caller that races without the lock stays inside the buffer. */
NPEXT_INLINE uint64_t next_word(npext_kiss64 *generator) {
    const uint32_t position = generator->buffer.position;
    if (NPEXT_LIKELY(position >= WORDS)) return step(&generator->after);
    generator->buffer.position = position + 1;
    return generator->buffer.words[position];
}

NPEXT_LINE_ALIGNED static uint64_t next_uint64(void *generator) { return next_word(generator); }

NPEXT_LINE_ALIGNED static double next_double(void *generator) {
    return npext_word_to_double(next_word(generator));
}

static uint32_t next_uint32(void *generator) { return npext_next_half(generator, next_uint64); }

void npext_kiss64_bind(npext_bitgen *bitgen, void *generator) {
    *bitgen = (npext_bitgen){generator, next_uint64, next_uint32, next_double, next_uint64};
}

void npext_kiss64_start(npext_kiss64 *generator) {
    generator->buffer.next_block = next_block;
    generator->buffer.position = generator->buffer.size = WORDS;
}

npext_kiss64_words npext_kiss64_current(const npext_kiss64 *generator) {
    const uint32_t position = generator->buffer.position;
    return position >= WORDS ? generator->after : after_steps(generator->before, position);
}
