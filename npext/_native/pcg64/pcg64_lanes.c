/* A span of PCG64 or PCG64DXSM, a draw in each lane. */
#include "pcg64.h"
#include "vector/lanes.h"

#if LANES >= 4
/* state + sum * added for each sum, in digits of 32 bits where a carry must be kept. */
NPEXT_INLINE void pcg64_states(const npext_pcg64_sums *sums, npext_wide state, npext_wide added,
                               vector *lows, vector *highs) {
    const vector state0 = broadcast((uint32_t)state.low), state1 = broadcast(state.low >> 32);
    const vector added0 = broadcast(added.low), added1 = shift_right(added0, 32);
    NPEXT_UNROLL_BY_4
    for (int i = 0; i < NPEXT_PCG64_SPAN / LANES; i++) {
        const vector sum0 = load(sums->low + LANES * i), sum1 = shift_right(sum0, 32);
        const vector first = add(multiply_halves(sum0, added0), state0);
        const vector part = add(add(multiply_halves(sum0, added1), state1), shift_right(first, 32));
        const vector second =
            add(multiply_halves(sum1, added0), bit_and(part, broadcast(UINT32_MAX)));
        const vector carried = add(shift_right(part, 32), shift_right(second, 32));
        const vector crossed = add(multiply(sum0, broadcast(added.high)),
                                   multiply(load(sums->high + LANES * i), added0));
        lows[i] = join_halves(first, second);
        highs[i] =
            add(add(multiply_halves(sum1, added1), carried), add(broadcast(state.high), crossed));
    }
}

NPEXT_INLINE vector pcg64_scramble(vector low, vector high, int dxsm) {
    if (!dxsm) return rotate_right(bit_xor(high, low), shift_right(high, 58));
    const vector mixed =
        multiply(bit_xor(high, shift_right(high, 32)), broadcast(NPEXT_DXSM_MULTIPLIER));
    return multiply(bit_xor(mixed, shift_right(mixed, 48)), bit_or(low, broadcast(1)));
}

NPEXT_INLINE void pcg64_outputs(const vector *lows, const vector *highs, uint64_t *out, int dxsm,
                                int as_doubles) {
    NPEXT_UNROLL_BY_4
    for (int i = 0; i < NPEXT_PCG64_SPAN / LANES; i++) {
        const vector words = pcg64_scramble(lows[i], highs[i], dxsm);
        store(out + LANES * i, as_doubles ? to_doubles(words) : words);
    }
}

/* Two short passes overlap better in the CPU than one long one. */
void NPEXT_THIS_PATH(npext_pcg64_span)(const npext_pcg64_sums *sums, npext_wide state,
                                       npext_wide added, void *out, int dxsm, int as_doubles) {
    vector lows[NPEXT_PCG64_SPAN / LANES], highs[NPEXT_PCG64_SPAN / LANES];
    pcg64_states(sums, state, added, lows, highs);
    if (dxsm && as_doubles) pcg64_outputs(lows, highs, out, 1, 1);
    else if (dxsm) pcg64_outputs(lows, highs, out, 1, 0);
    else if (as_doubles) pcg64_outputs(lows, highs, out, 0, 1);
    else pcg64_outputs(lows, highs, out, 0, 0);
}
#endif
