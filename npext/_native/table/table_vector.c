/* The AVX2 and AVX-512 paths of the quantile table. They load rows and transpose them, since
 * gathers are slow on many CPUs. */
#include "table.h"

#if NPEXT_HAS_AVX2
#include <immintrin.h>

#define AVX2_INLINE NPEXT_TARGET_AVX2 __attribute__((always_inline)) static inline
#define AVX512_INLINE NPEXT_TARGET_AVX512 __attribute__((always_inline)) static inline

/* Asks for what a later block will read and write. The addresses may lie past the arrays. */
static inline void prefetch_ahead(const double *u, double *out) {
    __builtin_prefetch((const void *)((uintptr_t)u + 2 * TABLE_BLOCK * sizeof *u), 0, 2);
    __builtin_prefetch((const void *)((uintptr_t)out + 2 * TABLE_BLOCK * sizeof *out), 1, 2);
}

/* The mask keeps any u, even NaN, inside the guide. Its row then gives it away. */
AVX2_INLINE void find_slots_avx2(const npext_table *table, const double *u, size_t count,
                                 uint32_t *slot) {
    const __m256d slots = _mm256_set1_pd(table->slots);
    const __m128i mask = _mm_set1_epi32((int)table->slots - 1);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i += 4) {
        __m128i whole = _mm256_cvttpd_epi32(_mm256_mul_pd(_mm256_loadu_pd(u + i), slots));
        _mm_storeu_si128((__m128i *)(slot + i), _mm_and_si128(whole, mask));
    }
}

/* Loads two neighbouring fields of four rows, one field a vector. */
AVX2_INLINE void load_two_fields(const double *field, const size_t row[4], __m256d out[2]) {
    __m256d even = _mm256_loadu2_m128d(field + row[2], field + row[0]);
    __m256d odd = _mm256_loadu2_m128d(field + row[3], field + row[1]);
    out[0] = _mm256_unpacklo_pd(even, odd);
    out[1] = _mm256_unpackhi_pd(even, odd);
}

/* Two polynomials advance together, since each alone waits on its own last step. Returns a bit
 * for every lane that is in doubt. */
AVX2_INLINE int eight_pieces(const double *rows, const size_t row[8], const double *u,
                             double *out) {
    __m256d pair[2], t[2], x[2];
    for (size_t way = 0; way < 2; way++) {
        load_two_fields(rows + PIECE_START, row + 4 * way, pair);
        t[way] = (_mm256_loadu_pd(u + 4 * way) - pair[0]) * pair[1];
    }
    for (size_t way = 0; way < 2; way++) {
        load_two_fields(rows + PIECE_COEFFICIENTS + 4, row + 4 * way, pair);
        x[way] = pair[0] + t[way] * pair[1];
    }
    for (int power = 2; power >= 0; power -= 2)
        for (size_t way = 0; way < 2; way++) {
            load_two_fields(rows + PIECE_COEFFICIENTS + power, row + 4 * way, pair);
            x[way] = pair[0] + t[way] * (pair[1] + t[way] * x[way]);
        }
    int lanes = 0;
    for (size_t way = 0; way < 2; way++) {
        _mm256_storeu_pd(out + 4 * way, x[way]);
        /* A lane's sign bit is set if its t is negative, too large or NaN. */
        __m256d beyond = _mm256_cmp_pd(t[way], _mm256_set1_pd(SURELY_INSIDE), _CMP_NLT_UQ);
        lanes |= _mm256_movemask_pd(_mm256_or_pd(t[way], beyond)) << 4 * way;
    }
    return lanes;
}

AVX2_INLINE int eight_steps(const double *rows, const size_t row[8], const double *u, double *out) {
    int lanes = 0;
    for (size_t half = 0; half < 8; half += 4) {
        __m256d first[2], second[2], uniforms = _mm256_loadu_pd(u + half);
        load_two_fields(rows, row + half, first);
        load_two_fields(rows + STEP_LENGTH, row + half, second);
        __m256d passed = _mm256_cmp_pd(uniforms, first[STEP_END], _CMP_GT_OQ);
        __m256d values = _mm256_blendv_pd(first[STEP_VALUE], second[STEP_VALUE], passed);
        _mm256_storeu_pd(out + half, values);
        __m256d beyond = _mm256_cmp_pd(uniforms, second[STEP_END], _CMP_NLT_UQ);
        lanes |= _mm256_movemask_pd(_mm256_or_pd(uniforms - LOWEST_UNIFORM, beyond)) << half;
    }
    return lanes;
}

AVX2_INLINE void guess_avx2(const npext_table *table, const double *u, double *out, size_t count,
                            uint8_t *doubts, int has_steps) {
    const double *rows = table->rows;
    const uint32_t *guide = table->guide;
    uint32_t slot[TABLE_BLOCK];
    find_slots_avx2(table, u, count, slot);
    for (size_t i = 0; i < count; i += 8) {
        size_t row[8];
        prefetch_ahead(u + i, out + i);
        for (size_t k = 0; k < 8; k++) row[k] = guide[slot[i + k]];
        *doubts++ = (uint8_t)(has_steps ? eight_steps(rows, row, u + i, out + i)
                                        : eight_pieces(rows, row, u + i, out + i));
    }
}

NPEXT_TARGET_AVX2 static void guess_pieces_avx2(const npext_table *table, const double *u,
                                                double *out, size_t count, uint8_t *doubts) {
    guess_avx2(table, u, out, count, doubts, 0);
}

NPEXT_TARGET_AVX2 static void guess_steps_avx2(const npext_table *table, const double *u,
                                               double *out, size_t count, uint8_t *doubts) {
    guess_avx2(table, u, out, count, doubts, 1);
}

/* Loads four neighbouring fields of eight rows, one field a vector. */
AVX512_INLINE void load_four_fields(const double *field, const size_t row[8], __m512d out[4]) {
    __m512d two_rows[4];
    for (int k = 0; k < 4; k++) {
        int low = k + (k & 2); /* rows 0 and 2, 1 and 3, 4 and 6, 5 and 7 */
        two_rows[k] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(field + row[low])),
                                         _mm256_loadu_pd(field + row[low + 2]), 1);
    }
    __m512d even_low = _mm512_unpacklo_pd(two_rows[0], two_rows[1]);
    __m512d even_high = _mm512_unpacklo_pd(two_rows[2], two_rows[3]);
    __m512d odd_low = _mm512_unpackhi_pd(two_rows[0], two_rows[1]);
    __m512d odd_high = _mm512_unpackhi_pd(two_rows[2], two_rows[3]);
    out[0] = _mm512_shuffle_f64x2(even_low, even_high, 0x88);
    out[1] = _mm512_shuffle_f64x2(odd_low, odd_high, 0x88);
    out[2] = _mm512_shuffle_f64x2(even_low, even_high, 0xDD);
    out[3] = _mm512_shuffle_f64x2(odd_low, odd_high, 0xDD);
}

NPEXT_TARGET_AVX512 static void guess_pieces_avx512(const npext_table *table, const double *u,
                                                    double *out, size_t count, uint8_t *doubts) {
    const double *rows = table->rows;
    const uint32_t *guide = table->guide;
    _Alignas(64) uint32_t slot[TABLE_BLOCK];
    const __m512d slots = _mm512_set1_pd(table->slots);
    const __m256i mask = _mm256_set1_epi32((int)table->slots - 1);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i += 8) {
        __m256i whole = _mm512_cvttpd_epi32(_mm512_loadu_pd(u + i) * slots);
        _mm256_store_si256((__m256i *)(slot + i), _mm256_and_si256(whole, mask));
    }

    const __m512i inside = _mm512_castpd_si512(_mm512_set1_pd(SURELY_INSIDE));
    /* Four polynomials advance together, since each alone waits on its own last step. */
    enum { WAYS = TABLE_GROUP / 8 };
    for (size_t i = 0; i < count; i += TABLE_GROUP) {
        __m512d field[WAYS][PIECE_LENGTH], t[WAYS], x[WAYS];
#pragma GCC unroll 4
        for (size_t way = 0; way < WAYS; way++) {
            size_t first = i + 8 * way, row[8];
            for (size_t k = 0; k < 8; k++) row[k] = guide[slot[first + k]];
            prefetch_ahead(u + first, out + first);
            load_four_fields(rows, row, field[way]);
            load_four_fields(rows + 4, row, field[way] + 4);
            t[way] = _mm512_loadu_pd(u + first) - field[way][PIECE_START];
            t[way] *= field[way][PIECE_SCALE];
            x[way] = field[way][PIECE_LENGTH - 1];
            /* As unsigned integers, NaN and negative doubles are above all others. */
            *doubts++ = _mm512_cmpge_epu64_mask(_mm512_castpd_si512(t[way]), inside);
        }
        for (size_t k = PIECE_LENGTH - 2; k >= PIECE_COEFFICIENTS; k--)
            for (size_t way = 0; way < WAYS; way++) x[way] = field[way][k] + t[way] * x[way];
        for (size_t way = 0; way < WAYS; way++) _mm512_storeu_pd(out + i + 8 * way, x[way]);
    }
}

void npext_guess_quantiles(const npext_table *table, const double *u, double *out, size_t count,
                           uint8_t *doubts) {
    if (table->has_steps)
        guess_steps_avx2(table, u, out, count, doubts);
    else if (npext_avx512_enabled())
        guess_pieces_avx512(table, u, out, count, doubts);
    else
        guess_pieces_avx2(table, u, out, count, doubts);
}
#endif
