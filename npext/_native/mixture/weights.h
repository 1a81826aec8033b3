/* The loops over all components of a mixture, which vectorise. */
#ifndef NPEXT_WEIGHTS_H
#define NPEXT_WEIGHTS_H

#include "mixture.h"

/* The first two functions add to `logs`, which has an entry for each component. `scratch` has room
   for two such arrays for each score. */

/* Adds the log density of a row's exact scores, less that at their peak, and the log probability of
   each ranged score given them. That is the row's likelihood if it has at most one ranged score. */
void npext_weigh_row(const npext_mixture *mixture, const double *row, double *logs,
                     double *scratch);

/* Adds a bound on the log weight of any trial, for the rows in the same cube as this one. */
void npext_weigh_cube(const npext_mixture *mixture, const double *row, double *logs,
                      double *scratch);

/* Stands for the log of 0, so that differences of logs are never NaN. */
#define NPEXT_LOG_OF_ZERO -1e300

/* Replaces each chance by the log of its product with a weight. */
void npext_log_products(const double *log_weights, double *chances, size_t count);

/* Writes exp(logs - top), with 0 for what is negligible, and returns top, the largest log. */
double npext_relative_weights(const double *logs, double *weights, size_t count);

#endif
