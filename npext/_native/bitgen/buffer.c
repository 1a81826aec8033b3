#include "buffer.h"

#include "doubles.h"
#include "vector/words.h"

/* Out of line, so that the common case of a draw saves no registers. */
NPEXT_NOINLINE static uint64_t first_of_next_block(npext_buffer *buffer) {
    buffer->next_block(buffer, buffer->words, 0);
    buffer->position = 1;
    return buffer->words[0];
}

/* The position is read once: a caller that races without the lock stays inside the buffer. */
NPEXT_INLINE uint64_t next_word(npext_buffer *buffer) {
    uint32_t position = buffer->position;
    if (position >= buffer->size) return first_of_next_block(buffer);
    buffer->position = position + 1;
    return buffer->words[position];
}

NPEXT_LINE_ALIGNED static uint64_t next_uint64(void *generator) { return next_word(generator); }

NPEXT_LINE_ALIGNED static double next_double(void *generator) {
    return npext_word_to_double(next_word(generator));
}

static uint32_t next_uint32(void *generator) { return npext_next_half(generator, next_uint64); }

void npext_buffer_bind(npext_bitgen *bitgen, void *generator) {
    *bitgen = (npext_bitgen){generator, next_uint64, next_uint32, next_double, next_uint64};
}

/* Uses up between 1 and `wanted` words, and says how many in `taken`. */
static const uint64_t *take(npext_buffer *buffer, size_t wanted, size_t *taken) {
    size_t position = buffer->position;
    if (position >= buffer->size) {
        buffer->next_block(buffer, buffer->words, 0);
        position = 0;
    }
    size_t left = buffer->size - position;
    *taken = wanted < left ? wanted : left;
    buffer->position = (uint32_t)(position + *taken);
    return buffer->words + position;
}

void npext_buffer_fill(void *generator, double *out, size_t count) {
    npext_buffer *buffer = generator;
    for (size_t done = 0, taken; done < count; done += taken) {
        if (buffer->position >= buffer->size && count - done >= buffer->size) {
            npext_prefetch_block(out + done, buffer->size, count - done);
            buffer->next_block(generator, out + done, 1);
            taken = buffer->size;
        } else {
            const uint64_t *words = take(buffer, count - done, &taken);
            npext_words_to_doubles(words, out + done, taken);
        }
    }
}

void npext_buffer_fill_floats(void *generator, float *out, size_t count) {
    npext_buffer *buffer = generator;
    float *end = out + count;
    if (count && buffer->has_uint32) *out++ = npext_half_to_float(next_uint32(buffer));
    for (size_t taken; end - out >= 2; out += 2 * taken) {
        const uint64_t *words = take(buffer, (size_t)(end - out) / 2, &taken);
        for (size_t i = 0; i < taken; i++) {
            out[2 * i] = npext_half_to_float((uint32_t)words[i]);
            out[2 * i + 1] = npext_half_to_float((uint32_t)(words[i] >> 32));
        }
        buffer->uinteger = (uint32_t)(words[taken - 1] >> 32); /* as single draws leave it */
    }
    if (out < end) *out = npext_half_to_float(next_uint32(buffer));
}

void npext_buffer_fill_raw(void *generator, uint64_t *out, size_t count) {
    for (size_t done = 0, taken; done < count; done += taken) {
        const uint64_t *words = take(generator, count - done, &taken);
        memcpy(out + done, words, taken * sizeof *words);
    }
}
