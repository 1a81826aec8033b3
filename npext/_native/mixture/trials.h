/* Trials, of which many are run side by side in vector lanes.

   A trial has a component, and goes through a row's scores in order. An exact score fixes its
   latent, and multiplies the trial's weight by its density. A ranged score draws its latent within
   the interval, and multiplies the weight by that interval's probability. The mean weight is then
   the row's likelihood in the component: this is the simulator of Geweke, Hajivassiliou and Keane.

   The last latent does not change the weight. If it is ranged, it is left to be drawn later, and
   only for a trial that is kept. */
#ifndef NPEXT_TRIALS_H
#define NPEXT_TRIALS_H

#include "mixture.h"

enum { NPEXT_TRIAL_LANES = 64 };

typedef struct {
    const double *rows[NPEXT_TRIAL_LANES];
    int32_t components[NPEXT_TRIAL_LANES];
    /* [score][lane]. A ranged score has a uniform here at first. */
    double (*latents)[NPEXT_TRIAL_LANES];
    /* A reference for each weight at first, and then the log of the weight over it. */
    double logs[NPEXT_TRIAL_LANES];
    /* The same ratio itself, or 1 if it is larger. */
    double chances[NPEXT_TRIAL_LANES];
    /* The interval of the last latent, if that is ranged. */
    double lows[NPEXT_TRIAL_LANES], highs[NPEXT_TRIAL_LANES];
} npext_trials;

/* Runs the first `count` trials. Without `weighs`, their logs and chances mean nothing. */
void npext_run_trials(const npext_mixture *mixture, npext_trials *trials, size_t count, int weighs);

/* Replaces each uniform by a standard normal variate that is restricted to its interval. */
void npext_variates_between(const double *lows, const double *highs, double *uniforms,
                            size_t count);

#endif
