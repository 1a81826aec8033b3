/* Matsumoto and Nishimura, "Mersenne Twister: A 623-Dimensionally Equidistributed Uniform
   Pseudo-Random Number Generator". */
#include "mt19937.h"

#include "vector/paths.h"

enum { WORDS = NPEXT_MT19937_WORDS, MIDDLE = 397, PAIRS_A_BLOCK = 512 };

NPEXT_INLINE uint32_t twisted(uint32_t word, uint32_t next, uint32_t far) {
    const uint32_t joined = (word & 0x80000000u) | (next & 0x7FFFFFFFu);
    return far ^ joined >> 1 ^ ((0 - (next & 1)) & 0x9908B0DFu);
}

/* No word depends on a new one less than 227 places back, so both loops run in vector lanes. */
static void twist(uint32_t *key) {
    for (int i = 0; i < WORDS - MIDDLE; i++) key[i] = twisted(key[i], key[i + 1], key[i + MIDDLE]);
    for (int i = WORDS - MIDDLE; i < WORDS - 1; i++)
        key[i] = twisted(key[i], key[i + 1], key[i + MIDDLE - WORDS]);
    key[WORDS - 1] = twisted(key[WORDS - 1], key[0], key[MIDDLE - 1]);
}

NPEXT_INLINE uint32_t tempered(uint32_t word) {
    word ^= word >> 11;
    word ^= word << 7 & 0x9D2C5680u;
    word ^= word << 15 & 0xEFC60000u;
    return word ^ word >> 18;
}

NPEXT_ON_EACH_PATH(npext_mt19937_fill_halves, (void *generator, uint32_t *out, size_t count),
                   (generator, out, count)) {
    npext_mt19937 *twister = generator;
    /* NumPy lets a user set any position. One outside the key counts as its end. */
    size_t position = (size_t)twister->position;
    for (size_t done = 0, size; done < count; done += size, position += size) {
        if (position >= WORDS) {
            twist(twister->key);
            position = 0;
        }
        size = count - done < WORDS - position ? count - done : WORDS - position;
        const uint32_t *key = twister->key + position;
        for (size_t i = 0; i < size; i++) out[done + i] = tempered(key[i]);
    }
    twister->position = (int)position;
}

NPEXT_INLINE void fill_from_pairs(void *generator, void *out, size_t count, int as_doubles) {
    _Alignas(64) uint32_t halves[2 * PAIRS_A_BLOCK];
    for (size_t done = 0, size; done < count; done += size) {
        size = count - done < PAIRS_A_BLOCK ? count - done : PAIRS_A_BLOCK;
        NPEXT_THIS_PATH(npext_mt19937_fill_halves)(generator, halves, 2 * size);
        for (size_t i = 0; i < size; i++) {
            const uint32_t first = halves[2 * i], second = halves[2 * i + 1];
            /* A double has 27 bits of the first draw and 26 of the second, so the sum is exact. */
            if (as_doubles)
                ((double *)out)[done + i] =
                    (int32_t)(first >> 5) * 0x1p-27 + (int32_t)(second >> 6) * 0x1p-53;
            else ((uint64_t *)out)[done + i] = (uint64_t)first << 32 | second;
        }
    }
}

NPEXT_ON_EACH_PATH(npext_mt19937_fill, (void *generator, double *out, size_t count),
                   (generator, out, count)) {
    fill_from_pairs(generator, out, count, 1);
}

NPEXT_ON_EACH_PATH(npext_mt19937_fill_words, (void *generator, uint64_t *out, size_t count),
                   (generator, out, count)) {
    fill_from_pairs(generator, out, count, 0);
}
