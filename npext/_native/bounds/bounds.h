/* Quantiles and variates of a law, given that each lies in an interval of its own.
 *
 * There are three ways to a quantile, each slower than the last. An interval with enough
 * probability takes the table's value. For a smaller one, Newton's method polishes that value. What
 * neither can do, such as a sliver, a valley or a rough tail, is done by sums.h. */
#ifndef NPEXT_BOUNDS_H
#define NPEXT_BOUNDS_H

#include "bitgen/bitgen.h"
#include "sums.h"
#include "table/table.h"

/* cffi: begin */
typedef struct {
    const npext_table *table;
    npext_sums sums;
    double total; /* the mass that makes a probability of 1 */
    /* The point masses, rising, and the probability of those before each and of all. */
    const double *atoms, *atoms_below;
    size_t atom_count;
    /* The least probability of an interval that the table serves, and that polishing does. */
    double table_probability, newton_probability;
    /* An interval is resolved if it has this much mass, and at most this share is misplaced. */
    double least_mass, most_misplaced;
    /* The probability beyond the range of float32, and the share of an interval that may be. */
    double beyond_float32, most_beyond_float32;
} npext_law;

/* The probability of a tail at an interval's low end, and how it changes up to the high end: it
 * rises for the lower tail and falls for the upper. A change of 0 leaves it to the sums. */
typedef struct {
    double start, change;
} npext_interval;

/* Closed intervals. Value i has the one at i % count. */
typedef struct {
    const double *low, *high;
    npext_interval *intervals;
    size_t count;
} npext_bounds;

enum npext_fault {
    NPEXT_NO_FAULT,
    NPEXT_NOT_A_NUMBER,
    NPEXT_REVERSED,
    NPEXT_EMPTY,
    NPEXT_UNRESOLVED,
    NPEXT_NO_FLOAT32,
};

/* Sets the intervals from `*index` up to `stop`. At a fault, stops with `*index` at it. */
enum npext_fault npext_measure_bounds(const npext_law *law, const npext_bounds *bounds,
                                      size_t *index, size_t stop, enum npext_output output);

/* These two take measured bounds, and write `count` values from out[start] on. */
void npext_bounded_quantiles(const npext_law *law, const npext_bounds *bounds, const double *q,
                             double *out, size_t start, size_t count);
void npext_bounded_sample(const npext_law *law, const npext_bounds *bounds, npext_fill_fn fill,
                          void *state, void *out, size_t start, size_t count,
                          enum npext_output output);

/* The same for one interval and one value. The second and third need it measured. */
enum npext_fault npext_measure_one(const npext_law *law, double low, double high,
                                   npext_interval *interval);
double npext_bounded_quantile(const npext_law *law, double low, double high,
                              npext_interval *interval, double q);
double npext_bounded_variate(const npext_law *law, double low, double high,
                             npext_interval *interval, double u);

/* Takes an npext_bitgen. At a fault, returns NaN and draws nothing. */
double npext_bounded_sample_one(const npext_law *law, double low, double high, void *bitgen);

/* The quantile of any q, also where the table ends. NaN outside [0, 1]. */
double npext_law_quantile(const npext_law *law, double q);
/* cffi: end */

/* The density or a tail of the law's continuous part, as a probability. */
static inline void npext_read_law(const npext_law *law, enum npext_quantity quantity,
                                  const double *x, double *out, size_t count) {
    npext_evaluate(law->sums.layers, law->sums.depth, quantity, x, out, count);
    for (size_t i = 0; i < count; i++) out[i] /= law->total;
}

/* Rounds x to a float32 in the interval, if it has one. A point mass, or the one value
 * between equal bounds, rounds to the nearest. */
double npext_round_inwards(const npext_law *law, double x, double low, double high);

#endif
