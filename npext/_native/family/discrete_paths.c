/* The functions of a discrete family. */
#include "blocks.h"
#include "thresholds.h"

/* Where the thresholds of a whole patch would rise by less than this, in a valley between two
 * modes, the rise is mostly error. */
#define FLATTEST_RESOLVED 1e-5
/* Between bounds, a logit that passes a threshold by less than this does so only by rounding. */
#define TIE 1e-13

static discrete_member member_at(const npext_discrete *table, double first, double second) {
    double positions[2];
    const npext_discrete_cell *cell =
        table->cells + find_cell(&table->tree, first, second, positions);
    return member_in(cell, table->tree.dimension, mapped(cell->local[0], positions[0]),
                     mapped(cell->local[1], positions[1]));
}

static double lowest_value(const discrete_member *member) {
    return clamped(member->cell->support[0], -LARGEST_WHOLE, LARGEST_WHOLE);
}

static double highest_value(const discrete_member *member) {
    return clamped(member->cell->support[1], -LARGEST_WHOLE, LARGEST_WHOLE);
}

/* Whether cdf(k) >= tail, or for an upper tail whether sf(k) <= tail. */
static int reaches(const discrete_member *member, double k, double tail, int upper) {
    double tails[2];
    tails_of(threshold_at(member, k).z, tails);
    return upper ? tails[1] <= tail : tails[0] >= tail;
}

/* The least k that `reaches` the tail, so that ppf undoes cdf exactly. It takes doubling steps from
 * a guess, and then bisects. */
static double settle(const discrete_member *member, double guess, double tail, int upper) {
    const double lowest = lowest_value(member), highest = highest_value(member);
    double before = guess - 1, at = guess;
    for (double step = 1; at < highest && !reaches(member, at, tail, upper); step *= 2) {
        before = at;
        at = fmin(at + step, highest);
    }
    for (double step = 1; before >= lowest && reaches(member, before, tail, upper); step *= 2) {
        at = before;
        if (at == lowest) return at;
        before = fmax(before - step, lowest);
    }
    for (;;) {
        const double middle = floor(before / 2 + at / 2);
        if (!(middle > before && middle < at)) return at;
        if (reaches(member, middle, tail, upper))
            at = middle;
        else
            before = middle;
    }
}

static double quantile(const discrete_member *member, double tail, int upper, size_t *beyond) {
    if (tail == 0 || tail == 1) return member->cell->support[(tail == 1) != upper];
    if (!(tail > 0 && tail < 1)) return NAN;
    int clear;
    const double z = z_of_tail(tail, upper, member->cell->reach, beyond);
    const double k =
        clamped(first_reaching(member, z, &clear), lowest_value(member), highest_value(member));
    return clear && fabs(z) < USUAL_Z ? k : settle(member, k, tail, upper);
}

static int is_in_valley(threshold at) { return fabs(at.rise) * at.width < FLATTEST_RESOLVED; }

/* With s the logistic function, the mass between thresholds a and b is
 * s(b) - s(a) = s(b) s(-a) (1 - exp(a - b)), which does not cancel. */
static double log_mass(const discrete_member *member, double k, size_t *beyond) {
    const double *support = member->cell->support, *reach = member->cell->reach;
    if (!(k >= support[0] && k <= support[1] && k == floor(k)) || isinf(k)) return -INFINITY;
    if (k == support[0])
        return tail_function(NPEXT_ASK_LOGCDF, threshold_at(member, k).z, reach, beyond);
    if (k == support[1])
        return tail_function(NPEXT_ASK_LOGSF, threshold_at(member, k - 1).z, reach, beyond);
    const threshold at = threshold_at(member, k);
    const double before = at.z - at.rise;
    *beyond += at.z < reach[0] || before > reach[1] || (at.rise != 0 && is_in_valley(at));
    if (!(at.rise > 0)) return -INFINITY;
    return log_lower_tail(at.z) + log_lower_tail(-before) + portable_log(-portable_expm1(-at.rise));
}

static double member_function(const discrete_member *member, enum npext_function function,
                              double value, size_t *beyond) {
    if (isnan(value)) return NAN;
    switch (function) {
    case NPEXT_ASK_VARIATE: return quantile(member, value == 0 ? FIRST_UNIFORM : value, 0, beyond);
    case NPEXT_ASK_PPF: return quantile(member, value, 0, beyond);
    case NPEXT_ASK_ISF: return quantile(member, value, 1, beyond);
    case NPEXT_ASK_LOGPDF: return log_mass(member, value, beyond);
    case NPEXT_ASK_PMF: return portable_exp(log_mass(member, value, beyond));
    default:
        return tail_function(function, threshold_at(member, floor(value)).z, member->cell->reach,
                             beyond);
    }
}

NPEXT_ON_EACH_PATH_RETURNING(double, npext_discrete_function,
                             (const npext_discrete *table, double first, double second,
                              enum npext_function function, double value, size_t *beyond),
                             (table, first, second, function, value, beyond)) {
    const discrete_member member = member_at(table, first, second);
    return member_function(&member, function, value, beyond);
}

NPEXT_ON_EACH_PATH_RETURNING(enum npext_window_verdict, npext_discrete_window,
                             (const npext_discrete *table, double first, double second, double low,
                              double high, double window[2]),
                             (table, first, second, low, high, window)) {
    const discrete_member member = member_at(table, first, second);
    const threshold last = threshold_at(&member, floor(high));
    window[0] = threshold_at(&member, ceil(low) - 1).z;
    window[1] = last.z;
    if (window[0] == window[1]) return NPEXT_WINDOW_NO_MASS;
    /* One whole number needs no probabilities, so it may lie anywhere. */
    if (ceil(low) == floor(high) && fabs(low) < LARGEST_WHOLE) return NPEXT_WINDOW_USABLE;
    const double rise = window[1] - window[0];
    const int in_valley = !(rise > 0) || (rise < FLATTEST_RESOLVED && is_in_valley(last));
    return in_valley || window_past_reach(member.cell->reach, window) ? NPEXT_WINDOW_UNRESOLVED
                                                                      : NPEXT_WINDOW_USABLE;
}

NPEXT_ON_EACH_PATH_RETURNING(double, npext_discrete_between,
                             (const npext_discrete *table, double first, double second, double u,
                              double low, double high, const double window[2]),
                             (table, first, second, u, low, high, window)) {
    if (!(u >= 0 && u <= 1)) return NAN;
    const discrete_member member = member_at(table, first, second);
    low = fmax(ceil(low), member.cell->support[0]);
    high = fmin(floor(high), member.cell->support[1]);
    if ((u == 0 && isinf(low)) || low == high) return low;
    if (u == 1 && isinf(high)) return high;
    int clear;
    /* The first threshold belongs to the number before the bounds. */
    const double z = clamped(z_within(window, u) - TIE, nextafter(window[0], INFINITY), window[1]);
    const double k = clamped(first_reaching(&member, z, &clear), -LARGEST_WHOLE, LARGEST_WHOLE);
    return clamped(k, low, high);
}

/* Writes the patch of the middle of each slot, for one member. */
static void fill_guide_row(const discrete_member *member, uint16_t *row) {
    member_patch patch;
    int32_t index = 0;
    load_patch(member, index, &patch);
    for (int slot = 0; slot < NPEXT_SLOTS; slot++) {
        const double z = (slot + 0.5 - NPEXT_SLOTS / 2) / NPEXT_SLOTS_PER_UNIT;
        while (index + 1 < member->cell->patch_count && side_of(&patch, z) > 0)
            load_patch(member, ++index, &patch);
        row[slot] = (uint16_t)index;
    }
}

NPEXT_ON_EACH_PATH(npext_fill_guides, (const npext_discrete *table, size_t cell_count),
                   (table, cell_count)) {
    const int dimension = table->tree.dimension;
    const int side = dimension == 1 ? NPEXT_GUIDE_ROWS : GUIDE_SIDE;
    for (const npext_discrete_cell *cell = table->cells; cell < table->cells + cell_count; cell++)
        for (int row = 0; row < NPEXT_GUIDE_ROWS; row++) {
            const double p = (2 * (row % side) + 1.0) / side - 1;
            const double q = (2 * (row / side) + 1.0) / side - 1;
            const discrete_member member = member_in(cell, dimension, p, q);
            fill_guide_row(&member, cell->guide + row * NPEXT_SLOTS);
        }
}

/* Most draws of a block are clear in the listed patch that the guide names. That case is taken in
 * passes with no branch to mispredict, and the other draws are left to `member_function`. */
typedef struct {
    located at;
    const npext_discrete_cell *cells[BLOCK];
    int32_t patches[BLOCK];
    size_t unusual[BLOCK], unusual_count;
} block;

NPEXT_INLINE void find_patches(const npext_discrete *table, int dimension, block *restrict work,
                               size_t count) {
    located *at = &work->at;
    for (size_t i = 0; i < count; i++) {
        const double across = dimension == 2 ? at->q[i] : 0;
        const npext_discrete_cell *cell = work->cells[i] =
            table->cells + cell_in_slot(&table->tree, at->cell_slot[i], at->p[i], across);
        at->p[i] = mapped(cell->local[0], at->p[i]);
        at->q[i] = mapped(cell->local[1], across);
    }
    /* The slots are those of guide_row. */
    const int side = dimension == 1 ? NPEXT_GUIDE_ROWS : GUIDE_SIDE;
    add_slots(at->p, side / 2, side / 2, side, NPEXT_SLOTS, at->z_slot, count);
    if (dimension == 2)
        add_slots(at->q, side / 2, side / 2, side, side * NPEXT_SLOTS, at->z_slot, count);
    for (size_t i = 0; i < count; i++) work->patches[i] = work->cells[i]->guide[at->z_slot[i]];
}

/* Writes the quantile of draw i and returns 1, if that is clear in its patch. Otherwise it moves
 * the draw to the next patch that `find_patch` would try. */
NPEXT_INLINE int try_patch(int dimension, block *restrict work, size_t i, double *restrict out) {
    const npext_discrete_cell *cell = work->cells[i];
    const int32_t index = work->patches[i];
    const double z = work->at.z[i];
    double c[TERMS];
    collapse(terms_of(cell, dimension, index), dimension, work->at.p[i], work->at.q[i], c);
    const int count = thresholds_below(c, z - CLEARANCE);
    const int clear = (count == thresholds_below(c, z + CLEARANCE)) & (fabs(z) < USUAL_Z) &
                      (cell->edges[index + 1] - cell->edges[index] == NPEXT_LISTED_WIDTH) &
                      !cell->frame;
    const int after = (count == TERMS) & (index + 1 < cell->patch_count);
    work->patches[i] += clear * (after - ((count == 0) & (index > 0)));
    out[i] = cell->edges[index] + count;
    return clear & (count > 0) & (count < TERMS);
}

NPEXT_INLINE void map_block(const npext_discrete *table, int dimension, npext_column first,
                            npext_column second, block *restrict work, double *restrict out,
                            size_t count) {
    size_t missed = 0, unusual = 0;
    locate_block(&table->tree, dimension, first, second, &work->at, count);
    find_patches(table, dimension, work, count);
    for (size_t i = 0; i < count; i++) {
        work->unusual[missed] = i;
        missed += !try_patch(dimension, work, i, out);
    }
    for (size_t k = 0; k < missed; k++) {
        const size_t i = work->unusual[unusual] = work->unusual[k];
        unusual += !is_listed(work->cells[i], work->patches[i]) ||
                   !try_patch(dimension, work, i, out);
    }
    work->unusual_count = unusual;
}

NPEXT_ON_EACH_PATH_RETURNING(size_t, npext_discrete_quantiles,
                             (const npext_discrete *table, enum npext_function function,
                              npext_column first, npext_column second, const double *u, double *out,
                              size_t count),
                             (table, function, first, second, u, out, count)) {
    const int dimension = table->tree.dimension;
    block work;
    size_t beyond = 0;
    for (size_t done = 0; done < count; done += BLOCK) {
        const size_t size = count - done < BLOCK ? count - done : BLOCK;
        const npext_column firsts = advanced(first, done), seconds = advanced(second, done);
        memcpy(work.at.u, u + done, size * sizeof *u);
        if (dimension == 1)
            map_block(table, 1, firsts, seconds, &work, out + done, size);
        else
            map_block(table, 2, firsts, seconds, &work, out + done, size);
        for (size_t k = 0; k < work.unusual_count; k++) {
            const size_t i = work.unusual[k];
            const discrete_member member =
                member_in(work.cells[i], dimension, work.at.p[i], work.at.q[i]);
            out[done + i] = member_function(&member, function, work.at.u[i], &beyond);
        }
    }
    return beyond;
}
