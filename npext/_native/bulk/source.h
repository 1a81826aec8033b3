/* The draws of a bit generator, taken a block at a time.

   A kernel takes no more draws than it is sure to use, so the generator ends where NumPy would
   leave it. What the kernel cannot decide goes to NumPy's own function, which is handed the same
   draws. */
#ifndef NPEXT_SOURCE_H
#define NPEXT_SOURCE_H

#include "bitgen/bitgen.h"

/* cffi: begin */
/* What is known of one kind of bit generator. A fill that is NULL goes through the capsule. */
typedef struct {
    npext_fill_fn fill_doubles;
    void (*fill_words)(void *state, uint64_t *out, size_t count);
    void (*fill_halves)(void *state, uint32_t *out, size_t count);
    /* Whether the fills take what the capsule's state points to, and not that state itself. */
    int state_is_indirect;
    /* Whether a double takes the top bits of each half of a word, as MT19937's does. */
    int splits_doubles;
    /* Where the state says that it keeps the high half of a word; -1 if it never does. */
    int half_flag_offset;
} npext_algorithm;

/* Where a RandomState keeps the second normal variate of a pair. */
typedef struct {
    int is_kept;
    double value;
} npext_spare_normal;

/* The address of a source is also that of its bit generator, so NumPy's functions can take it. */
typedef struct {
    npext_bitgen bitgen;
    const npext_algorithm *algorithm; /* NULL if it is unknown */
    npext_spare_normal *spare;        /* NULL for a Generator */
} npext_source;

/* Each writes what as many calls of next_double, next_uint64 or next_uint32 would return. */
void npext_take_doubles(void *source, double *out, size_t count);
void npext_take_words(npext_source *source, uint64_t *out, size_t count);
void npext_take_halves(npext_source *source, uint32_t *out, size_t count);
/* cffi: end */

/* A block stays in the first-level cache, beside a table and the output. */
enum { SOURCE_BLOCK = 512 };
/* For fewer draws than this, setting up a block costs more than it saves. */
enum { FEWEST_IN_BULK = 8 };

static inline size_t npext_at_most(size_t count, size_t limit) {
    return count < limit ? count : limit;
}

static inline double npext_next_double(npext_bitgen *bitgen) {
    return bitgen->next_double(bitgen->state);
}

/* Draws that were taken from the source and are not yet used. */
typedef struct {
    const uint64_t *next, *end;
    npext_source *source;
} npext_word_queue;

typedef struct {
    const uint32_t *next, *end;
    npext_source *source;
} npext_half_queue;

typedef struct {
    const double *next, *end;
    npext_source *source;
} npext_double_queue;

/* Each is a generator that gives the queue's draws first, and then the source's. The first needs a
   known algorithm, and makes doubles too. The others give only their own kind of draw. */
npext_bitgen npext_replay_words(npext_word_queue *queue);
npext_bitgen npext_replay_halves(npext_half_queue *queue);
npext_bitgen npext_replay_doubles(npext_double_queue *queue);

#endif
