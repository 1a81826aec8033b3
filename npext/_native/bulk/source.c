#include "source.h"

#include "vector/words.h"

void npext_bitgen_fill_words(void *bitgen, uint64_t *out, size_t count) {
    const npext_bitgen source = *(npext_bitgen *)bitgen;
    for (size_t i = 0; i < count; i++) out[i] = source.next_uint64(source.state);
}

static uint64_t next_uint64(void *state) {
    npext_queue *queue = state;
    const npext_bitgen *bitgen = queue->source->bitgen;
    return queue->next < queue->end ? *queue->next++ : bitgen->next_uint64(bitgen->state);
}

static double next_double(void *state) {
    const npext_queue *queue = state;
    const uint64_t word = next_uint64(state);
    if (!queue->source->splits_doubles) return npext_word_to_double(word);
    return (double)(int64_t)(word >> 37 << 26 | (uint32_t)word >> 6) * 0x1p-53;
}

/* No law in double precision asks for half a word. If one came to, its check would fail. */
static uint32_t next_uint32(void *state) { return (uint32_t)next_uint64(state); }

npext_bitgen npext_queue_bitgen(npext_queue *queue) {
    return (npext_bitgen){queue, next_uint64, next_uint32, next_double, next_uint64};
}
