/* Marsaglia's 64-bit KISS: multiply-with-carry + xorshift + congruential. */
#ifndef NPEXT_KISS64_H
#define NPEXT_KISS64_H

#include "bitgen/buffer.h"
#include "vector/choose_lanes.h"
#include "vector/words.h"

/* cffi: begin */
typedef struct {
    uint64_t x, c; /* multiply-with-carry; c <= 2^58 */
    uint64_t y;    /* xorshift; never 0 */
    uint64_t z;    /* congruential */
} npext_kiss64_words;

typedef struct {
    npext_buffer buffer;
    npext_kiss64_words before, after; /* the state at each end of the buffer */
} npext_kiss64;

/* Builds the tables of the vector paths. Call it once, before any draw. */
void npext_kiss64_prepare(void);

/* Empties the buffer, so that the next draw starts from `after`. */
void npext_kiss64_start(npext_kiss64 *generator);

void npext_kiss64_bind(npext_bitgen *bitgen, void *generator);

/* The state that an unbuffered generator would have after the same draws. */
npext_kiss64_words npext_kiss64_current(const npext_kiss64 *generator);
/* cffi: end */

#define NPEXT_KISS64_CARRY_MULTIPLIER (((uint64_t)1 << 58) + 1)
#define NPEXT_KISS64_MULTIPLIER 6906969069u
#define NPEXT_KISS64_INCREMENT 1234567u

/* A vector path cuts a block into runs, and jumps a lane to the start of each. */
enum { NPEXT_KISS64_RUNS = 8, NPEXT_KISS64_RUN = NPEXT_BUFFER_WORDS / NPEXT_KISS64_RUNS };

/* The jump of k steps to each run. */
typedef struct {
    _Alignas(64) uint64_t y[16][16][NPEXT_KISS64_RUNS]; /* the image of each hex digit of y */
    uint64_t z_factor[NPEXT_KISS64_RUNS], z_term[NPEXT_KISS64_RUNS];
    npext_wide carry_factor[NPEXT_KISS64_RUNS]; /* the multiplier^(k - 2); none for run 0 */
} npext_kiss64_jumps;

/* Makes one block of words or of their doubles, and moves the state past it. */
typedef void npext_kiss64_kernel(const npext_kiss64_jumps *jumps, npext_kiss64_words *state,
                                 void *out, int as_doubles);
NPEXT_DECLARE_LANES(npext_kiss64_kernel, npext_kiss64_block);

#endif
