/* A block of the 64-bit KISS, a stretch of it in each lane. */
#include "kiss64.h"
#include "vector/lanes.h"

#if LANES >= 4
enum { STRETCH = NPEXT_BUFFER_WORDS / LANES };

typedef struct {
    vector x, c, y, z;
} kiss64_lanes;

/* The number with digits c and x, times `factor`, then stepped twice. With multiplier a, a step
   divides by 2^64 modulo a * 2^64 - 1, so this is Montgomery's multiplication. */
NPEXT_INLINE npext_wide jump_carry(uint64_t x, uint64_t c, npext_wide factor) {
    const uint64_t a = NPEXT_KISS64_CARRY_MULTIPLIER, digits[2] = {x, c};
    npext_wide sum = {0, 0};
    for (int i = 0; i < 2; i++) {
        const npext_wide low = npext_multiply_add(digits[i], factor.low, sum);
        sum = npext_multiply_add(digits[i], factor.high, npext_wide_of(low.high));
        sum = npext_multiply_add(a, low.low, sum);
    }
    const uint64_t excess = sum.high >= a; /* the sum is below twice the modulus */
    return npext_multiply_add(excess, 1, (npext_wide){sum.low, sum.high - (-excess & a)});
}

NPEXT_INLINE kiss64_lanes kiss64_spread(const npext_kiss64_jumps *jumps, npext_kiss64_words state) {
    uint64_t y[NPEXT_KISS64_RUNS];
    for (int run = 0; run < NPEXT_KISS64_RUNS; run += LANES) {
        vector images = broadcast(0);
        for (int digit = 0; digit < 16; digit++)
            images = bit_xor(images, load(jumps->y[digit][state.y >> 4 * digit & 15] + run));
        store(y + run, images);
    }
    uint64_t starts[4][LANES];
    for (int lane = 0; lane < LANES; lane++) {
        const int run = lane * NPEXT_KISS64_RUNS / LANES;
        const npext_wide carried = run ? jump_carry(state.x, state.c, jumps->carry_factor[run])
                                       : (npext_wide){state.x, state.c};
        starts[0][lane] = carried.low;
        starts[1][lane] = carried.high;
        starts[2][lane] = y[run];
        starts[3][lane] = jumps->z_factor[run] * state.z + jumps->z_term[run];
    }
    return (kiss64_lanes){load(starts[0]), load(starts[1]), load(starts[2]), load(starts[3])};
}

/* All of a step but the congruential part. */
NPEXT_INLINE vector kiss64_step(kiss64_lanes *state) {
    const vector x = state->x, partial = add(x, state->c);
    state->x = add(partial, shift_left(x, 58));
    state->c = add_one_if_less(add_one_if_less(shift_right(x, 6), partial, x), state->x, partial);
    state->y = bit_xor(state->y, shift_left(state->y, 13));
    state->y = bit_xor(state->y, shift_right(state->y, 17));
    state->y = bit_xor(state->y, shift_left(state->y, 43));
    return add(state->x, state->y);
}

NPEXT_INLINE vector congruential(vector z, uint64_t factor, uint64_t term) {
    return add(multiply(z, broadcast(factor)), broadcast(term));
}

NPEXT_INLINE void kiss64_block(const npext_kiss64_jumps *jumps, npext_kiss64_words *state,
                               uint64_t *out, int as_doubles) {
    const uint64_t factor = NPEXT_KISS64_MULTIPLIER, term = NPEXT_KISS64_INCREMENT;
    kiss64_lanes lanes = kiss64_spread(jumps, *state);
    for (int i = 0; i < STRETCH; i += 2) {
        vector first = add(kiss64_step(&lanes), congruential(lanes.z, factor, term));
        /* Two steps at once, or the loop would wait for two slow multiplications in turn. */
        lanes.z = congruential(lanes.z, factor * factor, factor * term + term);
        vector second = add(kiss64_step(&lanes), lanes.z);
        if (as_doubles) first = to_doubles(first), second = to_doubles(second);
        store_pairs(out + i, STRETCH, first, second);
    }
    const int last = LANES - 1;
    *state = (npext_kiss64_words){word_in_lane(lanes.x, last), word_in_lane(lanes.c, last),
                                  word_in_lane(lanes.y, last), word_in_lane(lanes.z, last)};
}

void NPEXT_THIS_PATH(npext_kiss64_block)(const npext_kiss64_jumps *jumps, npext_kiss64_words *state,
                                         void *out, int as_doubles) {
    if (as_doubles) kiss64_block(jumps, state, out, 1);
    else kiss64_block(jumps, state, out, 0);
}
#endif
