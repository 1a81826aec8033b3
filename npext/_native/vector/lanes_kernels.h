/* Builds the npext_lanes named KERNELS from the primitives of one instruction set. */

PRIMITIVE vector load(const void *from) {
    vector words;
    memcpy(&words, from, sizeof words);
    return words;
}

PRIMITIVE void store(void *to, vector words) { memcpy(to, &words, sizeof words); }

PRIMITIVE vector broadcast(uint64_t word) { return (vector){0} + word; }

#include "kiss64/kiss64_lanes.h"
#include "pcg64/pcg64_lanes.h"
#include "rule30/rule30_lanes.h"

TARGET static size_t words_to_doubles(const uint64_t *words, double *out, size_t count) {
    size_t done = 0;
    for (; count - done >= LANES; done += LANES) store(out + done, to_doubles(load(words + done)));
    return done;
}

const npext_lanes KERNELS = {words_to_doubles, pcg64, kiss64, rule30};
