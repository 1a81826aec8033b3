/* NumPy's shuffles, and its samples without replacement. No length is above UINT32_MAX. */
#ifndef NPEXT_SHUFFLE_H
#define NPEXT_SHUFFLE_H

#include "source.h"

typedef struct {
    char *first;
    ptrdiff_t stride; /* at least `bytes` in size, so that no two items overlap */
    size_t bytes;
} npext_items;

/* NumPy's `shuffle` rejects by a mask, and its Generator's `choice` by Lemire's product. */
enum npext_rejection { NPEXT_BY_MASK, NPEXT_BY_PRODUCT };

/* Swaps each of `steps` items, from index `top` down, with one at or below it, as in Durstenfeld,
   "Algorithm 235: Random Permutation". There are at most `top` steps. */
void npext_shuffle(npext_source *source, enum npext_rejection rejection, npext_items items,
                   size_t top, size_t steps);

/* Shuffles many lines of one length by mask. They share blocks of halves, since a line this short
   would take its own few through the capsule. */
enum { LONGEST_SHORT_SHUFFLE = 48 };
typedef struct {
    uint32_t halves[SOURCE_BLOCK];
    size_t used, taken, length, lines_left;
    npext_source *source;
} npext_short_shuffler;

static inline void npext_start_short_shuffles(npext_short_shuffler *shuffler, npext_source *source,
                                              size_t length, size_t lines) {
    shuffler->used = shuffler->taken = 0;
    shuffler->source = source, shuffler->length = length, shuffler->lines_left = lines;
}

/* Shuffles the next line, which has at least one item. */
void npext_shuffle_short(npext_short_shuffler *shuffler, npext_items items);

/* The slots of a hash set that stays sparse with this many members. */
size_t npext_slots_for_set(size_t members);

/* Takes `steps` steps of Floyd's method, as in Bentley and Floyd, "A Sample of Brilliance". The
   step for `top` adds a number up to it to the set, or `top` itself if that one is there, and
   writes it to `out`. Then `top` rises by one. An empty set is all zeros. */
void npext_sample_distinct(npext_source *source, uint32_t *set, size_t slots, size_t top,
                           int64_t *out, size_t steps);

#endif
