/* The words of a bit generator, taken a block ahead and handed back to NumPy's own functions. */
#ifndef NPEXT_SOURCE_H
#define NPEXT_SOURCE_H

#include "bitgen/bitgen.h"

/* cffi: begin */
typedef struct {
    npext_bitgen *bitgen;
    /* Writes what as many calls of next_uint64 would return. */
    void (*fill_words)(void *state, uint64_t *out, size_t count);
    void *state;
    /* Whether a double takes the top bits of each half of a word, as MT19937's does. */
    int splits_doubles;
} npext_source;

/* The fill_words of any generator. Its state is the npext_bitgen. */
void npext_bitgen_fill_words(void *bitgen, uint64_t *out, size_t count);
/* cffi: end */

/* A block stays in the first-level cache, beside a table and the output. */
enum { SOURCE_BLOCK = 512 };

/* Words that were taken from the source and are not yet used. */
typedef struct {
    const uint64_t *next, *end;
    const npext_source *source;
} npext_queue;

/* A generator that gives the queue's words first, and then the source's. */
npext_bitgen npext_queue_bitgen(npext_queue *queue);

static inline size_t npext_at_most(size_t count, size_t limit) {
    return count < limit ? count : limit;
}

#endif
