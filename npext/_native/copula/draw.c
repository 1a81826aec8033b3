#include "copula/draw.h"

#if NPEXT_HAS_AVX2
#include <immintrin.h>
#endif

enum { LANES = NPEXT_COPULA_LANES };

/* Keeps a uniform where the quantile tables take it. */
static inline double inside(double u) {
    u = u > 0x1p-53 ? u : 0x1p-53;
    return u < 1.0 - 0x1p-53 ? u : 1.0 - 0x1p-53;
}

void npext_copula_choose(const npext_copula_choice *choice, const int32_t *parents,
                         double *uniforms, size_t stride, int32_t *entries, double *shares,
                         size_t count) {
    const double *cumulative = choice->cumulative;
    for (size_t row = 0; row < count; row++) {
        const int32_t *range = choice->starts + choice->contexts[parents[row]];
        const int32_t first = range[0], last = range[1] - 1;
        const double u = inside(uniforms[row * stride]);
        const int32_t step = first + (int32_t)(u * (double)(last - first + 1));
        int32_t entry = choice->guide[step < last ? step : last];
        /* The last cumulative chance is 1. One step without a branch nearly always suffices. */
        entry += cumulative[entry] <= u;
        while (cumulative[entry] <= u) entry++;
        const int32_t later = entry > first;
        const double below = cumulative[entry - later] * (double)later;
        const double rest = inside((u - below) / (cumulative[entry] - below));
        entries[row] = entry;
        uniforms[row * stride] = rest;
        shares[row] = choice->offsets[entry] + choice->widths[entry] * rest;
    }
}

/* Writes a group's means plus its weights times the first `count` normals. */
typedef void (*sum_fn)(const float *terms, const double *normals, const int32_t *columns,
                       size_t count, double *sums);

static void sum_lanes(const float *terms, const double *normals, const int32_t *columns,
                      size_t count, double *sums) {
    for (size_t lane = 0; lane < LANES; lane++) {
        double sum = terms[lane];
        for (size_t i = 0; i < count; i++)
            sum += (double)terms[(i + 1) * LANES + lane] * normals[columns[i]];
        sums[lane] = sum;
    }
}

#if NPEXT_HAS_AVX2
NPEXT_TARGET_AVX2 static void sum_lanes_avx2(const float *terms, const double *normals,
                                             const int32_t *columns, size_t count, double *sums) {
    __m256d low = _mm256_cvtps_pd(_mm_loadu_ps(terms));
    __m256d high = _mm256_cvtps_pd(_mm_loadu_ps(terms + 4));
    for (size_t i = 0; i < count; i++) {
        terms += LANES;
        const __m256d normal = _mm256_set1_pd(normals[columns[i]]);
        low = _mm256_add_pd(low, _mm256_mul_pd(_mm256_cvtps_pd(_mm_loadu_ps(terms)), normal));
        high = _mm256_add_pd(high, _mm256_mul_pd(_mm256_cvtps_pd(_mm_loadu_ps(terms + 4)), normal));
    }
    _mm256_storeu_pd(sums, low);
    _mm256_storeu_pd(sums + 4, high);
}
#endif

void npext_copula_mix(const npext_copula_mixture *mixture, const int32_t *components,
                      const double *normals, size_t dimension, double *scores, size_t count) {
    sum_fn sum = sum_lanes;
#if NPEXT_HAS_AVX2
    if (npext_avx2_enabled()) sum = sum_lanes_avx2;
#endif
    const size_t width = mixture->width;
    for (size_t row = 0; row < count; row++) {
        const float *terms = mixture->components + (size_t)components[row] * mixture->floats;
        for (size_t first = 0; first < width; first += LANES) {
            const size_t stop = first + LANES < width ? first + LANES : width;
            double sums[LANES];
            sum(terms, normals + row * dimension, mixture->columns, stop, sums);
            terms += (stop + 1) * LANES;
            for (size_t j = first; j < stop; j++) scores[j * count + row] = sums[j - first];
        }
    }
}

void npext_copula_shares(const npext_copula_curve *curve, const double *scores, double *shares,
                         size_t count) {
    const double low = curve->low, scale = 1.0 / curve->cell_width;
    /* Far enough below the end that no rounding carries a place into a piece past the last. */
    const double end = (double)curve->cells - 0x1p-20;
    for (size_t row = 0; row < count; row++) {
        double place = (scores[row] - low) * scale;
        place = place > 0.0 ? place : 0.0;
        place = place < end ? place : end;
        const int32_t cell = (int32_t)place, first = curve->starts[cell];
        const double pieces = (double)(curve->starts[cell + 1] - first);
        const double within = (place - (double)cell) * pieces;
        const int32_t piece = (int32_t)within;
        const double *knot = curve->knots + 2 * (size_t)(first + piece);
        const double t = within - (double)piece, rise = knot[2] - knot[0], step = 1.0 / pieces;
        const double before = knot[1] * step - rise, after = knot[3] * step - rise;
        /* Hermite's cubic: the chord, and a bend that gives each end its slope. */
        const double value = knot[0] + t * (rise + (1.0 - t) * (before - t * (before + after)));
        shares[row] = shares[row] == shares[row] ? inside(value) : shares[row];
    }
}
