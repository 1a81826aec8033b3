#include "table.h"

#include <math.h>

#include "bitgen/bitgen.h"
#include "vector/words.h"

static inline int in_table(double u) { return u >= LOWEST_UNIFORM && u < 1; }

static inline const uint32_t *guide_at(const npext_table *table, double u) {
    return table->guide + (int32_t)(u * table->slots);
}

static inline double position(const double *piece, double u) {
    return (u - piece[PIECE_START]) * piece[PIECE_SCALE];
}

static double search_pieces(const npext_table *table, double u) {
    const uint32_t *bounds = guide_at(table, u);
    const double *piece = table->rows + bounds[0];
    for (uint32_t span = (bounds[1] - bounds[0]) / PIECE_LENGTH + 1; span > 1; span -= span / 2) {
        uint32_t half = span / 2 * PIECE_LENGTH;
        piece += u >= piece[half + PIECE_START] ? half : 0;
    }
    return npext_piece_value(piece + PIECE_COEFFICIENTS, position(piece, u));
}

static double search_steps(const npext_table *table, double u) {
    const uint32_t *bounds = guide_at(table, u);
    const double *step = table->rows + bounds[0];
    for (uint32_t span = (bounds[1] - bounds[0]) / STEP_LENGTH + 1; span > 1; span -= span / 2) {
        uint32_t half = span / 2 * STEP_LENGTH;
        step += u > step[half - STEP_LENGTH + STEP_END] ? half : 0;
    }
    return step[STEP_VALUE];
}

/* The definition of the map. The loops are short cuts that give the same bits. */
static double quantile(const npext_table *table, double u, double outside, size_t *missed) {
    if (!in_table(u)) {
        ++*missed;
        return outside;
    }
    return table->has_steps ? search_steps(table, u) : search_pieces(table, u);
}

NPEXT_INLINE size_t map_steps(const npext_table *table, const double *u, double *restrict out,
                              size_t count, double outside) {
    size_t missed = 0;
    for (size_t i = 0; i < count; i++) {
        if (in_table(u[i])) {
            const double *step = table->rows + *guide_at(table, u[i]);
            step += STEP_LENGTH * (u[i] > step[STEP_END]);
            if (u[i] <= step[STEP_END]) {
                out[i] = step[STEP_VALUE];
                continue;
            }
        }
        out[i] = quantile(table, u[i], outside, &missed);
    }
    return missed;
}

NPEXT_INLINE size_t map_pieces(const npext_table *table, const double *u, double *restrict out,
                               size_t count, double outside) {
    size_t missed = 0;
    for (size_t i = 0; i < count; i++) {
        if (in_table(u[i])) {
            const double *piece = table->rows + *guide_at(table, u[i]);
            double t = position(piece, u[i]);
            if (t < SURELY_INSIDE) {
                out[i] = npext_piece_value(piece + PIECE_COEFFICIENTS, t);
                continue;
            }
        }
        out[i] = quantile(table, u[i], outside, &missed);
    }
    return missed;
}

/* Adding 0 turns -0 into 0. */
static inline double round_up(double x) { return ceil(x) + 0.0; }

/* Maps whole groups on a vector path, and returns how many uniforms that was. `target` is where
 * the results will end up, which is worth prefetching. */
static size_t map_groups(const npext_table *table, const double *u, void *out, size_t count,
                         double outside, size_t *missed, const void *target, int as_floats) {
    npext_guess_kernel *guess = NPEXT_CHOOSE_LANES(npext_guess_quantiles, 1);
    uint64_t doubts[TABLE_BLOCK / 64] = {0};
    count -= count % TABLE_GROUP;
    if (!guess || !count)
        return 0;
    guess(table, u, out, count, (uint8_t *)doubts, target, as_floats);
    unsigned words = 0; /* listed first, which spares the branch predictor */
    for (unsigned word = 0; word < TABLE_BLOCK / 64; word++)
        words |= (unsigned)(doubts[word] != 0) << word;
    for (; words; words &= words - 1) {
        size_t word = npext_trailing_zeros(words);
        for (uint64_t bits = doubts[word]; bits; bits &= bits - 1) {
            const size_t i = 64 * word + npext_trailing_zeros(bits);
            const double x = quantile(table, u[i], outside, missed);
            if (as_floats) ((float *)out)[i] = (float)x;
            else ((double *)out)[i] = x;
        }
    }
    return count;
}

static size_t map_block(const npext_table *table, const double *u, double *out, size_t count,
                        double outside, const void *target) {
    size_t missed = 0;
    const size_t done = map_groups(table, u, out, count, outside, &missed, target, 0);
    missed += table->has_steps ? map_steps(table, u + done, out + done, count - done, outside)
                               : map_pieces(table, u + done, out + done, count - done, outside);
    for (size_t i = 0; table->rounds_up && i < count; i++) out[i] = round_up(out[i]);
    return missed;
}

size_t npext_quantiles(const npext_table *table, const double *u, double *out, size_t count) {
    size_t missed = 0;
    for (size_t done = 0; done < count; done += TABLE_BLOCK)
        missed += map_block(table, u + done, out + done, table_block_size(count - done), NAN,
                            out + done);
    return missed;
}

static inline double map_one(const npext_table *table, double u, double outside) {
    double x;
    if (table->has_steps)
        map_steps(table, &u, &x, 1, outside);
    else
        map_pieces(table, &u, &x, 1, outside);
    return table->rounds_up ? round_up(x) : x;
}

double npext_quantile(const npext_table *table, double u) {
    return map_one(table, u, NAN);
}

/* What a uniform of exactly 0 draws: finite even where the support is not. */
static double lowest_variate(const npext_table *table) {
    return table->rows[table->has_steps ? (int)STEP_VALUE : (int)PIECE_COEFFICIENTS];
}

static void round_to_floats(const npext_table *table, const double *x, float *out, size_t count) {
    npext_round_kernel *in_lanes = NPEXT_CHOOSE_LANES(npext_round_to_floats, 1);
    const double low = table->float_low, high = table->float_high;
    for (size_t i = in_lanes ? in_lanes(x, low, high, out, count) : 0; i < count; i++) {
        const double raised = x[i] > low ? x[i] : low;
        out[i] = (float)(raised < high ? raised : high);
    }
}

void npext_convert(const npext_table *table, const double *x, void *out, size_t start, size_t count,
                   enum npext_output output) {
    int64_t *wholes = out;
    if (output == NPEXT_FLOAT32)
        round_to_floats(table, x, (float *)out + start, count);
    else if (table->rounds_up)
        for (size_t i = 0; i < count; i++) wholes[start + i] = (int64_t)npext_saturate(x[i]);
    else
        for (size_t i = 0; i < count; i++) wholes[start + i] = (int64_t)x[i];
}

void npext_sample(const npext_table *table, npext_fill_fn fill, void *state, void *out,
                  size_t start, size_t count, enum npext_output output) {
    _Alignas(64) double u[TABLE_BLOCK], x[TABLE_BLOCK];
    const double lowest = lowest_variate(table);
    /* Most tables stay clear of the limits of their floats, and can round as they go. */
    const int rounds_at_once = output == NPEXT_FLOAT32 && !table->has_steps && !table->rounds_up &&
                               lowest > table->float_low &&
                               npext_quantile(table, 1 - LOWEST_UNIFORM) < table->float_high;
    for (size_t size, missed = 0; count; start += size, count -= size) {
        fill(state, u, size = table_block_size(count));
        void *target = (char *)out + start * (output == NPEXT_FLOAT32 ? sizeof(float) : sizeof *x);
        if (output == NPEXT_FLOAT64) {
            map_block(table, u, target, size, lowest, target);
            continue;
        }
        const size_t done =
            rounds_at_once ? map_groups(table, u, target, size, lowest, &missed, target, 1) : 0;
        if (done < size) {
            map_block(table, u + done, x, size - done, lowest, target);
            npext_convert(table, x, out, start + done, size - done, output);
        }
    }
}

double npext_variate(const npext_table *table, double u) {
    const double x = map_one(table, u, lowest_variate(table));
    return table->integer ? npext_saturate(x) : x;
}

double npext_sample_one(const npext_table *table, void *bitgen) {
    const npext_bitgen *source = bitgen;
    return npext_variate(table, source->next_double(source->state));
}
