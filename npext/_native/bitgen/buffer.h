/* Every kind of draw from a 64-bit generator that makes its words a block at a time. */
#ifndef NPEXT_BUFFER_H
#define NPEXT_BUFFER_H

#include "bitgen.h"

/* cffi: begin */
#define NPEXT_BUFFER_WORDS 512

/* The first member of a generator's struct, so that one pointer stands for both. */
typedef struct {
    uint64_t words[NPEXT_BUFFER_WORDS];
    uint32_t size;                 /* words in a block, at most NPEXT_BUFFER_WORDS */
    uint32_t position;             /* words used; `size` when none is left */
    uint32_t has_uint32, uinteger; /* the unused high half of a word, as in NumPy */
    void (*next_block)(void *generator, void *out, int as_doubles);
    uint64_t padding[5]; /* so that what follows starts a cache line */
} npext_buffer;

void npext_buffer_bind(npext_bitgen *bitgen, void *generator);
void npext_buffer_fill(void *generator, double *out, size_t count);
void npext_buffer_fill_floats(void *generator, float *out, size_t count);
void npext_buffer_fill_raw(void *generator, uint64_t *out, size_t count);
/* cffi: end */

/* NumPy's 32-bit draw of a 64-bit generator: the low half of a word, and next time the high one. */
NPEXT_INLINE uint32_t npext_next_half(npext_buffer *buffer, uint64_t (*next_word)(void *)) {
    if (buffer->has_uint32) {
        buffer->has_uint32 = 0;
        return buffer->uinteger;
    }
    const uint64_t word = next_word(buffer);
    buffer->has_uint32 = 1;
    buffer->uinteger = (uint32_t)(word >> 32);
    return (uint32_t)word;
}

#endif
