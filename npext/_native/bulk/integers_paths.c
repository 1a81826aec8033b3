#include "integers.h"

#include "define_kernel.h"

enum { HALVES = 2 * SOURCE_BLOCK };

NPEXT_INLINE void put(void *out, int bytes, size_t index, uint64_t value) {
    if (bytes == 8) ((uint64_t *)out)[index] = value;
    else ((uint32_t *)out)[index] = (uint32_t)value;
}

/* The variate is the high part of half * span, unless the low part is below 2^32 mod span. Returns
   the new number of variates in `out`. */
NPEXT_INLINE size_t multiply_halves(npext_range range, const uint32_t *halves, size_t count,
                                    void *out, int bytes, size_t done) {
    const uint32_t span = (uint32_t)range.most + 1, rejected_below = (0 - span) % span;
    /* Where rejections are rare, first suppose that there is none: that loop is vectorised. */
    if (rejected_below < UINT32_MAX / (8 * HALVES)) {
        uint64_t borrows = 0;
        for (size_t i = 0; i < count; i++) {
            const uint64_t product = (uint64_t)halves[i] * span;
            put(out, bytes, done + i, range.low + (product >> 32));
            borrows |= (product & UINT32_MAX) - rejected_below;
        }
        if (!(borrows >> 63)) return done + count;
    }
    for (size_t i = 0; i < count; i++) {
        const uint64_t product = (uint64_t)halves[i] * span;
        put(out, bytes, done, range.low + (product >> 32));
        done += (uint32_t)product >= rejected_below;
    }
    return done;
}

/* The variate is the low bits of a half, unless they are too large. */
NPEXT_INLINE size_t mask_halves(npext_range range, uint32_t *halves, size_t count, void *out,
                                int bytes, size_t done) {
    const uint32_t most = (uint32_t)range.most, mask = (uint32_t)npext_mask_over(most);
    size_t kept = count;
    if (most != mask) {
        kept = 0;
        NPEXT_UNROLL_BY_4
        for (size_t i = 0; i < count; i++) {
            const uint32_t value = halves[i] & mask;
            halves[kept] = value;
            kept += value <= most;
        }
    }
    for (size_t i = 0; i < kept; i++) put(out, bytes, done + i, range.low + (halves[i] & mask));
    return done + kept;
}

NPEXT_INLINE void fill_narrow(npext_source *source, npext_range range, int masks, void *out,
                              int bytes, size_t count) {
    _Alignas(64) uint32_t halves[HALVES + 2];
    for (size_t done = 0; done < count;) {
        /* The last two halves go through the capsule, so this many leave whole blocks of words. */
        const size_t size = npext_at_most(count - done, HALVES + 2);
        npext_take_halves(source, halves, size);
        done = masks ? mask_halves(range, halves, size, out, bytes, done)
                     : multiply_halves(range, halves, size, out, bytes, done);
    }
}

static void fill_wide(npext_source *source, npext_range range, int masks, uint64_t *out,
                      size_t count) {
    _Alignas(64) uint64_t words[SOURCE_BLOCK];
    const uint64_t span = range.most + 1, mask = npext_mask_over(range.most);
    const uint64_t rejected_below = masks ? 0 : (0 - span) % span;
    for (size_t done = 0; done < count;) {
        const size_t size = npext_at_most(count - done, SOURCE_BLOCK);
        npext_take_words(source, words, size);
        for (size_t i = 0; masks && i < size; i++) {
            out[done] = range.low + (words[i] & mask);
            done += (words[i] & mask) <= range.most;
        }
        for (size_t i = 0; !masks && i < size; i++) {
            const npext_wide product = npext_multiply_add(words[i], span, npext_wide_of(0));
            out[done] = range.low + product.high;
            done += product.low >= rejected_below;
        }
    }
}

static void fill_through_numpy(npext_source *source, npext_range range, void *out, size_t count) {
    npext_bitgen *bitgen = &source->bitgen;
    const uint64_t low = range.low, most = range.most;
    const ptrdiff_t n = (ptrdiff_t)count;
    const _Bool masks = source->spare != NULL;
    if (range.bytes == 8) npext_numpy.bounded_uint64_fill(bitgen, low, most, n, masks, out);
    else if (range.bytes == 4)
        npext_numpy.bounded_uint32_fill(bitgen, (uint32_t)low, (uint32_t)most, n, masks, out);
    else if (range.bytes == 2)
        npext_numpy.bounded_uint16_fill(bitgen, (uint16_t)low, (uint16_t)most, n, masks, out);
    else if (range.is_bool)
        npext_numpy.bounded_bool_fill(bitgen, (uint8_t)low, (uint8_t)most, n, masks, out);
    else npext_numpy.bounded_uint8_fill(bitgen, (uint8_t)low, (uint8_t)most, n, masks, out);
}

NPEXT_ON_EACH_PATH(npext_integers_fill,
                   (npext_source *source, npext_range range, void *out, size_t count),
                   (source, range, out, count)) {
    /* A range of a whole word, or of half of one, takes its draws as they are, as a mask does. */
    const int masks = source->spare || range.most == UINT32_MAX || range.most == UINT64_MAX;
    if (count < FEWEST_IN_BULK || range.bytes < 4 || !range.most)
        fill_through_numpy(source, range, out, count);
    else if (range.most > UINT32_MAX) fill_wide(source, range, masks, out, count);
    else if (range.bytes == 8) fill_narrow(source, range, masks, out, 8, count);
    else fill_narrow(source, range, masks, out, 4, count);
}

NPEXT_ON_EACH_PATH_RETURNING(int64_t, npext_integer_between,
                             (npext_source *source, double low, double high), (source, low, high)) {
    const uint64_t least = (uint64_t)(int64_t)low, most = (uint64_t)(int64_t)high - 1 - least;
    int64_t value;
    npext_numpy.bounded_uint64_fill(&source->bitgen, least, most, 1, source->spare != NULL, &value);
    return value;
}
