/* Arithmetic on 64-bit words that several generators share. */
#ifndef NPEXT_WORDS_H
#define NPEXT_WORDS_H

#include <string.h>

#include "common.h"

typedef struct {
    uint64_t low, high;
} npext_wide;

NPEXT_INLINE npext_wide npext_wide_of(uint64_t word) { return (npext_wide){word, 0}; }

/* a * b + addend, modulo 2^128. */
NPEXT_INLINE npext_wide npext_multiply_add(uint64_t a, uint64_t b, npext_wide addend) {
#if defined(__SIZEOF_INT128__)
    __uint128_t sum = (__uint128_t)a * b + ((__uint128_t)addend.high << 64 | addend.low);
    return (npext_wide){(uint64_t)sum, (uint64_t)(sum >> 64)};
#elif defined(_MSC_VER) && NPEXT_X86_64
    uint64_t high;
    const uint64_t low = _umul128(a, b, &high) + addend.low;
    return (npext_wide){low, high + addend.high + (low < addend.low)};
#else
    uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    uint64_t first = a1 * b0 + (a0 * b0 >> 32), second = a0 * b1 + (uint32_t)first;
    uint64_t low = a * b + addend.low;
    uint64_t high = a1 * b1 + (first >> 32) + (second >> 32);
    return (npext_wide){low, high + addend.high + (low < addend.low)};
#endif
}

/* NumPy's double of a 64-bit draw. */
NPEXT_INLINE double npext_word_to_double(uint64_t word) {
    return (double)(int64_t)(word >> 11) * 0x1p-53;
}

/* NumPy's float32 of a 32-bit draw. */
NPEXT_INLINE float npext_half_to_float(uint32_t half) {
    return (float)(int32_t)(half >> 8) * 0x1p-24f;
}

/* A generator stores a block in one burst, which would stall on memory. So in a long fill, with
   `left` doubles to go, ask for those of a later block. */
NPEXT_INLINE void npext_prefetch_block(const double *out, size_t size, size_t left) {
    enum { AHEAD = 512, CACHE_LINE = 8 };
    if (left < AHEAD + size) return;
    for (size_t i = 0; i < size; i += CACHE_LINE) npext_prefetch_to_write(out + AHEAD + i);
}

/* Writes a word, or its double, at `index` of an array of that type. */
NPEXT_INLINE void npext_put(void *out, size_t index, uint64_t word, int as_doubles) {
    if (as_doubles) ((double *)out)[index] = npext_word_to_double(word);
    else ((uint64_t *)out)[index] = word;
}

#endif
