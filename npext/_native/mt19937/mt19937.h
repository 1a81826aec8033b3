/* The draws of NumPy's MT19937 in bulk, from its own state. */
#ifndef NPEXT_MT19937_H
#define NPEXT_MT19937_H

#include "vector/common.h"

/* cffi: begin */
#define NPEXT_MT19937_WORDS 624

/* The layout of NumPy's state, which Python checks before any fill. */
typedef struct {
    uint32_t key[NPEXT_MT19937_WORDS];
    int position; /* words of the key that are used */
} npext_mt19937;

void npext_mt19937_fill(void *generator, double *out, size_t count);
void npext_mt19937_fill_words(void *generator, uint64_t *out, size_t count);
void npext_mt19937_fill_halves(void *generator, uint32_t *out, size_t count);
/* cffi: end */

#endif
