#include "indices.h"

#include "vector/words.h"

/* Integers follow Lemire, "Fast Random Integer Generation in an Interval": the variate is the high
   part of bits * span, unless the low part is below 2^width mod span. */

typedef struct {
    uint64_t low;
    uint32_t span, rejected_below;
} narrow_range;

NPEXT_INLINE void put(void *out, size_t bytes, size_t index, uint64_t value) {
    if (bytes == 8) ((uint64_t *)out)[index] = value;
    else ((uint32_t *)out)[index] = (uint32_t)value;
}

/* Writes the variate of half a word, and returns whether it is accepted. */
NPEXT_INLINE uint32_t try_half(narrow_range range, uint32_t half, void *out, size_t bytes,
                               size_t index) {
    const uint64_t product = (uint64_t)half * range.span;
    put(out, bytes, index, range.low + (product >> 32));
    return (uint32_t)product >= range.rejected_below;
}

/* Returns the new number of variates in `out`. */
NPEXT_INLINE size_t map_halves(narrow_range range, const uint64_t *words, size_t count, void *out,
                               size_t bytes, size_t done) {
    /* Where rejections are rare, first suppose that there is none: that loop is vectorised. */
    if (range.rejected_below < UINT32_MAX / (16 * SOURCE_BLOCK)) {
        uint64_t borrows = 0;
        for (size_t i = 0; i < count; i++) {
            const uint64_t first = (words[i] & UINT32_MAX) * range.span;
            const uint64_t second = (words[i] >> 32) * range.span;
            put(out, bytes, done + 2 * i, range.low + (first >> 32));
            put(out, bytes, done + 2 * i + 1, range.low + (second >> 32));
            borrows |= ((first & UINT32_MAX) - range.rejected_below) |
                       ((second & UINT32_MAX) - range.rejected_below);
        }
        if (!(borrows >> 63)) return done + 2 * count;
    }
    for (size_t i = 0; i < count; i++) {
        done += try_half(range, (uint32_t)words[i], out, bytes, done);
        done += try_half(range, (uint32_t)(words[i] >> 32), out, bytes, done);
    }
    return done;
}

NPEXT_INLINE void fill_narrow(const npext_source *source, int has_half, narrow_range range,
                              void *out, size_t bytes, size_t count) {
    _Alignas(64) uint64_t words[SOURCE_BLOCK];
    const npext_bitgen *bitgen = source->bitgen;
    size_t done = 0;
    if (count && has_half)
        done += try_half(range, bitgen->next_uint32(bitgen->state), out, bytes, 0);
    /* The last word goes through next_uint32, which leaves its high half in the state. */
    for (size_t size; count - done > 2;) {
        size = npext_at_most((count - done - 1) / 2, SOURCE_BLOCK);
        source->fill_words(source->state, words, size);
        done = bytes == 8 ? map_halves(range, words, size, out, 8, done)
                          : map_halves(range, words, size, out, 4, done);
    }
    while (done < count)
        done += try_half(range, bitgen->next_uint32(bitgen->state), out, bytes, done);
}

#if NPEXT_HAS_AVX2
NPEXT_TARGET_AVX2 static void fill_narrow_avx2(const npext_source *source, int has_half,
                                               narrow_range range, void *out, size_t bytes,
                                               size_t count) {
    fill_narrow(source, has_half, range, out, bytes, count);
}
#endif

static void fill_wide(const npext_source *source, uint64_t low, uint64_t span, uint64_t *out,
                      size_t count) {
    _Alignas(64) uint64_t words[SOURCE_BLOCK];
    const uint64_t rejected_below = (0 - span) % span;
    for (size_t done = 0; done < count;) {
        const size_t size = npext_at_most(count - done, SOURCE_BLOCK);
        source->fill_words(source->state, words, size);
        for (size_t i = 0; i < size; i++) {
            const npext_wide product = npext_multiply_add(words[i], span, npext_wide_of(0));
            out[done] = low + product.high;
            done += product.low >= rejected_below;
        }
    }
}

void npext_integers_fill(const npext_source *source, int has_half, uint64_t low, uint64_t span,
                         void *out, size_t bytes, size_t count) {
    if (span > UINT32_MAX) {
        fill_wide(source, low, span, out, count);
        return;
    }
    const narrow_range range = {low, (uint32_t)span, (uint32_t)(((uint64_t)1 << 32) % span)};
#if NPEXT_HAS_AVX2
    if (npext_avx2_enabled()) {
        fill_narrow_avx2(source, has_half, range, out, bytes, count);
        return;
    }
#endif
    fill_narrow(source, has_half, range, out, bytes, count);
}

/* Choices follow Chen and Asau, "On Generating Random Variates from an Empirical Distribution". */

void npext_choice_guide(const double *cdf, uint32_t length, uint32_t *guide, uint32_t slots) {
    const double width = 1.0 / slots;
    uint32_t index = 0;
    for (uint32_t slot = 0; slot <= slots; slot++) {
        while (index < length - 1 && cdf[index] <= slot * width) index++;
        guide[slot] = index;
    }
}

void npext_choice_fill(const double *cdf, const uint32_t *guide, uint32_t slots,
                       npext_fill_fn fill, void *state, int64_t *out, size_t count) {
    _Alignas(64) double uniforms[SOURCE_BLOCK];
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, SOURCE_BLOCK);
        fill(state, uniforms, size);
        for (size_t i = 0; i < size; i++) {
            const double u = uniforms[i];
            const uint32_t *bounds = guide + (int32_t)(u * slots);
            /* One step needs no branch, and few slots hold two. */
            size_t index = bounds[0] + (size_t)(cdf[bounds[0]] <= u);
            if (cdf[index] <= u)
                for (size_t span = bounds[1] - index + 1; span > 1; span -= span / 2)
                    index += cdf[index + span / 2 - 1] <= u ? span / 2 : 0;
            out[done + i] = (int64_t)index;
        }
    }
}
