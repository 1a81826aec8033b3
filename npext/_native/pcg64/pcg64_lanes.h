/* A span of PCG64 or PCG64DXSM, a draw in each lane. See lanes.h. */

/* state + sum * added for each sum, in digits of 32 bits where a carry must be kept. */
PRIMITIVE void pcg64_states(const npext_pcg64_sums *sums, npext_wide state, npext_wide added,
                            vector *lows, vector *highs) {
    const vector state0 = broadcast((uint32_t)state.low), state1 = broadcast(state.low >> 32);
    const vector added0 = broadcast(added.low), added1 = added0 >> 32;
    NPEXT_UNROLL_BY_4
    for (int i = 0; i < NPEXT_PCG64_SPAN / LANES; i++) {
        const vector sum0 = load(sums->low + LANES * i), sum1 = sum0 >> 32;
        const vector first = multiply_halves(sum0, added0) + state0;
        const vector part = multiply_halves(sum0, added1) + state1 + (first >> 32);
        const vector second = multiply_halves(sum1, added0) + (part & 0xFFFFFFFF);
        lows[i] = join_halves(first, second);
        highs[i] = multiply_halves(sum1, added1) + (part >> 32) + (second >> 32) + state.high +
                   sum0 * added.high + load(sums->high + LANES * i) * added0;
    }
}

PRIMITIVE vector pcg64_scramble(vector low, vector high, int dxsm) {
    if (!dxsm) return rotate_right(high ^ low, high >> 58);
    const vector mixed = (high ^ high >> 32) * NPEXT_DXSM_MULTIPLIER;
    return (mixed ^ mixed >> 48) * (low | 1);
}

PRIMITIVE void pcg64_outputs(const vector *lows, const vector *highs, uint64_t *out, int dxsm,
                             int as_doubles) {
    NPEXT_UNROLL_BY_4
    for (int i = 0; i < NPEXT_PCG64_SPAN / LANES; i++) {
        const vector words = pcg64_scramble(lows[i], highs[i], dxsm);
        store(out + LANES * i, as_doubles ? to_doubles(words) : words);
    }
}

/* Two short passes overlap better in the CPU than one long one. */
TARGET static void pcg64(const npext_pcg64_sums *sums, npext_wide state, npext_wide added,
                         void *out, int dxsm, int as_doubles) {
    vector lows[NPEXT_PCG64_SPAN / LANES], highs[NPEXT_PCG64_SPAN / LANES];
    pcg64_states(sums, state, added, lows, highs);
    if (dxsm && as_doubles) pcg64_outputs(lows, highs, out, 1, 1);
    else if (dxsm) pcg64_outputs(lows, highs, out, 1, 0);
    else if (as_doubles) pcg64_outputs(lows, highs, out, 0, 1);
    else pcg64_outputs(lows, highs, out, 0, 0);
}
