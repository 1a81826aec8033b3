#include "shuffle.h"

#include "integers.h"

/* The last two halves go through the capsule, so this many leave whole blocks of words. */
enum { HALVES = 2 * SOURCE_BLOCK + 2 };
/* An item is asked for this many swaps before its turn, which hides the wait for memory. */
enum { AHEAD = 24 };

/* Each of these two turns `count` halves into indices in place, and returns how many were accepted.
   The first index is at most `top`. Neither branches on a draw, which would be mispredicted. */
static size_t mask_halves(uint32_t *halves, size_t count, uint32_t top) {
    uint32_t most = top, mask = (uint32_t)npext_mask_over(top);
    for (size_t i = 0; i < count; mask >>= 1) {
        /* The mask holds while the bound has its top bit. */
        for (const uint32_t below = mask >> 1; i < count && most > below; i++) {
            const uint32_t index = halves[i] & mask;
            halves[top - most] = index;
            most -= index <= most;
        }
    }
    return top - most;
}

/* The bound moves by `direction` after each index. */
static size_t multiply_halves(uint32_t *halves, size_t count, uint32_t top, int direction) {
    uint32_t span = top + 1;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t product = (uint64_t)halves[i] * span;
        if ((uint32_t)product < span && (uint32_t)product < (0 - span) % span) continue;
        halves[kept++] = (uint32_t)(product >> 32);
        span += (uint32_t)direction;
    }
    return kept;
}

NPEXT_INLINE void swap_bytes(char *one, char *other, size_t bytes) {
    char first[16], second[16];
    memcpy(first, one, bytes), memcpy(second, other, bytes);
    memcpy(one, second, bytes), memcpy(other, first, bytes);
}

NPEXT_INLINE void swap_items(char *one, char *other, size_t bytes) {
    size_t done = 0;
    for (; done + 16 <= bytes; done += 16) swap_bytes(one + done, other + done, 16);
    if (bytes & 8) swap_bytes(one + done, other + done, 8), done += 8;
    if (bytes & 4) swap_bytes(one + done, other + done, 4), done += 4;
    if (bytes & 2) swap_bytes(one + done, other + done, 2), done += 2;
    if (bytes & 1) swap_bytes(one + done, other + done, 1);
}

NPEXT_INLINE void swap_all(npext_items items, size_t bytes, size_t top, const uint32_t *indices,
                           size_t count) {
    char *mine = items.first + (ptrdiff_t)top * items.stride;
    size_t i = 0;
    for (; i + AHEAD < count; i++, mine -= items.stride) {
        npext_prefetch_to_write(items.first + (ptrdiff_t)indices[i + AHEAD] * items.stride);
        swap_items(mine, items.first + (ptrdiff_t)indices[i] * items.stride, bytes);
    }
    for (; i < count; i++, mine -= items.stride)
        swap_items(mine, items.first + (ptrdiff_t)indices[i] * items.stride, bytes);
}

NPEXT_INLINE void swap_any(npext_items items, size_t top, const uint32_t *indices, size_t count) {
    if (items.bytes == 8) swap_all(items, 8, top, indices, count);
    else if (items.bytes == 4) swap_all(items, 4, top, indices, count);
    else swap_all(items, items.bytes, top, indices, count);
}

void npext_shuffle(npext_source *source, enum npext_rejection rejection, npext_items items,
                   size_t top, size_t steps) {
    _Alignas(64) uint32_t indices[HALVES];
    for (size_t made; steps; steps -= made, top -= made) {
        const size_t size = npext_at_most(steps, HALVES);
        npext_take_halves(source, indices, size);
        made = rejection == NPEXT_BY_MASK ? mask_halves(indices, size, (uint32_t)top)
                                          : multiply_halves(indices, size, (uint32_t)top, -1);
        swap_any(items, top, indices, made);
    }
}

void npext_shuffle_short(npext_short_shuffler *shuffler, npext_items items) {
    const size_t top = shuffler->length - 1, later = --shuffler->lines_left * top;
    uint32_t indices[LONGEST_SHORT_SHUFFLE];
    size_t used = shuffler->used;
    for (size_t most = top; most; used++) {
        if (used == shuffler->taken) {
            shuffler->taken = npext_at_most(most + later, SOURCE_BLOCK), used = 0;
            npext_take_halves(shuffler->source, shuffler->halves, shuffler->taken);
        }
        const uint32_t index = shuffler->halves[used] & (uint32_t)npext_mask_over(most);
        indices[top - most] = index;
        most -= index <= most;
    }
    shuffler->used = used;
    swap_any(items, top, indices, top);
}

size_t npext_slots_for_set(size_t members) {
    /* A search that meets another member costs a mispredicted branch, but a large set costs misses
       of the cache. */
    const size_t least = members * (members < 1 << 16 ? 8 : 2);
    return (size_t)npext_mask_over(least) + 1;
}

/* Adds a number to the set, and returns whether it is new. A slot holds its member plus 1. */
static inline int add_to_set(uint32_t *set, size_t slots, uint32_t number) {
    /* Floyd's method adds runs of neighbours, which would pile up unless they are scattered. */
    size_t slot = (size_t)(number * UINT64_C(0x9E3779B97F4A7C15) >> 24) & (slots - 1);
    for (; set[slot]; slot = (slot + 1) & (slots - 1))
        if (set[slot] == number + 1) return 0;
    set[slot] = number + 1;
    return 1;
}

void npext_sample_distinct(npext_source *source, uint32_t *set, size_t slots, size_t top,
                           int64_t *out, size_t steps) {
    _Alignas(64) uint32_t numbers[HALVES];
    for (size_t made; steps; steps -= made) {
        if (top) {
            const size_t size = npext_at_most(steps, HALVES);
            npext_take_halves(source, numbers, size);
            made = multiply_halves(numbers, size, (uint32_t)top, 1);
        } else { /* NumPy takes no draw for the only number there is. */
            numbers[0] = 0;
            made = 1;
        }
        for (size_t i = 0; i < made; i++, top++) {
            const int is_new = add_to_set(set, slots, numbers[i]);
            if (!is_new) add_to_set(set, slots, (uint32_t)top);
            *out++ = is_new ? (int64_t)numbers[i] : (int64_t)top;
        }
    }
}
