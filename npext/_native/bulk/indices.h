/* NumPy's bounded integers and weighted choices in bulk. */
#ifndef NPEXT_INDICES_H
#define NPEXT_INDICES_H

#include "source.h"

/* cffi: begin */
/* Writes low + k, with k uniform below `span`, as integers of 4 or 8 bytes. A span below 2^32 takes
   half a word a try, so the source must give the low half and then keep the high one; `has_half`
   says whether it is keeping one. A span above 2^32 needs 8 bytes. */
void npext_integers_fill(const npext_source *source, int has_half, uint64_t low, uint64_t span,
                         void *out, size_t bytes, size_t count);

/* guide[k] becomes the number of entries of the rising `cdf` that are at most k / slots. `cdf` ends
   at 1, `slots` is a power of two, and `guide` has slots + 1 entries. */
void npext_choice_guide(const double *cdf, uint32_t length, uint32_t *guide, uint32_t slots);

/* Writes, for each uniform, the number of entries of `cdf` that are at most that uniform. */
void npext_choice_fill(const double *cdf, const uint32_t *guide, uint32_t slots,
                       npext_fill_fn fill, void *state, int64_t *out, size_t count);
/* cffi: end */

#endif
