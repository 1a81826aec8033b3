/* NumPy's bounded integers. */
#ifndef NPEXT_INTEGERS_H
#define NPEXT_INTEGERS_H

#include "numpy.h"
#include "vector/words.h"

/* The integers from low to low + most, as `bytes` bytes each. */
typedef struct {
    uint64_t low, most;
    int bytes, is_bool;
} npext_range;

/* A RandomState rejects by a mask. A Generator follows Lemire, "Fast Random Integer Generation in
   an Interval". Integers of under 4 bytes share their draws, so all of a call's must be asked for
   at once. */
void npext_integers_fill(npext_source *source, npext_range range, void *out, size_t count);

/* Returns the least number of all ones that is at least `most`, which is not 0. */
static inline uint64_t npext_mask_over(uint64_t most) {
    return UINT64_MAX >> npext_leading_zeros(most);
}

#endif
