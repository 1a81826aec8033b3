#include "pcg64.h"

enum { SPAN = NPEXT_PCG64_SPAN };

static npext_pcg64_sums sums[2]; /* of PCG64, then of PCG64DXSM */
static int low_index;

NPEXT_INLINE npext_wide read_wide(const uint64_t *words) {
    return (npext_wide){words[low_index], words[!low_index]};
}

NPEXT_INLINE void write_wide(uint64_t *words, npext_wide value) {
    words[low_index] = value.low;
    words[!low_index] = value.high;
}

NPEXT_INLINE npext_wide multiply_add(npext_wide a, npext_wide b, npext_wide addend) {
    npext_wide sum = npext_multiply_add(a.low, b.low, addend);
    sum.high += a.low * b.high + a.high * b.low;
    return sum;
}

NPEXT_INLINE npext_wide multiplier(int dxsm) {
    return dxsm ? npext_wide_of(NPEXT_DXSM_MULTIPLIER)
                : (npext_wide){0x4385DF649FCCF645, 0x2360ED051FC65DA4};
}

/* PCG64DXSM scrambles the state before the step, PCG64 the state after it. */
NPEXT_INLINE uint64_t next_word(npext_wide *state, npext_wide increment, int dxsm) {
    const npext_wide before = *state, after = multiply_add(before, multiplier(dxsm), increment);
    *state = after;
    if (dxsm) {
        uint64_t mixed = (before.high ^ before.high >> 32) * NPEXT_DXSM_MULTIPLIER;
        return (mixed ^ mixed >> 48) * (before.low | 1);
    }
    uint64_t folded = after.high ^ after.low;
    unsigned turn = (unsigned)(after.high >> 58);
    return folded >> turn | folded << (-turn & 63);
}

void npext_pcg64_prepare(int low_word) {
    low_index = low_word;
    for (int dxsm = 0; dxsm < 2; dxsm++) {
        npext_wide sum = {0, 0};
        for (int i = 0; i < SPAN; i++) {
            npext_wide next = multiply_add(sum, multiplier(dxsm), npext_wide_of(1));
            sums[dxsm].low[i] = dxsm ? sum.low : next.low;
            sums[dxsm].high[i] = dxsm ? sum.high : next.high;
            sum = next;
        }
        sums[dxsm].whole = sum;
    }
}

NPEXT_INLINE void fill(npext_pcg64 *pcg, void *out, size_t count, int dxsm, int as_doubles) {
    npext_pcg64_kernel *in_lanes = NPEXT_CHOOSE_AVX(npext_pcg64_span, 1);
    const npext_wide increment = read_wide(pcg->increment);
    const npext_wide one_less = {multiplier(dxsm).low - 1, multiplier(dxsm).high};
    npext_wide state = read_wide(pcg->state);
    size_t done = 0;
    for (; in_lanes && count - done >= SPAN; done += SPAN) {
        const npext_wide added = multiply_add(state, one_less, increment);
        double *span = (double *)out + done;
        npext_prefetch_block(span, SPAN, count - done);
        in_lanes(&sums[dxsm], state, added, span, dxsm, as_doubles);
        state = multiply_add(sums[dxsm].whole, added, state);
    }
    NPEXT_UNROLL_BY_4
    for (; done < count; done++)
        npext_put(out, done, next_word(&state, increment, dxsm), as_doubles);
    write_wide(pcg->state, state);
}

void npext_pcg64_fill(void *pcg64, double *out, size_t count) { fill(pcg64, out, count, 0, 1); }

void npext_pcg64dxsm_fill(void *pcg64, double *out, size_t count) { fill(pcg64, out, count, 1, 1); }

void npext_pcg64_fill_raw(void *pcg64, uint64_t *out, size_t count) {
    fill(pcg64, out, count, 0, 0);
}

void npext_pcg64dxsm_fill_raw(void *pcg64, uint64_t *out, size_t count) {
    fill(pcg64, out, count, 1, 0);
}

void npext_pcg64_skip(npext_pcg64 *pcg, size_t count, int dxsm) {
    npext_wide state = read_wide(pcg->state);
    npext_wide factor = multiplier(dxsm), term = read_wide(pcg->increment);
    /* At each turn, state * factor + term takes twice as many steps as at the turn before. */
    for (; count; count /= 2) {
        if (count % 2) state = multiply_add(state, factor, term);
        term = multiply_add(term, factor, term);
        factor = multiply_add(factor, factor, npext_wide_of(0));
    }
    write_wide(pcg->state, state);
}

void npext_pcg64_part_fill(void *state, double *out, size_t count) {
    npext_pcg64_part *part = state;
    npext_pcg64_skip(&part->pcg, part->ahead, part->dxsm);
    part->ahead = 0;
    (part->dxsm ? npext_pcg64dxsm_fill : npext_pcg64_fill)(&part->pcg, out, count);
}
