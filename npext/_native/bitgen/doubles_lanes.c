/* npext_word_to_double, a word in each lane. */
#include "doubles.h"
#include "vector/lanes.h"

#if LANES
size_t NPEXT_THIS_PATH(npext_words_to_doubles)(const uint64_t *words, double *out, size_t count) {
    size_t done = 0;
    for (; count - done >= LANES; done += LANES) store(out + done, to_doubles(load(words + done)));
    return done;
}
#endif
