#include "weights.h"

#include "normal.h"
#include "vector/paths.h"

/* A component whose log weight is this far below the largest holds under 1e-13 of the whole. */
#define NEGLIGIBLE_LOG 30.0
/* A bound takes a latent to lie within this of the likeliest place in its interval, as all but
   6e-7 of them do. Without that, an interval with no end would leave nothing to bound. */
#define LATENT_REACH 5.0

static const double *factor_of(const npext_mixture *mixture, size_t score, size_t latent) {
    return mixture->factors + (score * npext_scores_of(mixture) + latent) * mixture->stride;
}

/* Writes a score's mean in each component, given the first `known` latents. */
NPEXT_INLINE void predict(const npext_mixture *mixture, size_t score, size_t known,
                          const double *restrict latents, double *restrict means) {
    const size_t count = mixture->stride;
    memcpy(means, mixture->means + score * count, count * sizeof *means);
    for (size_t j = 0; j < known; j++, latents += count) {
        const double *factor = factor_of(mixture, score, j);
        for (size_t k = 0; k < count; k++) means[k] += factor[k] * latents[k];
    }
}

/* Writes how far that mean can move, if each earlier latent moves by its radius. */
NPEXT_INLINE void predict_play(const npext_mixture *mixture, size_t score,
                               const double *restrict radii, double *restrict play) {
    const size_t count = mixture->stride;
    memset(play, 0, count * sizeof *play);
    for (size_t j = 0; j < score; j++, radii += count) {
        const double *factor = factor_of(mixture, score, j);
        for (size_t k = 0; k < count; k++) play[k] += fabs(factor[k]) * radii[k];
    }
}

NPEXT_ON_EACH_PATH(npext_weigh_row,
                   (const npext_mixture *mixture, const double *row, double *restrict logs,
                    double *scratch),
                   (mixture, row, logs, scratch)) {
    const size_t count = mixture->stride, exact = mixture->exact;
    for (size_t i = 0; i < exact; i++) {
        const double *inverse = factor_of(mixture, i, i), score = row[i];
        double *latents = scratch + i * count;
        predict(mixture, i, i, scratch, latents);
        for (size_t k = 0; k < count; k++) {
            latents[k] = (score - latents[k]) * inverse[k];
            logs[k] -= 0.5 * latents[k] * latents[k];
        }
    }
    for (size_t i = 0; i < mixture->ranged; i++) {
        const double *sharpness = mixture->sharpness + i * count;
        const double low = row[exact + 2 * i], high = row[exact + 2 * i + 1];
        double *means = scratch + exact * count;
        predict(mixture, exact + i, exact, scratch, means);
        for (size_t k = 0; k < count; k++) {
            logs[k] +=
                log_probability((low - means[k]) * sharpness[k], (high - means[k]) * sharpness[k]);
        }
    }
}

/* Interval arithmetic: each latent is known by a middle and a radius. */
NPEXT_ON_EACH_PATH(npext_weigh_cube,
                   (const npext_mixture *mixture, const double *row, double *restrict logs,
                    double *scratch),
                   (mixture, row, logs, scratch)) {
    const double per_unit = npext_cubes_per_unit(mixture), reach = per_unit ? 0.5 / per_unit : 0;
    const size_t count = mixture->stride, scores = npext_scores_of(mixture);
    double *all_middles = scratch, *all_radii = scratch + scores * count;
    for (size_t i = 0; i < scores; i++) {
        const double *inverse = factor_of(mixture, i, i);
        double *middles = all_middles + i * count, *radii = all_radii + i * count;
        predict(mixture, i, i, all_middles, middles);
        predict_play(mixture, i, all_radii, radii);
        if (i < mixture->exact) {
            const double score = (double)(2 * npext_cube_of(*row++, per_unit) + 1) * reach;
            for (size_t k = 0; k < count; k++) {
                middles[k] = (score - middles[k]) * inverse[k];
                radii[k] = (reach + radii[k]) * inverse[k];
                const double nearest = larger(fabs(middles[k]), radii[k]) - radii[k];
                logs[k] -= 0.5 * nearest * nearest;
            }
            continue;
        }
        const double low = *row++, high = *row++;
        for (size_t k = 0; k < count; k++) {
            const double a = (low - middles[k]) * inverse[k], b = (high - middles[k]) * inverse[k];
            const double play = radii[k] * inverse[k];
            /* An interval is likeliest when it is moved as near as it can be to the mean. */
            const double shift = clamped(0.5 * (a + b), -play, play);
            logs[k] += log_probability(a - shift, b - shift);
            const double least = larger(a - play, smaller(b - play - LATENT_REACH, -LATENT_REACH));
            const double most = smaller(b + play, larger(a + play + LATENT_REACH, LATENT_REACH));
            middles[k] = 0.5 * (most + least), radii[k] = 0.5 * (most - least);
        }
    }
}

NPEXT_ON_EACH_PATH(npext_log_products,
                   (const double *log_weights, double *restrict chances, size_t count),
                   (log_weights, chances, count)) {
    for (size_t k = 0; k < count; k++) {
        const double is_zero = 0.5 - copysign(0.5, chances[k] - DBL_MIN);
        const double product = log_weights[k] + log_of_normal(chances[k] + is_zero);
        chances[k] = larger(product + is_zero * NPEXT_LOG_OF_ZERO, NPEXT_LOG_OF_ZERO);
    }
}

NPEXT_ON_EACH_PATH_RETURNING(double, npext_relative_weights,
                             (const double *restrict logs, double *restrict weights, size_t count),
                             (logs, weights, count)) {
    /* Several maxima side by side, since the compiler may not reorder a single one. */
    enum { WAYS = NPEXT_MIXTURE_LANES };
    double tops[WAYS], top = -DBL_MAX;
    size_t k = 0;
    for (size_t way = 0; way < WAYS; way++) tops[way] = top;
    for (; k + WAYS <= count; k += WAYS) {
        NPEXT_NO_UNROLLING
        for (size_t way = 0; way < WAYS; way++) tops[way] = larger(logs[k + way], tops[way]);
    }
    for (; k < count; k++) top = larger(logs[k], top);
    for (size_t way = 0; way < WAYS; way++) top = larger(tops[way], top);
    for (k = 0; k < count; k++) {
        const double counts = 0.5 + copysign(0.5, logs[k] - top + NEGLIGIBLE_LOG);
        weights[k] = counts * decay(logs[k] - top);
    }
    return top;
}
