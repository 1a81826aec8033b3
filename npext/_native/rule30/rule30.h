/* 256 independent rings of rule 30, bit-sliced: a word holds the same cell of 64 rings. */
#ifndef NPEXT_RULE30_H
#define NPEXT_RULE30_H

#include "bitgen/buffer.h"
#include "vector/choose_lanes.h"

/* cffi: begin */
#define NPEXT_RULE30_CELLS 131
#define NPEXT_RULE30_COLUMNS 4
#define NPEXT_RULE30_WORDS 128 /* read at each step */

typedef struct {
    uint64_t words[NPEXT_RULE30_COLUMNS];
} npext_rule30_cell;

typedef struct {
    npext_buffer buffer; /* its unused words are the read-out of `cells` */
    npext_rule30_cell cells[NPEXT_RULE30_CELLS];
} npext_rule30;

/* Takes `steps` steps from the given cells, and makes the buffer match the result. */
void npext_rule30_start(npext_rule30 *generator, size_t steps);
/* cffi: end */

/* Takes one step, and writes its read-out as words or as their doubles. */
typedef void npext_rule30_kernel(npext_rule30_cell *cells, void *out, int as_doubles);
NPEXT_DECLARE_LANES(npext_rule30_kernel, npext_rule30_block);

#endif
