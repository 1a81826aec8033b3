#include "copula/inverse.h"

#include "family/elementary.h"
#include "vector/paths.h"

/* Shares take each step together, so that their look-ups overlap and their arithmetic vectorises.
 */
enum { BATCH = 64 };
/* A piece is so nearly straight that this many steps from its chord leave only rounding. */
enum { NEWTON_STEPS = 3 };
/* Keeps a division finite where the curve is level. */
#define LEAST_RISE 1e-300

static void find_pieces(const npext_copula_curve *curve, const int32_t *guide, size_t steps,
                        const double *shares, size_t *pieces, size_t count) {
    const size_t last = (size_t)curve->starts[curve->cells] - 1;
    for (size_t i = 0; i < count; i++) {
        size_t piece = (size_t)guide[(int32_t)(clamped(shares[i], 0, 1) * (double)(int32_t)steps)];
        /* One step without a branch nearly always suffices. */
        piece += (piece < last) & (curve->knots[2 * piece + 2] < shares[i]);
        while (piece < last && curve->knots[2 * piece + 2] < shares[i]) piece++;
        pieces[i] = piece;
    }
}

NPEXT_ON_EACH_PATH(npext_copula_scores,
                   (const npext_copula_curve *curve, const double *places, const int32_t *guide,
                    size_t steps, const double *shares, double *restrict scores,
                    double *restrict slopes, size_t count),
                   (curve, places, guide, steps, shares, scores, slopes, count)) {
    const double scale = 1 / curve->cell_width;
    for (size_t size; count; shares += size, scores += size, slopes += size, count -= size) {
        size = count < BATCH ? count : BATCH;
        size_t pieces[BATCH];
        double targets[BATCH], rises[BATCH], starts[BATCH], ends[BATCH], widths[BATCH];
        find_pieces(curve, guide, steps, shares, pieces, size);
        for (size_t i = 0; i < size; i++) {
            const double *knot = curve->knots + 2 * pieces[i], *place = places + pieces[i];
            scores[i] = place[0], widths[i] = place[1] - place[0];
            targets[i] = shares[i] - knot[0], rises[i] = knot[2] - knot[0];
            starts[i] = knot[1], ends[i] = knot[3];
        }
        for (size_t i = 0; i < size; i++) {
            const double rise = rises[i], step = widths[i] * scale;
            const double before = starts[i] * step - rise, after = ends[i] * step - rise;
            double t = clamped(targets[i] / (fabs(rise) + LEAST_RISE), 0, 1), slope = 0;
            NPEXT_UNROLL
            for (int k = 0; k < NEWTON_STEPS; k++) {
                const double bend = before - t * (before + after);
                const double miss = t * (rise + (1 - t) * bend) - targets[i];
                slope = fabs(rise + (1 - 2 * t) * bend - t * (1 - t) * (before + after));
                t = clamped(t - miss / (slope + LEAST_RISE), 0, 1);
            }
            scores[i] += t * widths[i];
            slopes[i] = (slope + LEAST_RISE) / widths[i];
        }
    }
}
