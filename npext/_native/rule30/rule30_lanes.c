/* A step and a read-out of rule 30. A vector holds half a cell, one or two. */
#include "rule30_taps.h"
#include "vector/lanes.h"

#if LANES
/* Both steps stay out of line, or the compiler would spill every cell to keep it for reading. */
#if LANES <= 4
NPEXT_NOINLINE static void rule30_step(npext_rule30_cell *cells) {
    for (int column = 0; column < COLUMNS; column += LANES) {
        const vector first = load(cells[0].words + column);
        vector left = load(cells[CELLS - 1].words + column), centre = first;
        NPEXT_UNROLL
        for (int i = 0; i < CELLS; i++) {
            const vector right = i + 1 < CELLS ? load(cells[i + 1].words + column) : first;
            store(cells[i].words + column, bit_xor(left, bit_or(centre, right)));
            left = centre;
            centre = right;
        }
    }
}

/* The words of the read-out from `index` on. */
NPEXT_INLINE vector rule30_outputs(const npext_rule30_cell *cells, int index) {
    const uint8_t *taps = TAPS[index / COLUMNS];
    const int column = index % COLUMNS;
    vector sum = load(cells[taps[0]].words + column);
    sum = bit_xor(sum, load(cells[taps[1]].words + column));
    sum = bit_xor(sum, load(cells[taps[2]].words + column));
    return bit_xor(sum, load(cells[taps[3]].words + column));
}
#else
NPEXT_INLINE __m256i load_cell(const npext_rule30_cell *cells, int index) {
    return _mm256_loadu_si256((const __m256i *)(cells + index));
}

NPEXT_INLINE __m256i rule30_output(const npext_rule30_cell *cells, int k) {
    __m256i sum = _mm256_xor_si256(load_cell(cells, TAPS[k][0]), load_cell(cells, TAPS[k][1]));
    sum = _mm256_xor_si256(sum, load_cell(cells, TAPS[k][2]));
    return _mm256_xor_si256(sum, load_cell(cells, TAPS[k][3]));
}

NPEXT_INLINE vector join_cells(__m256i first, __m256i second) {
    return _mm512_inserti64x4(_mm512_castsi256_si512(first), second, 1);
}

/* The right neighbours of one pair of cells are the left neighbours of the next pair. */
NPEXT_NOINLINE static void rule30_step(npext_rule30_cell *cells) {
    const __m256i first = load_cell(cells, 0), last = load_cell(cells, CELLS - 1);
    const __m256i new_last =
        _mm256_xor_si256(load_cell(cells, CELLS - 2), _mm256_or_si256(last, first));
    const vector seam = join_cells(last, first);
    vector left = seam, centre = load(cells);
    NPEXT_UNROLL
    for (int i = 0; i < CELLS - 1; i += 2) {
        const vector next = i + 3 < CELLS ? load(cells + i + 2) : seam;
        const vector right = _mm512_alignr_epi64(next, centre, COLUMNS);
        store(cells + i, bit_xor(left, bit_or(centre, right)));
        left = right;
        centre = next;
    }
    _mm256_storeu_si256((__m256i *)(cells + CELLS - 1), new_last);
}

NPEXT_INLINE vector rule30_outputs(const npext_rule30_cell *cells, int index) {
    const int k = index / COLUMNS;
    return join_cells(rule30_output(cells, k), rule30_output(cells, k + 1));
}
#endif

NPEXT_INLINE void rule30_read_out(const npext_rule30_cell *cells, uint64_t *out, int as_doubles) {
    NPEXT_UNROLL /* the taps become constant addresses */
    for (int index = 0; index < NPEXT_RULE30_WORDS; index += LANES) {
        const vector words = rule30_outputs(cells, index);
        store(out + index, as_doubles ? to_doubles(words) : words);
    }
}

void NPEXT_THIS_PATH(npext_rule30_block)(npext_rule30_cell *cells, void *out, int as_doubles) {
    rule30_step(cells);
    if (as_doubles) rule30_read_out(cells, out, 1);
    else rule30_read_out(cells, out, 0);
}
#endif
