/* Doty-Humphrey's "small fast chaotic" generator, from PractRand. Its words stay in registers. */
#include "sfc64.h"

#include "vector/words.h"

NPEXT_INLINE void fill(uint64_t *state, void *out, size_t count, int as_doubles) {
    uint64_t a = state[0], b = state[1], c = state[2], counter = state[3];
    for (size_t i = 0; i < count; i++) {
        const uint64_t word = a + b + counter++;
        a = b ^ b >> 11;
        b = c * 9;
        c = (c << 24 | c >> 40) + word;
        npext_put(out, i, word, as_doubles);
    }
    state[0] = a, state[1] = b, state[2] = c, state[3] = counter;
}

void npext_sfc64_fill(void *state, double *out, size_t count) { fill(state, out, count, 1); }

void npext_sfc64_fill_raw(void *state, uint64_t *out, size_t count) { fill(state, out, count, 0); }
