#include "tables.h"

#include "family/elementary.h"
#include "weights.h"

enum { GROUP = NPEXT_MIXTURE_LANES };

/* A listed component has at least this share of the largest bound. Leaving the others out changes a
   probability by less than their number times this share, for each trial. */
#define LEAST_LISTED 1e-11

static void fill_guide(npext_cube_table *table, double total) {
    const size_t size = table->size;
    const double scale = (double)size / total;
    memset(table->guide, 0, (size + 2) * sizeof *table->guide);
    /* A unit's search may start after each entry that ends in an earlier unit. */
    for (size_t i = 0; i + 1 < size; i++)
        table->guide[(int32_t)(table->sums[i] *= scale) + 1] = (int32_t)i + 1;
    table->sums[size - 1] = INFINITY;
    int32_t latest = 0;
    for (size_t unit = 0; unit < size; unit++)
        table->guide[unit] = latest = table->guide[unit] > latest ? table->guide[unit] : latest;
}

void npext_fill_cube_table(const npext_mixture *mixture, const double *priors, const double *row,
                           npext_cube_table *table, npext_row_table *spare, double *scratch) {
    const size_t count = mixture->stride;
    memset(table->bounds, 0, count * sizeof *table->bounds);
    npext_weigh_cube(mixture, row, table->bounds, scratch);
    for (size_t k = 0; k < count; k++) spare->logs[k] = priors[k] + table->bounds[k];
    npext_relative_weights(spare->logs, spare->weights, count);
    size_t size = 0;
    for (size_t k = 0; k < mixture->components; k++) {
        table->listed[size] = (int32_t)k;
        size += spare->weights[k] > LEAST_LISTED;
    }
    double sum = 0;
    for (size_t i = 0; i < size; i++) table->sums[i] = sum += spare->weights[table->listed[i]];
    /* Only the numbers of a damaged file could leave nothing listed. */
    table->size = size ? size : 1;
    fill_guide(table, sum);
}

void npext_fill_row_table(const npext_mixture *mixture, const double *priors, const double *row,
                          npext_row_table *table, double *scratch) {
    memcpy(table->logs, priors, mixture->stride * sizeof *table->logs);
    npext_weigh_row(mixture, row, table->logs, scratch);
    const double top = npext_relative_weights(table->logs, table->weights, mixture->stride);
    double sum = 0;
    for (size_t group = 0; group < mixture->stride / GROUP; group++) {
        const double *w = table->weights + group * GROUP;
        sum += ((w[0] + w[4]) + (w[2] + w[6])) + ((w[1] + w[5]) + (w[3] + w[7]));
        table->group_sums[group] = sum;
    }
    table->log_total = top < 0.5 * NPEXT_LOG_OF_ZERO ? -INFINITY : top + portable_log(sum);
}

int32_t npext_pick_for_row(const npext_mixture *mixture, const npext_row_table *table, double u) {
    const size_t groups = mixture->stride / GROUP;
    const double target = u * table->group_sums[groups - 1];
    size_t group = 0;
    for (size_t left = groups; left > 1; left -= left / 2)
        group += (left / 2) & -(size_t)(table->group_sums[group + left / 2 - 1] <= target);
    /* Takes the last that has any weight and starts at or below the target. */
    double start = group ? table->group_sums[group - 1] : 0;
    size_t picked = group * GROUP;
    for (size_t k = picked; k < (group + 1) * GROUP; start += table->weights[k++])
        picked += (k - picked) & -(size_t)((start <= target) & (table->weights[k] > 0));
    return (int32_t)(picked < mixture->components ? picked : 0);
}
