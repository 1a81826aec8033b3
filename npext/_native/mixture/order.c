/* Bringing together the rows that can share their tables. */
#include "family/elementary.h"
#include "mixture.h"

/* Rows beyond so many groups are left together in one more. Groups so many are too small to gain.
 */
enum { SLOT_BITS = 13, SLOTS = 1 << SLOT_BITS, MOST_GROUPS = SLOTS * 3 / 4 };

static uint64_t hashed(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15;
    return hash ^ hash >> 32;
}

/* Hashes the values of a row from `first` up to `stop`. An exact score stands for its cube. */
static uint64_t hash_of(const npext_mixture *mixture, const double *row, size_t first,
                        size_t stop) {
    const double cubes_per_unit = npext_cubes_per_unit(mixture);
    uint64_t hash = 1;
    size_t i = first;
    for (; i < mixture->exact; i++)
        hash = hashed(hash, (uint64_t)npext_cube_of(row[i], cubes_per_unit));
    for (; i < stop; i++) hash = hashed(hash, bits_of(row[i]));
    return hash;
}

/* Groups the rows by some of their values, and keeps their order within each group. */
static void regroup(const npext_mixture *mixture, const npext_known *known, size_t first,
                    size_t stop, size_t count, int32_t *order, int32_t *scratch) {
    if (first == stop) return;
    /* A hash table in which a slot is a group. Two keys that share a mark only cost time. */
    uint32_t marks[SLOTS] = {0};
    int32_t starts[SLOTS + 1] = {0}, *groups = scratch, *before = scratch + count;
    for (size_t row = 0, used = 0; row < count; row++) {
        const uint64_t hash = hash_of(mixture, npext_known_row(known, (int32_t)row), first, stop);
        const uint32_t mark = (uint32_t)hash | 1;
        size_t slot = hash >> (64 - SLOT_BITS);
        while (marks[slot] && marks[slot] != mark) slot = (slot + 1) % SLOTS;
        if (!marks[slot]) {
            if (used < MOST_GROUPS) marks[slot] = mark, used++;
            else slot = SLOTS;
        }
        groups[row] = (int32_t)slot;
        starts[slot]++;
    }
    for (int32_t slot = 0, start = 0; slot <= SLOTS; slot++) {
        const int32_t size = starts[slot];
        starts[slot] = start;
        start += size;
    }
    memcpy(before, order, count * sizeof *order);
    for (size_t i = 0; i < count; i++) order[starts[groups[before[i]]]++] = before[i];
}

void npext_mixture_order(const npext_mixture *mixture, const npext_known *known, size_t count,
                         int32_t *order, int32_t *scratch) {
    for (size_t row = 0; row < count; row++) order[row] = (int32_t)row;
    if (!known->step || count < 2) return;
    const size_t scores = npext_score_values(mixture);
    regroup(mixture, known, 0, scores, count, order, scratch);
    regroup(mixture, known, scores, known->width, count, order, scratch);
}
