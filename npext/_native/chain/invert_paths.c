/* The inverse CDF within a cell. Only +, -, *, / and sqrt are used, so every platform gives the
   same bits. */
#include <math.h>

#include "blends.h"
#include "vector/paths.h"

/* Solves `cdf_in_cell` for t, in the form that does not cancel. */
static inline double share_of_cell(const npext_chain *chain, int64_t cell, double u) {
    double below = u - chain->cdf[cell], above = chain->cdf[cell + 1] - u;
    double linear = above * chain->heights[2 * cell] - below * chain->heights[2 * cell + 1];
    double sum = fabs(linear) + sqrt(linear * linear + 4 * above * below);
    /* Indexing avoids a branch that no predictor could learn. */
    double parts[3] = {2 * below, sum, 2 * above};
    const double *odds = parts + (linear <= 0);
    return odds[0] / (odds[0] + odds[1]);
}

#if NPEXT_IN_AVX2
/* Loads what a table holds at the start and at the end of four cells. */
NPEXT_INLINE void load_ends(const double *table, const int64_t *cells, __m256d *starts,
                            __m256d *ends) {
    __m256d even = _mm256_loadu2_m128d(table + cells[2], table + cells[0]);
    __m256d odd = _mm256_loadu2_m128d(table + cells[3], table + cells[1]);
    *starts = _mm256_unpacklo_pd(even, odd);
    *ends = _mm256_unpackhi_pd(even, odd);
}

/* The heights at the start (0) or at the end (1) of four cells. */
NPEXT_INLINE __m256d load_heights(const npext_chain *chain, const int64_t *cells, int end) {
    const float *heights = chain->heights + end;
    return _mm256_cvtps_pd(_mm_setr_ps(heights[2 * cells[0]], heights[2 * cells[1]],
                                       heights[2 * cells[2]], heights[2 * cells[3]]));
}

/* share_of_cell with the same roundings, in four cells. */
NPEXT_INLINE __m256d shares_of_cells(const npext_chain *chain, const int64_t *cells, __m256d u) {
    __m256d low, high;
    load_ends(chain->cdf, cells, &low, &high);
    const __m256d below = _mm256_sub_pd(u, low), above = _mm256_sub_pd(high, u);
    const __m256d linear = _mm256_sub_pd(_mm256_mul_pd(above, load_heights(chain, cells, 0)),
                                         _mm256_mul_pd(below, load_heights(chain, cells, 1)));
    const __m256d cross = _mm256_mul_pd(_mm256_mul_pd(_mm256_set1_pd(4), above), below);
    const __m256d root = _mm256_sqrt_pd(_mm256_add_pd(_mm256_mul_pd(linear, linear), cross));
    const __m256d sum = _mm256_add_pd(_mm256_andnot_pd(_mm256_set1_pd(-0.0), linear), root);
    const __m256d falling = _mm256_cmp_pd(linear, _mm256_setzero_pd(), _CMP_LE_OQ);
    const __m256d first = _mm256_blendv_pd(_mm256_add_pd(below, below), sum, falling);
    const __m256d second = _mm256_blendv_pd(sum, _mm256_add_pd(above, above), falling);
    return _mm256_div_pd(first, _mm256_add_pd(first, second));
}
#endif

NPEXT_ON_EACH_PATH(npext_invert_cells,
                   (const npext_chain *chain, int count, const int64_t *cells,
                    const double *uniforms, const double *weights, double *shares, double *terms),
                   (chain, count, cells, uniforms, weights, shares, terms)) {
    int i = 0;
#if NPEXT_IN_AVX2
    for (; i + 4 <= count; i += 4) {
        __m256d left, right;
        load_ends(chain->x, cells + i, &left, &right);
        const __m256d t = shares_of_cells(chain, cells + i, _mm256_loadu_pd(uniforms + i));
        const __m256d x = _mm256_add_pd(left, _mm256_mul_pd(t, _mm256_sub_pd(right, left)));
        _mm256_storeu_pd(shares + i, t);
        _mm256_storeu_pd(terms + i, _mm256_mul_pd(_mm256_loadu_pd(weights + i), x));
    }
#endif
    for (; i < count; i++) {
        const double *ends = chain->x + cells[i];
        shares[i] = share_of_cell(chain, cells[i], uniforms[i]);
        terms[i] = weights[i] * (ends[0] + shares[i] * (ends[1] - ends[0]));
    }
}
