/* The multi-layer cellular automaton: rows of binary automata mask layers of integers. */
#ifndef NPEXT_MULTILAYER_H
#define NPEXT_MULTILAYER_H

#include "vector/common.h"

/* cffi: begin */
/* Up to this modulus a cell is a uint8_t, and above it a uint16_t. */
#define NPEXT_NARROW_MODULUS 128

typedef struct {
    size_t rows, columns;   /* the grid is a torus, with sides of 3 or more */
    size_t layers;          /* at most 512 */
    uint16_t modulus;       /* n + 1, at most 2^15, so that two cells add without overflow */
    uint8_t phase;          /* 0 to 3: the quarter of the grid that is being read */
    size_t position;        /* sites read since the last step, at most (rows/2)(columns/2) */
    const uint8_t *rules;   /* [columns]: Wolfram's number of each column's rule */
    int8_t *mask;           /* [rows][columns]: -1 where active, else 0 */
    void *cells;            /* [layers][rows][columns], each below the modulus */
    void *scratch;          /* 7 * columns cells */
} npext_multilayer;

/* Advances each row of a mask by one generation. `scratch` holds columns + 2. */
void npext_multilayer_step_mask(int8_t *mask, size_t rows, size_t columns, const uint8_t *rules,
                                int8_t *scratch);

/* Reads the next `count` sites, stepping as needed. For each it writes
   (the sum of the first `depth` layers - centre) * factor. */
void npext_multilayer_read(npext_multilayer *ca, size_t depth, double centre, double factor,
                           double *out, size_t count);
/* cffi: end */

#endif
