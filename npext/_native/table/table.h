/* The quantile table: the one map from uniforms to variates. */
#ifndef NPEXT_TABLE_H
#define NPEXT_TABLE_H

#include "vector/choose_lanes.h"

/* cffi: begin */
typedef struct {
    /* Either pieces, whose starts rise from 2^-53 and stay below 1, or steps, whose ends rise to 1
     * and are followed by one spare row. */
    const double *rows;
    int has_steps;
    /* rows + guide[k] is the row of u = k / slots. It has slots + 1 entries. */
    const uint32_t *guide;
    uint32_t slots; /* a power of two */
    /* Whether a variate is its piece's value rounded up, and whether it is drawn as int64. */
    int rounds_up, integer;
    /* Rounding to float must not leave the support. */
    double float_low, float_high;
} npext_table;

enum npext_output { NPEXT_FLOAT64, NPEXT_FLOAT32, NPEXT_INT64 };

/* Writes NaN for each u outside [2^-53, 1), and returns how many there were. */
size_t npext_quantiles(const npext_table *table, const double *u, double *out, size_t count);
double npext_quantile(const npext_table *table, double u);

/* Writes `count` variates from out[start] on. */
void npext_sample(const npext_table *table, npext_fill_fn fill, void *state, void *out,
                  size_t start, size_t count, enum npext_output output);

/* What a draw makes of the uniform u. */
double npext_variate(const npext_table *table, double u);
/* Takes an npext_bitgen. */
double npext_sample_one(const npext_table *table, void *bitgen);
/* cffi: end */

/* A piece is a polynomial in t = (u - start) * scale, for u from its start to the next piece's.
 * The scale is 1 / width, so 0 <= t <= 1. */
enum { PIECE_START, PIECE_SCALE, PIECE_COEFFICIENTS, PIECE_LENGTH = PIECE_COEFFICIENTS + 6 };
/* A step gives its value to each u up to its end that no earlier step has taken. */
enum { STEP_END, STEP_VALUE, STEP_LENGTH };

#define LOWEST_UNIFORM 0x1p-53
/* The next piece's start gives t = 1 - 2^-53 or more, so a smaller t is surely in this piece. */
#define SURELY_INSIDE (1 - 0x1p-52)
/* Uniforms are drawn and used while they are still in the first-level cache. */
enum { TABLE_BLOCK = 512, TABLE_GROUP = 32 };

/* A law on the integers can reach beyond int64, whose largest doubles it then draws. */
static inline double npext_saturate(double x) {
    const double largest = 0x1p63 - 1024;
    return x < largest ? (x > -largest ? x : -largest) : largest;
}

static inline size_t table_block_size(size_t left) {
    return left < TABLE_BLOCK ? left : TABLE_BLOCK;
}

/* Writes variates as float32 or int64, from out[start] on. */
void npext_convert(const npext_table *table, const double *x, void *out, size_t start, size_t count,
                   enum npext_output output);

/* Saved distributions draw the same bits for ever, so this order of operations is fixed. */
static inline double npext_piece_value(const double *c, double t) {
    return c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * c[5]))));
}

/* Maps a multiple of TABLE_GROUP uniforms, at most TABLE_BLOCK, by the rows that the guide points
 * at. Sets bit i of `doubts` where out[i] may be wrong and needs a search. Prefetches beyond
 * `target`, where the results will end up. Only pieces can give floats. */
typedef void npext_guess_kernel(const npext_table *table, const double *u, void *out, size_t count,
                                uint8_t *doubts, const void *target, int as_floats);
NPEXT_DECLARE_LANES(npext_guess_kernel, npext_guess_quantiles);

/* Rounds whole vectors, after moving them into [low, high], and returns how many values. */
typedef size_t npext_round_kernel(const double *x, double low, double high, float *out,
                                  size_t count);
NPEXT_DECLARE_LANES(npext_round_kernel, npext_round_to_floats);

#endif
