#include "source.h"

#include "vector/words.h"

static void *state_of_fills(const npext_source *source) {
    void *state = source->bitgen.state;
    return source->algorithm->state_is_indirect ? *(void **)state : state;
}

void npext_take_doubles(void *any_source, double *out, size_t count) {
    npext_source *source = any_source;
    if (count >= FEWEST_IN_BULK && source->algorithm && source->algorithm->fill_doubles)
        source->algorithm->fill_doubles(state_of_fills(source), out, count);
    else npext_bitgen_fill(&source->bitgen, out, count);
}

void npext_take_words(npext_source *source, uint64_t *out, size_t count) {
    if (count >= FEWEST_IN_BULK && source->algorithm && source->algorithm->fill_words) {
        source->algorithm->fill_words(state_of_fills(source), out, count);
        return;
    }
    const npext_bitgen bitgen = source->bitgen;
    for (size_t i = 0; i < count; i++) out[i] = bitgen.next_uint64(bitgen.state);
}

/* Takes all but the last one or two halves as whole words, and returns how many it took. The last
   word is left to next_uint32, which stores its high half in the state. */
static size_t take_split_words(npext_source *source, uint32_t *out, size_t count) {
    _Alignas(64) uint64_t words[SOURCE_BLOCK];
    void *state = source->bitgen.state;
    uint32_t keeps_half;
    memcpy(&keeps_half, (char *)state + source->algorithm->half_flag_offset, sizeof keeps_half);
    size_t done = 0;
    if (keeps_half) out[done++] = source->bitgen.next_uint32(state);
    for (size_t size; count - done > 2; done += 2 * size) {
        size = npext_at_most((count - done - 1) / 2, SOURCE_BLOCK);
        npext_take_words(source, words, size);
        /* The low half comes first. Python has checked that memory holds it first too. */
        memcpy(out + done, words, size * sizeof *words);
    }
    return done;
}

void npext_take_halves(npext_source *source, uint32_t *out, size_t count) {
    const npext_algorithm *algorithm = count >= FEWEST_IN_BULK ? source->algorithm : NULL;
    if (algorithm && algorithm->fill_halves) {
        algorithm->fill_halves(state_of_fills(source), out, count);
        return;
    }
    const npext_bitgen bitgen = source->bitgen;
    const int splits_words = algorithm && algorithm->half_flag_offset >= 0;
    for (size_t i = splits_words ? take_split_words(source, out, count) : 0; i < count; i++)
        out[i] = bitgen.next_uint32(bitgen.state);
}

static uint64_t next_word(void *state) {
    npext_word_queue *queue = state;
    if (queue->next < queue->end) return *queue->next++;
    return queue->source->bitgen.next_uint64(queue->source->bitgen.state);
}

static double double_of_next_word(void *state) {
    const npext_word_queue *queue = state;
    const uint64_t word = next_word(state);
    if (!queue->source->algorithm->splits_doubles) return npext_word_to_double(word);
    return (double)(int64_t)(word >> 37 << 26 | (uint32_t)word >> 6) * 0x1p-53;
}

static uint32_t next_half(void *state) {
    npext_half_queue *queue = state;
    if (queue->next < queue->end) return *queue->next++;
    return queue->source->bitgen.next_uint32(queue->source->bitgen.state);
}

static double next_double(void *state) {
    npext_double_queue *queue = state;
    return queue->next < queue->end ? *queue->next++ : npext_next_double(&queue->source->bitgen);
}

/* If a later NumPy asks a queue for another kind of draw, it gets one from the source, out of
   order. That fails the method's trial, where a null pointer would crash. */
#define DEFINE_OUT_OF_ORDER(name, type, queue_type, function)                                      \
    static type name(void *state) {                                                                \
        const npext_bitgen *bitgen = &((queue_type *)state)->source->bitgen;                       \
        return bitgen->function(bitgen->state);                                                    \
    }
DEFINE_OUT_OF_ORDER(half_past_words, uint32_t, npext_word_queue, next_uint32)
DEFINE_OUT_OF_ORDER(word_past_halves, uint64_t, npext_half_queue, next_uint64)
DEFINE_OUT_OF_ORDER(double_past_halves, double, npext_half_queue, next_double)
DEFINE_OUT_OF_ORDER(word_past_doubles, uint64_t, npext_double_queue, next_uint64)
DEFINE_OUT_OF_ORDER(half_past_doubles, uint32_t, npext_double_queue, next_uint32)

npext_bitgen npext_replay_words(npext_word_queue *queue) {
    return (npext_bitgen){queue, next_word, half_past_words, double_of_next_word, next_word};
}

npext_bitgen npext_replay_halves(npext_half_queue *queue) {
    return (npext_bitgen){queue, word_past_halves, next_half, double_past_halves, word_past_halves};
}

npext_bitgen npext_replay_doubles(npext_double_queue *queue) {
    return (npext_bitgen){queue, word_past_doubles, half_past_doubles, next_double,
                          word_past_doubles};
}
