/* Checking each interval, and choosing how its quantiles will be found. */
#include <float.h>

#include "bounds.h"

/* Newton's method on a tail needs the interval to be this share of it, or rounding would show. */
#define LEAST_SHARE_OF_TAIL 1e-5

/* Open sides are common, and are left out of the reading, which they would slow down. */
static void read_tail(const npext_law *law, enum npext_quantity side, const double *x, double *out,
                      size_t count) {
    double finite[TABLE_BLOCK], tails[TABLE_BLOCK];
    size_t places[TABLE_BLOCK], found = 0;
    for (size_t i = 0; i < count; i++) {
        out[i] = (x[i] > 0) == (side == NPEXT_BELOW);
        finite[found] = x[i];
        places[found] = i;
        found += fabs(x[i]) <= DBL_MAX;
    }
    if (found)
        npext_read_law(law, side, finite, tails, found);
    for (size_t k = 0; k < found; k++) out[places[k]] = tails[k];
}

/* The probability below each low bound, or up to each high one. There is at least one. */
static void cumulate(const npext_law *law, const double *x, double *out, size_t count,
                     int is_high) {
    const int or_at = is_high || law->sums.rounds_up;
    double ends[TABLE_BLOCK];
    if (law->sums.rounds_up) {
        size_t i = 0;
        do ends[i] = is_high ? npext_high_end(&law->sums, x[i]) : npext_low_end(&law->sums, x[i]);
        while (++i < count);
        x = ends;
    }
    read_tail(law, NPEXT_BELOW, x, out, count);
    for (size_t i = 0; law->atom_count && i < count; i++)
        out[i] += law->atoms_below[npext_count_before(law->atoms, law->atom_count, x[i], or_at)];
}

static int has_atom(const npext_law *law, double low, double high) {
    const size_t before = npext_count_before(law->atoms, law->atom_count, low, 0);
    return before < law->atom_count && law->atoms[before] <= high;
}

double npext_round_inwards(const npext_law *law, double x, double low, double high) {
    const float nearest = (float)x;
    if ((nearest >= low && nearest <= high) || low == high || has_atom(law, x, x))
        return nearest;
    return nextafterf(nearest, nearest < low ? INFINITY : -INFINITY);
}

static int has_float32(const npext_law *law, double low, double high) {
    if (low == high && fabs(low) <= FLT_MAX)
        return 1;
    const double lowest = npext_round_inwards(law, low, low, INFINITY);
    return (lowest <= high && lowest <= law->table->float_high && law->table->float_low <= high) ||
           has_atom(law, low, high);
}

static double mass_in(const npext_law *law, double low, double high) {
    npext_cover cover;
    if (low > high)
        return 0;
    npext_cover_interval(&law->sums, low, high, &cover);
    return cover.whole.mass;
}

/* What is negligible in the whole law may not be so in an interval far out in a heavy tail. */
static int fits_float32(const npext_law *law, double low, double high, npext_interval interval) {
    if (law->beyond_float32 <= law->most_beyond_float32 * fabs(interval.change))
        return 1;
    const double beyond = mass_in(law, low, -FLT_MAX) + mass_in(law, FLT_MAX, high);
    return beyond == 0 || beyond <= law->most_beyond_float32 * mass_in(law, low, high);
}

static enum npext_fault fault_by_sums(const npext_law *law, double low, double high) {
    npext_cover cover;
    npext_cover_interval(&law->sums, low, high, &cover);
    const npext_weight whole = cover.whole;
    if (!(whole.mass > 0))
        return low == high && npext_touches_density(&law->sums, low) ? NPEXT_NO_FAULT : NPEXT_EMPTY;
    const int resolved =
        whole.mass >= law->least_mass && whole.error <= law->most_misplaced * whole.mass;
    return resolved ? NPEXT_NO_FAULT : NPEXT_UNRESOLVED;
}

/* Measures from above each small interval in the upper half, where that keeps more digits. */
static void measure_from_above(const npext_law *law, const double *low, const double *high,
                               npext_interval *intervals, size_t count) {
    double ends[2][TABLE_BLOCK], above[2][TABLE_BLOCK];
    size_t places[TABLE_BLOCK], found = 0;
    for (size_t i = 0; i < count; i++) {
        places[found] = i;
        found += (intervals[i].start > 0.5) & (intervals[i].change < law->table_probability);
    }
    if (!found)
        return;
    for (size_t k = 0; k < found; k++) ends[0][k] = low[places[k]], ends[1][k] = high[places[k]];
    for (int end = 0; end < 2; end++) read_tail(law, NPEXT_ABOVE, ends[end], above[end], found);
    for (size_t k = 0; k < found; k++) {
        const double change = above[1][k] - above[0][k];
        intervals[places[k]] = (npext_interval){above[0][k], change < 0 ? change : 0};
    }
}

static void measure_block(const npext_law *law, const double *low, const double *high,
                          npext_interval *intervals, size_t count) {
    const int is_continuous = !law->atom_count && !law->sums.rounds_up;
    double below[TABLE_BLOCK], up_to[TABLE_BLOCK];
    cumulate(law, low, below, count, 0);
    cumulate(law, high, up_to, count, 1);
    for (size_t i = 0; i < count; i++) {
        /* An open side is exact, so that no bounds at all change no bit. */
        const double change = (high[i] == INFINITY ? 1 : up_to[i]) - below[i];
        intervals[i] = (npext_interval){below[i], change > 0 ? change : 0};
    }
    if (is_continuous)
        measure_from_above(law, low, high, intervals, count);
    for (size_t i = 0; i < count; i++) {
        const double size = fabs(intervals[i].change);
        const int by_newton = is_continuous & (size >= law->newton_probability) &
                              (size >= LEAST_SHARE_OF_TAIL * intervals[i].start);
        if (!(by_newton | (intervals[i].change >= law->table_probability)))
            intervals[i].change = 0;
    }
}

enum npext_fault npext_measure_bounds(const npext_law *law, const npext_bounds *bounds,
                                      size_t *index, size_t stop, enum npext_output output) {
    for (size_t at = *index, measured = at; at < stop; at++) {
        const double low = bounds->low[at], high = bounds->high[at];
        enum npext_fault fault = NPEXT_NO_FAULT;
        if (at == measured) {
            measured += table_block_size(stop - at);
            measure_block(law, bounds->low + at, bounds->high + at, bounds->intervals + at,
                          measured - at);
        }
        if (!(low <= high))
            fault = low > high ? NPEXT_REVERSED : NPEXT_NOT_A_NUMBER;
        else if (bounds->intervals[at].change == 0)
            fault = fault_by_sums(law, low, high);
        if (!fault && output == NPEXT_FLOAT32 &&
            !(has_float32(law, low, high) && fits_float32(law, low, high, bounds->intervals[at])))
            fault = NPEXT_NO_FLOAT32;
        if (fault) {
            *index = at;
            return fault;
        }
    }
    *index = stop;
    return NPEXT_NO_FAULT;
}

enum npext_fault npext_measure_one(const npext_law *law, double low, double high,
                                   npext_interval *interval) {
    const npext_bounds bounds = {&low, &high, interval, 1};
    return npext_measure_bounds(law, &bounds, &(size_t){0}, 1, NPEXT_FLOAT64);
}
