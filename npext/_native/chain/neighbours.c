#include "neighbours.h"

#include <math.h>
#include <string.h>

#define MOST_RUNS NPEXT_CHAIN_MOST_RUNS
#define MOST_AXES NPEXT_CHAIN_MOST_DIMENSIONS

void npext_chain_predict(const npext_chain *chain, size_t dimension, size_t count,
                         const int32_t *pairs, const double *shares, size_t size,
                         const double *uniforms, double *out) {
    for (size_t i = 0; i < count; i++) {
        double *rows = out + i * size * dimension;
        memcpy(rows, uniforms, size * dimension * sizeof *rows);
        for (size_t row = 0; row < size; row++) {
            const int64_t *range = chain->starts + pairs[2 * i + row % 2];
            double place = ((double)row + 0.5) / (double)size * (double)(range[1] - range[0] - 1);
            int64_t cell = (int64_t)place;
            const double *cdf = chain->cdf + range[0] + cell;
            double level = cdf[0] + (cdf[1] - cdf[0]) * (place - (double)cell);
            rows[row * dimension] = fmin(level, NPEXT_BELOW_ONE);
        }
        npext_chain_map_between(chain, pairs + 2 * i, shares[i], dimension, size, rows);
    }
}

/* Returns the mean miss at one point in each run of cells. Going by cells, and not by probability,
   gives a small mode its turn. */
static double misfit(const npext_chain *chain, size_t dimension, const int32_t *pair, double share,
                     int32_t actual, const double *uniforms) {
    double asked[MOST_RUNS * MOST_AXES], found[MOST_RUNS * MOST_AXES];
    double slopes[MOST_RUNS * MOST_AXES], masses[MOST_RUNS], sum = 0;
    int64_t first = chain->starts[actual], last = chain->starts[actual + 1] - 1;
    int64_t run = 1 + (last - first) / MOST_RUNS;
    size_t count = 0;
    memcpy(asked, uniforms, MOST_RUNS * dimension * sizeof *asked);
    for (int64_t cell = first; cell < last; cell += run) {
        double mass = chain->cdf[cell + run < last ? cell + run : last] - chain->cdf[cell];
        double *level = asked + count * dimension;
        if (!(mass > 0)) continue;
        *level = fmin(chain->cdf[cell] + mass * *level, NPEXT_BELOW_ONE);
        masses[count++] = mass;
    }
    memcpy(found, asked, count * dimension * sizeof *found);
    npext_chain_map_between(chain, pair, share, dimension, count, found);
    npext_chain_unmap(chain, actual, dimension, count, found, slopes);
    for (size_t row = 0; row < count; row++) {
        double worst = 0;
        for (size_t at = row * dimension; at < (row + 1) * dimension; at++) {
            worst = fmax(worst, isinf(slopes[at]) ? 1 : fabs(found[at] - asked[at]));
        }
        sum += worst * masses[row];
    }
    /* A ball's edge crosses a slice twice, and the misses at two modes then add up. */
    return chain->valley_starts[actual + 1] > chain->valley_starts[actual] ? 2 * sum : sum;
}

void npext_chain_misfits(const npext_chain *chain, size_t dimension, size_t count,
                         const int32_t *pairs, const double *shares, const int32_t *actual,
                         size_t repeats, const double *uniforms, double *out) {
    for (size_t i = 0; i < count; i++) {
        out[i] = 0;
        for (size_t repeat = 0; repeat < repeats; repeat++) {
            const double *own = uniforms + repeat * MOST_RUNS * dimension;
            out[i] += misfit(chain, dimension, pairs + 2 * i, shares[i], actual[i], own);
        }
        out[i] /= (double)repeats;
    }
}
