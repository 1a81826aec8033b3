#include "bounds.h"

#include <math.h>

/* The probability below each low bound, or up to each high one. */
static void cumulate(const npext_law *law, const double *x, double *out, size_t count, int is_high) {
    const int or_at = is_high || law->sums.rounds_up;
    double ends[TABLE_BLOCK];
    if (law->sums.rounds_up) {
        for (size_t i = 0; i < count; i++)
            ends[i] = is_high ? npext_high_end(&law->sums, x[i]) : npext_low_end(&law->sums, x[i]);
        x = ends;
    }
    npext_evaluate(law->sums.layers, law->sums.depth, NPEXT_BELOW, x, out, count);
    for (size_t i = 0; i < count; i++) out[i] /= law->total;
    for (size_t i = 0; law->atom_count && i < count; i++)
        out[i] += law->atoms_below[npext_count_before(law->atoms, law->atom_count, x[i], or_at)];
}

static int has_atom(const npext_law *law, double low, double high) {
    const size_t before = npext_count_before(law->atoms, law->atom_count, low, 0);
    return before < law->atom_count && law->atoms[before] <= high;
}

/* Rounds x to a float32 in the interval, if it has one. A point mass rounds to the nearest. */
static double round_inwards(const npext_law *law, double x, double low, double high) {
    const float nearest = (float)x;
    if ((nearest >= low && nearest <= high) || has_atom(law, x, x))
        return nearest;
    return nextafterf(nearest, nearest < low ? INFINITY : -INFINITY);
}

static int has_float32(const npext_law *law, double low, double high) {
    const double lowest = fmax(round_inwards(law, low, low, INFINITY), law->table->float_low);
    return lowest <= fmin(high, law->table->float_high) || has_atom(law, low, high);
}

static enum npext_fault fault_by_sums(const npext_law *law, double low, double high) {
    npext_cover cover;
    npext_cover_interval(&law->sums, low, high, &cover);
    const npext_weight whole = cover.whole;
    if (!(whole.mass > 0))
        return NPEXT_EMPTY;
    const int resolved =
        whole.mass >= law->least_mass && whole.error <= law->most_misplaced * whole.mass;
    return resolved ? NPEXT_NO_FAULT : NPEXT_UNRESOLVED;
}

enum npext_fault npext_measure_bounds(const npext_law *law, const npext_bounds *bounds,
                                      size_t *index, size_t stop, enum npext_output output) {
    double below[TABLE_BLOCK], up_to[TABLE_BLOCK];
    for (size_t size; *index < stop; *index += size) {
        const double *low = bounds->low + *index, *high = bounds->high + *index;
        npext_interval *intervals = bounds->intervals + *index;
        size = table_block_size(stop - *index);
        cumulate(law, low, below, size, 0);
        cumulate(law, high, up_to, size, 1);
        for (size_t i = 0; i < size; i++) {
            /* Open sides are exact, so that no bounds at all change no bit. */
            const double inside = (high[i] == INFINITY ? 1 : up_to[i]) - below[i];
            enum npext_fault fault = NPEXT_NO_FAULT;
            intervals[i] = (npext_interval){below[i], inside};
            if (!(low[i] <= high[i])) {
                fault = low[i] > high[i] ? NPEXT_REVERSED : NPEXT_NOT_A_NUMBER;
            } else if (!(inside >= law->table_probability)) {
                intervals[i].inside = 0;
                fault = fault_by_sums(law, low[i], high[i]);
            }
            if (!fault && output == NPEXT_FLOAT32 && !has_float32(law, low[i], high[i]))
                fault = NPEXT_NO_FLOAT32;
            if (fault) {
                *index += i;
                return fault;
            }
        }
    }
    return NPEXT_NO_FAULT;
}

static double quantile_by_sums(const npext_law *law, double low, double high, double q) {
    if (!(q >= 0 && q <= 1))
        return NAN;
    npext_cover cover;
    npext_cover_interval(&law->sums, low, high, &cover);
    /* Another thread may have changed the bounds since they were checked. */
    return cover.whole.mass > 0 ? npext_cover_quantile(&law->sums, &cover, q) : NAN;
}

double npext_law_quantile(const npext_law *law, double q) {
    if (q >= LOWEST_UNIFORM && q < 1)
        return npext_quantile(law->table, q);
    /* The sums and the table differ within the tolerance, and must not fall where they meet. */
    const double x = quantile_by_sums(law, -INFINITY, INFINITY, q);
    return q < LOWEST_UNIFORM && q > 0 ? fmin(x, npext_quantile(law->table, LOWEST_UNIFORM)) : x;
}

static inline size_t next_interval(const npext_bounds *bounds, size_t at) {
    return at + 1 < bounds->count ? at + 1 : 0;
}

/* The uniform that the table should map, or NaN to leave q to the sums. */
static inline double table_uniform(const npext_law *law, npext_interval interval, double q) {
    double u = interval.below + q * interval.inside;
    if (law->atom_count && interval.inside < 1)
        u *= 1 - STEP_SLACK;
    return interval.inside > 0 && q > 0 && q < 1 ? u : NAN;
}

static void map_block(const npext_law *law, const npext_bounds *bounds, size_t start,
                      const double *q, double *x, size_t count) {
    double u[TABLE_BLOCK];
    const size_t first = start % bounds->count;
    for (size_t i = 0, at = first; i < count; i++, at = next_interval(bounds, at))
        u[i] = table_uniform(law, bounds->intervals[at], q[i]);
    npext_quantiles(law->table, u, x, count);
    /* The table's own error can take a value just past a bound, and then the sums decide too. */
    for (size_t i = 0, at = first; i < count; i++, at = next_interval(bounds, at)) {
        const double low = bounds->low[at], high = bounds->high[at];
        if (!(x[i] >= low && x[i] <= high))
            x[i] = low == -INFINITY && high == INFINITY ? npext_law_quantile(law, q[i])
                                                        : quantile_by_sums(law, low, high, q[i]);
    }
}

void npext_bounded_quantiles(const npext_law *law, const npext_bounds *bounds, const double *q,
                             double *out, size_t start, size_t count) {
    for (size_t size; count; start += size, count -= size)
        map_block(law, bounds, start, q + start, out + start, size = table_block_size(count));
}

void npext_bounded_sample(const npext_law *law, const npext_bounds *bounds, npext_fill_fn fill,
                          void *state, void *out, size_t start, size_t count,
                          enum npext_output output) {
    _Alignas(64) double u[TABLE_BLOCK], x[TABLE_BLOCK];
    for (size_t size; count; start += size, count -= size) {
        fill(state, u, size = table_block_size(count));
        /* A uniform of 0 must draw a finite value, as it does without bounds. */
        for (size_t i = 0; i < size; i++) u[i] = u[i] > 0 ? u[i] : LOWEST_UNIFORM;
        map_block(law, bounds, start, u, output == NPEXT_FLOAT64 ? (double *)out + start : x, size);
        if (output == NPEXT_FLOAT32)
            for (size_t i = 0, at = start % bounds->count; i < size; i++) {
                x[i] = round_inwards(law, x[i], bounds->low[at], bounds->high[at]);
                at = next_interval(bounds, at);
            }
        if (output != NPEXT_FLOAT64)
            npext_convert(law->table, x, out, start, size, output);
    }
}

enum npext_fault npext_bounded_quantile(const npext_law *law, double low, double high, double q,
                                        double *out) {
    const npext_bounds bounds = {&low, &high, &(npext_interval){0, 0}, 1};
    size_t index = 0;
    const enum npext_fault fault = npext_measure_bounds(law, &bounds, &index, 1, NPEXT_FLOAT64);
    if (!fault)
        npext_bounded_quantiles(law, &bounds, &q, out, 0, 1);
    return fault;
}

enum npext_fault npext_bounded_sample_one(const npext_law *law, double low, double high,
                                          void *bitgen, double *out) {
    const npext_bounds bounds = {&low, &high, &(npext_interval){0, 0}, 1};
    size_t index = 0;
    const enum npext_fault fault = npext_measure_bounds(law, &bounds, &index, 1, NPEXT_FLOAT64);
    if (fault)
        return fault;
    npext_bounded_sample(law, &bounds, npext_bitgen_fill, bitgen, out, 0, 1, NPEXT_FLOAT64);
    if (law->table->integer)
        *out = npext_saturate(*out);
    return NPEXT_NO_FAULT;
}
