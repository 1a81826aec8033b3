#include "trials.h"

#include "normal.h"
#include "vector/paths.h"

NPEXT_ON_EACH_PATH(npext_variates_between,
                   (const double *lows, const double *highs, double *restrict uniforms,
                    size_t count),
                   (lows, highs, uniforms, count)) {
    for (size_t i = 0; i < count; i++)
        uniforms[i] = variate_between(lows[i], highs[i], uniforms[i]);
}

/* Writes what each lane's value at `place` in its row makes of the latent of a score. */
NPEXT_INLINE void standardize(const npext_mixture *mixture, const npext_trials *trials,
                              size_t score, size_t place, size_t count, double *restrict lows,
                              double *restrict highs) {
    const size_t stride = mixture->stride;
    const double *means = mixture->means + score * stride;
    const double *factors = mixture->factors + score * npext_scores_of(mixture) * stride;
    for (size_t lane = 0; lane < count; lane++) {
        const size_t component = (size_t)trials->components[lane];
        double mean = means[component];
        for (size_t j = 0; j < score; j++)
            mean += factors[j * stride + component] * trials->latents[j][lane];
        const double inverse = factors[score * stride + component];
        lows[lane] = (trials->rows[lane][place] - mean) * inverse;
        if (highs) highs[lane] = (trials->rows[lane][place + 1] - mean) * inverse;
    }
}

NPEXT_ON_EACH_PATH(npext_run_trials,
                   (const npext_mixture *mixture, npext_trials *trials, size_t count, int weighs),
                   (mixture, trials, count, weighs)) {
    const size_t exact = mixture->exact, scores = npext_scores_of(mixture);
    double *restrict logs = trials->logs;
    for (size_t lane = 0; lane < count; lane++) logs[lane] = -logs[lane];
    for (size_t i = 0; i < exact; i++) {
        double *latents = trials->latents[i];
        standardize(mixture, trials, i, i, count, latents, NULL);
        for (size_t lane = 0; lane < count; lane++)
            logs[lane] -= 0.5 * latents[lane] * latents[lane];
    }
    for (size_t i = exact; i < scores; i++) {
        standardize(mixture, trials, i, 2 * i - exact, count, trials->lows, trials->highs);
        for (size_t lane = 0; lane < (weighs ? count : 0); lane++)
            logs[lane] += log_probability(trials->lows[lane], trials->highs[lane]);
        if (i + 1 == scores) break;
        NPEXT_THIS_PATH(npext_variates_between)(trials->lows, trials->highs, trials->latents[i],
                                                count);
    }
    for (size_t lane = 0; lane < (weighs ? count : 0); lane++)
        trials->chances[lane] = decay(smaller(logs[lane], 0));
}
