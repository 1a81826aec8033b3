/* Chen and Asau, "On Generating Random Variates from an Empirical Distribution". */
#include "weighted.h"

#include "integers.h"

/* With this many slots for each weight, few uniforms need a search. */
enum { SLOTS_PER_WEIGHT = 8 };
/* A larger guide would miss the cache more often than it spares a search. */
enum { MOST_SLOTS = 1 << 22 };
/* A guide is worth building only if there is a draw for every few weights. */
enum { WEIGHTS_PER_DRAW = 16 };

uint32_t npext_slots_for_guide(uint32_t length, size_t count) {
    if (count < 2 * FEWEST_IN_BULK || length / WEIGHTS_PER_DRAW > count) return 0;
    /* More slots than there are draws would cost more than they save. */
    const size_t wanted = npext_at_most(length, MOST_SLOTS / SLOTS_PER_WEIGHT) * SLOTS_PER_WEIGHT;
    return (uint32_t)npext_mask_over(npext_at_most(wanted, count) - 1) + 1;
}

void npext_build_guide(npext_weights *weights) {
    double *cdf = weights->sums;
    const uint32_t length = weights->length, slots = weights->slots;
    const double total = cdf[length - 1], width = 1.0 / slots;
    for (uint32_t i = 0; i < length; i++) cdf[i] /= total;
    uint32_t index = 0;
    for (uint32_t slot = 0; slot <= slots; slot++) {
        while (index < length - 1 && cdf[index] <= slot * width) index++;
        weights->guide[slot] = index;
    }
}

/* Divides only the sums that the search meets. */
static size_t search_sums(const npext_weights *weights, double u) {
    const double *sums = weights->sums, total = sums[weights->length - 1];
    size_t index = 0;
    for (size_t span = weights->length; span > 1; span -= span / 2)
        index += sums[index + span / 2 - 1] / total <= u ? span / 2 : 0;
    return index;
}

static inline size_t follow_guide(const npext_weights *weights, double u) {
    const double *cdf = weights->sums;
    const uint32_t *bounds = weights->guide + (int32_t)(u * weights->slots);
    /* One step needs no branch, and few slots hold two. */
    size_t index = bounds[0] + (size_t)(cdf[bounds[0]] <= u);
    if (cdf[index] <= u)
        for (size_t span = bounds[1] - index + 1; span > 1; span -= span / 2)
            index += cdf[index + span / 2 - 1] <= u ? span / 2 : 0;
    return index;
}

void npext_choose(npext_source *source, const npext_weights *shared, int64_t *out, size_t count) {
    _Alignas(64) double uniforms[SOURCE_BLOCK];
    const npext_weights weights = *shared;
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, SOURCE_BLOCK);
        npext_take_doubles(source, uniforms, size);
        for (size_t i = 0; i < size; i++) {
            /* A faulty generator of the user's must not lead outside the guide. */
            const double u = uniforms[i];
            const int has_slot = weights.slots && u >= 0 && u < 1;
            out[done + i] =
                (int64_t)(has_slot ? follow_guide(&weights, u) : search_sums(&weights, u));
        }
    }
}
