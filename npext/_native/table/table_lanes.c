/* The quantile table, a uniform in each lane. Rows are loaded and transposed, since gathers are
   slow on many CPUs. */
#include "table.h"
#include "vector/lanes.h"

#if LANES
/* The vectors of eight uniforms, whose doubts make a byte. */
enum { EIGHT = 8 / LANES };

/* A lane's sign bit is set if its t is negative, too large or NaN. */
NPEXT_INLINE vector outside_piece(reals t) {
    const vector last_inside = subtract(as_words(broadcast_real(SURELY_INSIDE)), broadcast(1));
    return bit_or(as_words(t), subtract(last_inside, as_words(t)));
}

/* Writes from `index` on in an array of doubles, or of floats. */
NPEXT_INLINE void put(void *out, size_t index, reals values, int as_floats) {
    if (as_floats) store_floats((float *)out + index, values);
    else store_reals((double *)out + index, values);
}

NPEXT_INLINE void find_rows(const double *table, const uint32_t *guide, const uint32_t *slots,
                            const double **rows) {
    for (size_t k = 0; k < 8; k++) rows[k] = table + guide[slots[k]];
}

/* Has a value worked out where the source says. With SSE2, GCC would otherwise put off the
   arithmetic of interleaved polynomials, and spill the coefficients loaded meanwhile. */
NPEXT_INLINE reals in_turn(reals value) {
#if LANES == 2 && NPEXT_X86_64 && defined(__GNUC__)
    __asm__ volatile("" : "+x"(value));
#endif
    return value;
}

NPEXT_INLINE reals horner(reals coefficient, reals t, reals higher_terms) {
    return plus(coefficient, times(t, higher_terms));
}

/* Several polynomials advance together, since each alone waits on its own last step. */
#if LANES < 8
enum { PIECES_AT_ONCE = 8 };

NPEXT_INLINE void guess_pieces(const double *table, const uint32_t *guide, const uint32_t *slots,
                               const double *u, void *out, uint8_t *doubts, int as_floats) {
    reals pair[2], t[EIGHT], x[EIGHT];
    vector outside[EIGHT];
    const double *rows[8];
    find_rows(table, guide, slots, rows);
    for (size_t way = 0; way < EIGHT; way++) {
        load_two_fields(rows + LANES * way, PIECE_START, pair);
        t[way] = times(minus(load_reals(u + LANES * way), pair[0]), pair[1]);
    }
    for (size_t way = 0; way < EIGHT; way++) {
        load_two_fields(rows + LANES * way, PIECE_COEFFICIENTS + 4, pair);
        x[way] = in_turn(horner(pair[0], t[way], pair[1]));
    }
    for (int power = 2; power >= 0; power -= 2)
        for (size_t way = 0; way < EIGHT; way++) {
            load_two_fields(rows + LANES * way, PIECE_COEFFICIENTS + power, pair);
            x[way] = in_turn(horner(pair[0], t[way], horner(pair[1], t[way], x[way])));
        }
    for (size_t way = 0; way < EIGHT; way++) {
        put(out, LANES * way, x[way], as_floats);
        outside[way] = outside_piece(t[way]);
    }
    *doubts = (uint8_t)eight_signs(outside);
}
#else
/* With 32 registers, whole rows can be held, and they transpose in fewer steps. */
enum { PIECES_AT_ONCE = TABLE_GROUP, WAYS = PIECES_AT_ONCE / LANES };

NPEXT_INLINE void guess_pieces(const double *table, const uint32_t *guide, const uint32_t *slots,
                               const double *u, void *out, uint8_t *doubts, int as_floats) {
    reals field[WAYS][PIECE_LENGTH], t[WAYS], x[WAYS];
    NPEXT_UNROLL
    for (size_t way = 0; way < WAYS; way++) {
        const double *rows[8];
        find_rows(table, guide, slots + LANES * way, rows);
        load_four_fields(rows, 0, field[way]);
        load_four_fields(rows, 4, field[way] + 4);
        t[way] = times(minus(load_reals(u + LANES * way), field[way][PIECE_START]),
                       field[way][PIECE_SCALE]);
        x[way] = field[way][PIECE_LENGTH - 1];
        /* As unsigned integers, NaN and negative doubles are above all others. */
        doubts[way] =
            _mm512_cmpge_epu64_mask(as_words(t[way]), as_words(broadcast_real(SURELY_INSIDE)));
    }
    for (size_t k = PIECE_LENGTH - 2; k >= PIECE_COEFFICIENTS; k--)
        for (size_t way = 0; way < WAYS; way++) x[way] = horner(field[way][k], t[way], x[way]);
    for (size_t way = 0; way < WAYS; way++) put(out, LANES * way, x[way], as_floats);
}
#endif

NPEXT_INLINE void guess_steps(const double *table, const uint32_t *guide, const uint32_t *slots,
                              const double *u, double *out, uint8_t *doubts) {
    vector outside[EIGHT];
    const double *rows[8];
    find_rows(table, guide, slots, rows);
    for (size_t way = 0; way < EIGHT; way++) {
        reals first[2], second[2], uniforms = load_reals(u + LANES * way);
        load_two_fields(rows + LANES * way, 0, first);
        load_two_fields(rows + LANES * way, STEP_LENGTH, second);
        const vector passed = is_less(first[STEP_END], uniforms);
        store_reals(out + LANES * way, choose(passed, second[STEP_VALUE], first[STEP_VALUE]));
        outside[way] = bit_or(as_words(minus(uniforms, broadcast_real(LOWEST_UNIFORM))),
                              bit_not(is_less(uniforms, second[STEP_END])));
    }
    *doubts = (uint8_t)eight_signs(outside);
}

NPEXT_INLINE void guess_block(const npext_table *table, const double *u, void *out, size_t count,
                              uint8_t *doubts, const char *target, int has_steps, int as_floats) {
    const size_t item = as_floats ? sizeof(float) : sizeof(double);
    const double *first_row = table->rows;
    const uint32_t *guide = table->guide, last_slot = table->slots - 1;
    const reals slots = broadcast_real(table->slots);
    const size_t group = has_steps ? 8 : PIECES_AT_ONCE;
    _Alignas(64) uint32_t slot[TABLE_BLOCK];
    /* The mask keeps any u, even NaN, inside the guide. Its row then gives it away. */
    NPEXT_UNROLL_BY_4
    for (size_t i = 0; i < count; i += LANES)
        store_wholes(slot + i, times(load_reals(u + i), slots), last_slot);
    for (size_t i = 0; i < count; i += group, doubts += group / 8) {
        for (size_t k = 0; k < group; k += 8) {
            npext_prefetch_far(bytes_ahead(u + i + k, sizeof *u * 2 * TABLE_BLOCK));
            npext_prefetch_far_to_write(bytes_ahead(target, item * (i + k + 2 * TABLE_BLOCK)));
        }
        void *to = (char *)out + item * i;
        if (has_steps) guess_steps(first_row, guide, slot + i, u + i, to, doubts);
        else guess_pieces(first_row, guide, slot + i, u + i, to, doubts, as_floats);
    }
}

void NPEXT_THIS_PATH(npext_guess_quantiles)(const npext_table *table, const double *u, void *out,
                                            size_t count, uint8_t *doubts, const void *target,
                                            int as_floats) {
    if (table->has_steps) guess_block(table, u, out, count, doubts, target, 1, 0);
    else if (as_floats) guess_block(table, u, out, count, doubts, target, 0, 1);
    else guess_block(table, u, out, count, doubts, target, 0, 0);
}

size_t NPEXT_THIS_PATH(npext_round_to_floats)(const double *x, double low, double high, float *out,
                                              size_t count) {
    const reals lows = broadcast_real(low), highs = broadcast_real(high);
    count -= count % LANES;
    NPEXT_UNROLL_BY_4
    for (size_t i = 0; i < count; i += LANES)
        put(out, i, smaller(larger(load_reals(x + i), lows), highs), 1);
    return count;
}
#endif
