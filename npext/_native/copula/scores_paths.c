#include "copula/scores.h"

#include "vector/paths.h"

enum { LANES = NPEXT_COPULA_LANES };

/* So far below the end of a curve that no rounding carries a place past the last piece. */
#define END_MARGIN 0x1p-20

#if NPEXT_IN_AVX2
NPEXT_INLINE void add_own(__m128 sums, const float *own, const double *normals, double *scores) {
    const __m256d weights = _mm256_cvtps_pd(_mm_loadu_ps(own));
    const __m256d added = _mm256_mul_pd(weights, _mm256_loadu_pd(normals));
    _mm256_storeu_pd(scores, _mm256_add_pd(_mm256_cvtps_pd(sums), added));
}

static void mix_in_vectors(const float *components, size_t size, const int32_t *chosen,
                           const double *normals, const float *rounded, size_t width,
                           double *scores, size_t count) {
    /* Several rows at a time, so that each addition need not wait for the last. */
    enum { WAYS = 4 };
    for (size_t start = 0; start < count; start += WAYS) {
        const float *terms[WAYS];
        size_t cells[WAYS];
        for (size_t way = 0; way < WAYS; way++) {
            const size_t row = start + way < count ? start + way : count - 1;
            terms[way] = components + (size_t)chosen[row] * size;
            cells[way] = row * width;
        }
        /* The last group goes first, since its spare lanes spill into the next row. */
        for (size_t stop = width, place = size, first; stop > 0; stop = first) {
            first = (stop - 1) / LANES * LANES;
            place -= (stop + 1) * LANES;
            __m256 sums[WAYS];
            for (size_t way = 0; way < WAYS; way++) sums[way] = _mm256_loadu_ps(terms[way] + place);
            for (size_t i = 0; i + 1 < stop; i++) {
                for (size_t way = 0; way < WAYS; way++) {
                    const __m256 weights = _mm256_loadu_ps(terms[way] + place + (i + 2) * LANES);
                    const __m256 earlier = _mm256_broadcast_ss(rounded + cells[way] + i);
                    sums[way] = _mm256_add_ps(sums[way], _mm256_mul_ps(weights, earlier));
                }
            }
            for (size_t way = 0; way < WAYS; way++) {
                const float *own = terms[way] + place + LANES;
                const size_t cell = cells[way] + first;
                add_own(_mm256_castps256_ps128(sums[way]), own, normals + cell, scores + cell);
                add_own(_mm256_extractf128_ps(sums[way], 1), own + 4, normals + cell + 4,
                        scores + cell + 4);
            }
        }
    }
}

/* The cubic of npext_copula_shares, with the same roundings. */
NPEXT_INLINE __m256d hermite(const __m256d *values, const __m256d *slopes, __m256d step,
                             __m256d t) {
    const __m256d rise = _mm256_sub_pd(values[1], values[0]);
    const __m256d before = _mm256_sub_pd(_mm256_mul_pd(slopes[0], step), rise);
    const __m256d after = _mm256_sub_pd(_mm256_mul_pd(slopes[1], step), rise);
    const __m256d turn = _mm256_sub_pd(before, _mm256_mul_pd(t, _mm256_add_pd(before, after)));
    const __m256d bend = _mm256_mul_pd(_mm256_sub_pd(_mm256_set1_pd(1), t), turn);
    return _mm256_add_pd(values[0], _mm256_mul_pd(t, _mm256_add_pd(rise, bend)));
}

/* Does whole vectors, and returns how many scores that was. */
static size_t shares_in_vectors(const npext_copula_curve *curve, const double *scores,
                                size_t stride, double *shares, size_t count) {
    enum { BATCH = 64 };
    const double *knots = curve->knots;
    const __m256d low = _mm256_set1_pd(curve->low), scale = _mm256_set1_pd(1.0 / curve->cell_width);
    const __m256d end = _mm256_set1_pd((double)curve->cells - END_MARGIN);
    const int32_t *starts = curve->starts;
    count -= count % 4;
    /* Three short loops overlap their look-ups better than one long one. */
    for (size_t start = 0; start < count; start += BATCH) {
        const size_t size = count - start < BATCH ? count - start : BATCH;
        int32_t index[BATCH];
        __m256d places[BATCH / 4], steps[BATCH / 4];
        for (size_t i = 0; i < size; i += 4, scores += 4 * stride) {
            __m256d place =
                _mm256_setr_pd(scores[0], scores[stride], scores[2 * stride], scores[3 * stride]);
            place = _mm256_mul_pd(_mm256_sub_pd(place, low), scale);
            place = _mm256_min_pd(_mm256_max_pd(place, _mm256_setzero_pd()), end);
            const __m128i cell = _mm256_cvttpd_epi32(place);
            _mm_storeu_si128((__m128i *)(index + i), cell);
            places[i / 4] = _mm256_sub_pd(place, _mm256_cvtepi32_pd(cell));
        }
        for (size_t i = 0; i < size; i += 4) {
            __m128i pairs[4];
            for (size_t k = 0; k < 4; k++)
                pairs[k] = _mm_loadl_epi64((const __m128i *)(starts + index[i + k]));
            const __m128i front = _mm_unpacklo_epi32(pairs[0], pairs[1]);
            const __m128i back = _mm_unpacklo_epi32(pairs[2], pairs[3]);
            const __m128i first = _mm_unpacklo_epi64(front, back);
            const __m128i next = _mm_unpackhi_epi64(front, back);
            const __m256d pieces = _mm256_cvtepi32_pd(_mm_sub_epi32(next, first));
            const __m256d within = _mm256_mul_pd(places[i / 4], pieces);
            const __m128i piece = _mm256_cvttpd_epi32(within);
            _mm_storeu_si128((__m128i *)(index + i), _mm_add_epi32(first, piece));
            places[i / 4] = _mm256_sub_pd(within, _mm256_cvtepi32_pd(piece));
            steps[i / 4] = _mm256_div_pd(_mm256_set1_pd(1), pieces);
        }
        for (size_t i = 0; i < size; i += 4) {
            const double *at[4];
            for (size_t k = 0; k < 4; k++) at[k] = knots + 2 * (size_t)index[i + k];
            __m256d values[2], slopes[2];
            for (size_t side = 0; side < 2; side++) {
                const __m256d even = _mm256_loadu2_m128d(at[2] + 2 * side, at[0] + 2 * side);
                const __m256d odd = _mm256_loadu2_m128d(at[3] + 2 * side, at[1] + 2 * side);
                values[side] = _mm256_unpacklo_pd(even, odd);
                slopes[side] = _mm256_unpackhi_pd(even, odd);
            }
            __m256d value = hermite(values, slopes, steps[i / 4], places[i / 4]);
            value = _mm256_max_pd(value, _mm256_set1_pd(0x1p-53));
            _mm256_storeu_pd(shares + start + i, _mm256_min_pd(value, _mm256_set1_pd(1 - 0x1p-53)));
        }
    }
    return count;
}
#endif

NPEXT_ON_EACH_PATH(npext_copula_mix,
                   (const float *components, size_t size, const int32_t *chosen,
                    const double *normals, const float *rounded, size_t width, double *scores,
                    size_t count),
                   (components, size, chosen, normals, rounded, width, scores, count)) {
#if NPEXT_IN_AVX2
    mix_in_vectors(components, size, chosen, normals, rounded, width, scores, count);
#else
    for (size_t row = 0; row < count; row++, normals += width, rounded += width, scores += width) {
        const float *terms = components + (size_t)chosen[row] * size;
        for (size_t first = 0; first < width; first += LANES) {
            const size_t earlier = (first + LANES < width ? first + LANES : width) - 1;
            const float *own = terms + LANES;
            float sums[LANES];
            for (size_t lane = 0; lane < LANES; lane++) sums[lane] = terms[lane];
            terms += 2 * LANES;
            for (size_t i = 0; i < earlier; i++, terms += LANES)
                for (size_t lane = 0; lane < LANES; lane++) sums[lane] += terms[lane] * rounded[i];
            for (size_t lane = 0; lane < LANES; lane++)
                scores[first + lane] = sums[lane] + (double)own[lane] * normals[first + lane];
        }
    }
#endif
}

NPEXT_ON_EACH_PATH(npext_copula_shares,
                   (const npext_copula_curve *curve, const double *scores, size_t stride,
                    double *shares, size_t count),
                   (curve, scores, stride, shares, count)) {
    size_t row = 0;
#if NPEXT_IN_AVX2
    row = shares_in_vectors(curve, scores, stride, shares, count);
#endif
    const double low = curve->low, scale = 1.0 / curve->cell_width;
    const double end = (double)curve->cells - END_MARGIN;
    for (; row < count; row++) {
        double place = (scores[row * stride] - low) * scale;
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
        shares[row] = npext_copula_inside(value);
    }
}
