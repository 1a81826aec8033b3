/* The two ways in which components are picked: from a table that the rows of a cube share, and from
   a row's own weights. */
#ifndef NPEXT_MIXTURE_TABLES_H
#define NPEXT_MIXTURE_TABLES_H

#include "mixture.h"

/* The components that have some weight in a cube. */
typedef struct {
    double *bounds; /* [component]: on the log weight of a trial */
    double *sums;   /* [listed]: running sums of the weights, scaled to end at `size` */
    int32_t *listed;
    int32_t *guide; /* [listed]: where to start the search, for each unit of the sums */
    size_t size;
} npext_cube_table;

typedef struct {
    double *logs, *weights; /* [component] */
    double *group_sums;     /* running sums, at the end of each group of weights */
    double log_total;
} npext_row_table;

/* `priors` are the components' log weights before the scores are seen. `scratch` is as in
   weights.h. The first function overwrites `spare`. */
void npext_fill_cube_table(const npext_mixture *mixture, const double *priors, const double *row,
                           npext_cube_table *table, npext_row_table *spare, double *scratch);
void npext_fill_row_table(const npext_mixture *mixture, const double *priors, const double *row,
                          npext_row_table *table, double *scratch);

static inline int32_t npext_pick_in_cube(const npext_cube_table *table, double u) {
    const double target = u * (double)(int32_t)table->size;
    int32_t entry = table->guide[(int32_t)target];
    /* Most searches end within two steps, which need no branch. */
    entry += table->sums[entry] <= target;
    entry += table->sums[entry] <= target;
    while (table->sums[entry] <= target) entry++;
    return table->listed[entry];
}

int32_t npext_pick_for_row(const npext_mixture *mixture, const npext_row_table *table, double u);

#endif
