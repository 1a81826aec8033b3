/* Gibbs sampling of a Gaussian mixture whose rows are known only to lie in boxes. */
#ifndef NPEXT_GIBBS_H
#define NPEXT_GIBBS_H

#include "vector/common.h"

/* cffi: begin */
#define NPEXT_MOST_SCORES 128
#define NPEXT_MOST_CANDIDATES 16

typedef struct {
    size_t width;          /* scores in a row, at most NPEXT_MOST_SCORES */
    size_t label_count;    /* labels in a row */
    size_t level_count;    /* the levels of all labels together */
    const double *weights; /* [row] */
    const double *lows;    /* [row][width]: each score lies between its low and its high */
    const double *highs;
    const int32_t *labels; /* [row][label_count], each below level_count */
    double *scores;        /* [row][width] */
} npext_gibbs_rows;

/* What each component predicts for one more row: a Student law, and a law for each label. */
typedef struct {
    const double *sizes;     /* [component] */
    const double *means;     /* [component][width] */
    const double *whitening; /* [component][width][width]: the inverse of the scatter's lower
                                Cholesky factor */
    const double *degrees;   /* [component]: the Wishart law's degrees of freedom */
    const double *constants; /* [component][2]: the log normalisation for a stranger and a member */
    const double *levels;    /* [component][level_count]: counts, with the prior's added */
    const double *floors;    /* [component][level_count]: the prior's counts */
} npext_gibbs_components;

/* Adds rows to the sums of their groups. `sums` is [group][width + 1][width + 1], and gets the
   lower triangle of the products of (1, scores). `levels` is [group][level_count]. */
void npext_gibbs_tally(const npext_gibbs_rows *rows, size_t start, size_t stop,
                       const int32_t *groups, double *sums, double *levels);

/* Moves each row to one of its `count` candidates, chosen by its chance given all other rows.
   The first candidate is the row's present component, and there is a uniform for each row.
   Leaves the candidates in order of chance after the chosen one, with negative ones last.
   Returns the weighted sum of the rows' log predictive densities. */
double npext_gibbs_assign(const npext_gibbs_rows *rows, size_t start, size_t stop,
                          const npext_gibbs_components *components, int32_t *candidates,
                          size_t count, const double *uniforms);

/* Redraws each score within its interval, given the row's other scores. `precisions` is
   [group][width][width], and `uniforms` has a row for each from `start` on. */
void npext_gibbs_impute(const npext_gibbs_rows *rows, size_t start, size_t stop,
                        const int32_t *groups, const double *means, const double *precisions,
                        const double *uniforms);
/* cffi: end */

#endif
