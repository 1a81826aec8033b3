/* The 32-bit KISS of Clerc's listing: congruential + xorshift + a recurrence with carry.

   The first two parts are linear, so they are computed ahead, a batch at a time, in loops that
   vectorise. The third cannot skip ahead, and takes one step at each draw. */
#ifndef NPEXT_KISS_H
#define NPEXT_KISS_H

#include "bitgen/bitgen.h"
#include "vector/words.h"

/* cffi: begin */
#define NPEXT_KISS_BATCH 128
#define NPEXT_KISS_RING 256

/* x is congruential, and y is the xorshift, which is never 0. The rest is the recurrence, whose
   carry is 0 or 1. Its three words are not neighbours, or GCC would gather them in a vector to
   store them, and the next draw would wait for that. */
typedef struct {
    uint32_t z, x, w, y, carry;
} npext_kiss_words;

typedef struct {
    uint32_t sums[NPEXT_KISS_BATCH]; /* x + y for each draw of the batch */
    uint32_t xs[NPEXT_KISS_BATCH];
    /* The y of this batch and of the next ones, from `first` on. The ring is stored twice in a row,
       so that no read has to wrap round. */
    uint32_t ys[2 * NPEXT_KISS_RING];
    uint32_t first;
    uint32_t position;         /* draws used of the batch */
    uint32_t x_factor, x_term; /* take x one batch ahead */
    npext_kiss_words words;    /* x and y as they were before the batch; the rest as it is now */
} npext_kiss;

/* Makes the next draw start from `words`. */
void npext_kiss_start(npext_kiss *generator, npext_kiss_words words);
void npext_kiss_bind(npext_bitgen *bitgen, void *generator);

/* Each writes what `count` single draws would give: of next_double, of a float32, of next_raw, of
   next_uint64 and of next_uint32. */
void npext_kiss_fill(void *generator, double *out, size_t count);
void npext_kiss_fill_floats(void *generator, float *out, size_t count);
void npext_kiss_fill_raw(void *generator, uint64_t *out, size_t count);
void npext_kiss_fill_words(void *generator, uint64_t *out, size_t count);
void npext_kiss_fill_halves(void *generator, uint32_t *out, size_t count);

/* The state that the listing would have after the same draws. */
npext_kiss_words npext_kiss_current(const npext_kiss *generator);

/* Whether z, w and carry, after `steps` steps, repeat within as many again. */
int npext_kiss_is_stuck(npext_kiss_words words, int steps);
/* cffi: end */

/* Moves on to the next batch. The caller resets the position. */
void npext_kiss_next_batch(npext_kiss *generator);

/* Takes one step of z, w and carry, and returns the new w. */
NPEXT_INLINE uint32_t npext_kiss_recur(npext_kiss_words *words) {
    const uint32_t sum = 2 * words->w + (words->z + words->carry);
    /* The listing's ((z >> 2) + (w >> 3) + (carry >> 2)) >> 30, which is not the true carry of that
       sum. This form has one step fewer between w and the carry, and the next sum waits for it. */
    words->carry = (uint32_t)((2 * (uint64_t)(words->z & ~3u) + words->w) >> 33);
    words->z = words->w;
    return words->w = sum;
}

NPEXT_INLINE uint64_t npext_kiss_join(uint32_t first, uint32_t second) {
    return (uint64_t)first << 32 | second;
}

/* Notes the state of the recurrence after the draws up to `position`. */
NPEXT_INLINE void npext_kiss_keep(npext_kiss *generator, npext_kiss_words words, size_t position) {
    generator->words.z = words.z;
    generator->words.w = words.w;
    generator->words.carry = words.carry;
    generator->position = (uint32_t)position;
}

/* The position is read once: a caller that races without the lock stays inside the batch. */
NPEXT_INLINE uint32_t npext_kiss_next(npext_kiss *generator) {
    uint32_t position = generator->position;
    if (position >= NPEXT_KISS_BATCH) {
        npext_kiss_next_batch(generator);
        position = 0;
    }
    generator->position = position + 1;
    return generator->sums[position] + npext_kiss_recur(&generator->words);
}

#endif
