/* NumPy's doubles of many 64-bit words. */
#ifndef NPEXT_DOUBLES_H
#define NPEXT_DOUBLES_H

#include "vector/choose_lanes.h"
#include "vector/words.h"

/* Converts whole vectors, and returns how many words that was. */
typedef size_t npext_doubles_kernel(const uint64_t *words, double *out, size_t count);
NPEXT_DECLARE_LANES(npext_doubles_kernel, npext_words_to_doubles);

static inline void npext_words_to_doubles(const uint64_t *words, double *out, size_t count) {
    enum { FEWEST_IN_LANES = 8 }; /* fewer words are converted faster than a kernel is called */
    npext_doubles_kernel *in_lanes = NPEXT_CHOOSE_LANES(npext_words_to_doubles, 0);
    size_t done = in_lanes && count >= FEWEST_IN_LANES ? in_lanes(words, out, count) : 0;
    for (; done < count; done++) out[done] = npext_word_to_double(words[done]);
}

#endif
