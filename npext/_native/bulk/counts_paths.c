#include "counts.h"

#include <math.h>

#include "vector/paths.h"

/* Chen and Asau, "On Generating Random Variates from an Empirical Distribution". A slot of the
   guide holds the entry of all its uniforms, or MIXED if they may differ. */
enum { SLOTS = 1024, MIXED = 255 };

static void build_guide(const double *cdf, size_t length, double margin, uint8_t *guide) {
    memset(guide, MIXED, SLOTS);
    /* The last slot holds the tail, and so stays mixed. */
    for (size_t entry = 0, start = 0; entry < length && start < SLOTS - 1; entry++) {
        const size_t end = npext_at_most((size_t)(fmax(cdf[entry] - margin, 0) * SLOTS), SLOTS - 1);
        if (end > start) memset(guide + start, (int)entry, end - start);
        start = (size_t)((cdf[entry] + margin) * SLOTS) + 1;
    }
}

/* Returns the entry of a uniform, or -1 in doubt. */
static int search_cdf(const double *cdf, size_t length, double margin, double u) {
    size_t entry = 0;
    while (entry < length && cdf[entry] + margin < u) entry++;
    const int is_sure = entry < length && u < cdf[entry] - margin && u < 1 - UNTABULATED_TAIL;
    return is_sure ? (int)entry : -1;
}

NPEXT_ON_EACH_PATH(npext_invert_cdf,
                   (const npext_exact_count *exact, const double *cdf, size_t length, double margin,
                    npext_source *source, int64_t *out, size_t count),
                   (exact, cdf, length, margin, source, out, count)) {
    _Alignas(64) double uniforms[SOURCE_BLOCK];
    uint8_t guide[SLOTS];
    build_guide(cdf, length, margin, guide);
    const int64_t origin = exact->origin, direction = exact->direction;
    npext_double_queue queue = {uniforms, uniforms, source};
    npext_bitgen replay = npext_replay_doubles(&queue);
    for (int64_t *last = out + count; out < last;) {
        const size_t size = npext_at_most((size_t)(last - out), SOURCE_BLOCK);
        npext_take_doubles(source, uniforms, size);
        for (const double *next = uniforms, *end = uniforms + size; next < end;) {
            int entry = guide[(int)(*next * SLOTS) & (SLOTS - 1)];
            if (entry == MIXED && (entry = search_cdf(cdf, length, margin, *next)) < 0) {
                queue.next = next, queue.end = end;
                *out++ = exact->draw(&replay, exact->constants);
                next = queue.next;
            } else {
                *out++ = origin + direction * entry;
                next++;
            }
        }
    }
}

/* Turns positions into entries of the table. One that is too close to a whole number gets a level
   of NaN, which no mass settles. */
NPEXT_INLINE void find_entries(const npext_count_trials *trials, const double *positions,
                               size_t count, int32_t *entries, double *levels) {
    const double first = trials->first, last = trials->length - 0.5;
    const double doubt = (fabs(first) + last) * POSITION_DOUBT;
    for (size_t i = 0; i < count; i++) {
        double position = positions[i] - first;
        position = position > 0.5 ? position : 0.5;
        position = position < last ? position : last;
        entries[i] = (int32_t)position;
        levels[i] = fabs(position - entries[i] - 0.5) < 0.5 - doubt ? levels[i] : NAN;
    }
}

/* Lets the two end entries stand for the tails: no count there is likelier than its neighbour. */
static void close_tails(npext_count_trials *trials) {
    const int32_t last = trials->length - 1;
    trials->masses[0].at_least = trials->masses[last].at_least = 0;
    trials->masses[0].at_most = trials->masses[1].at_most;
    trials->masses[last].at_most = trials->masses[last - 1].at_most;
}

NPEXT_ON_EACH_PATH(npext_try_counts,
                   (const npext_exact_count *exact, npext_count_trials *trials,
                    npext_source *source, int64_t *out, size_t count),
                   (exact, trials, source, out, count)) {
    enum { TRIALS = SOURCE_BLOCK / 2 };
    _Alignas(64) double uniforms[2 * TRIALS], positions[TRIALS], levels[TRIALS];
    _Alignas(64) int32_t entries[TRIALS];
    close_tails(trials);
    const int64_t direction = exact->direction, origin = exact->origin + direction * trials->first;
    npext_double_queue queue = {uniforms, uniforms, source};
    npext_bitgen replay = npext_replay_doubles(&queue);
    for (size_t done = 0; done < count;) {
        const size_t size = npext_at_most(count - done, TRIALS);
        npext_take_doubles(source, uniforms, 2 * size);
        trials->propose(exact->constants, uniforms, size, positions, levels);
        find_entries(trials, positions, size, entries, levels);
        for (size_t i = 0; i < size;) {
            const int stands = levels[i] < trials->masses[entries[i]].at_least;
            const int falls = levels[i] > trials->masses[entries[i]].at_most;
            if (stands | falls) {
                out[done] = origin + direction * entries[i++];
                done += (size_t)stands;
            } else {
                /* A trial owes nothing to those before it, so the exact function can start here. */
                queue.next = uniforms + 2 * i, queue.end = uniforms + 2 * size;
                out[done++] = exact->draw(&replay, exact->constants);
                i = (size_t)(queue.next - uniforms) / 2;
            }
        }
    }
}
