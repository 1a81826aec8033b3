#include "rule30.h"

#include "rule30_taps.h"
#include "vector/words.h"

static void step(npext_rule30_cell *cells) {
    npext_rule30_cell row[CELLS + 2]; /* the ring, opened, with a neighbour at each end */
    row[0] = cells[CELLS - 1];
    memcpy(row + 1, cells, CELLS * sizeof *cells);
    row[CELLS + 1] = cells[0];
    for (int i = 0; i < CELLS; i++)
        for (int j = 0; j < COLUMNS; j++)
            cells[i].words[j] = row[i].words[j] ^ (row[i + 1].words[j] | row[i + 2].words[j]);
}

static void read_out(const npext_rule30_cell *restrict cells, uint64_t *restrict out) {
    NPEXT_UNROLL /* the taps become constant addresses */
    for (int k = 0; k < OUTPUTS; k++) {
        const uint8_t *taps = TAPS[k];
        for (int j = 0; j < COLUMNS; j++)
            out[COLUMNS * k + j] = cells[taps[0]].words[j] ^ cells[taps[1]].words[j] ^
                                   cells[taps[2]].words[j] ^ cells[taps[3]].words[j];
    }
}

static void next_block(void *state, void *out, int as_doubles) {
    npext_rule30 *generator = state;
    npext_rule30_kernel *in_lanes = NPEXT_CHOOSE_LANES(npext_rule30_block, as_doubles);
    if (in_lanes) {
        in_lanes(generator->cells, out, as_doubles);
        return;
    }
    uint64_t words[NPEXT_RULE30_WORDS];
    step(generator->cells);
    read_out(generator->cells, as_doubles ? words : out);
    if (as_doubles)
        for (int i = 0; i < NPEXT_RULE30_WORDS; i++) npext_put(out, i, words[i], 1);
}

void npext_rule30_start(npext_rule30 *generator, size_t steps) {
    generator->buffer.next_block = next_block;
    generator->buffer.size = NPEXT_RULE30_WORDS;
    read_out(generator->cells, generator->buffer.words);
    for (size_t i = 0; i < steps; i++) next_block(generator, generator->buffer.words, 0);
}
