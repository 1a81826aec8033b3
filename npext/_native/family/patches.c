/* The functions of one member, which define the map. patch_blocks_paths.c gives the same bits
 * faster. */
#include "patches.h"

#include <float.h>

#include "roots.h"

/* After this many guesses along a straight line, the search for a patch bisects. */
enum { STRAIGHT_GUESSES = 3 };
/* Between bounds closer than this in z, rounding exceeds the change of the density. */
#define NARROW_WINDOW 1e-8
/* Where z rises more slowly than this with y, in a valley or a gap, its rise is mostly error. */
#define FLATTEST_RESOLVED 1e-4

npext_member npext_member_at(const npext_patches *table, double first, double second) {
    double positions[2];
    const npext_family_cell *cell =
        table->cells + find_cell(&table->tree, first, second, positions);
    npext_member member = {.cell = cell, .dimension = table->tree.dimension};
    member.p = mapped(cell->local[0], positions[0]);
    member.q = mapped(cell->local[1], positions[1]);
    frame_at(cell, member.dimension, first, second, &member.a, &member.b);
    return member;
}

/* The last patch from `low` to `high` that starts at or before s, or else `low`. */
static int32_t find_patch(const npext_family_cell *cell, double s, int32_t low, int32_t high) {
    for (int32_t span = high - low + 1; span > 1; span -= span / 2)
        low += s >= cell->extents[low + span / 2].start ? span / 2 : 0;
    return low;
}

/* The slope of the chord of a patch, which continues it past the end of the table. */
static double chord(const npext_extent *extent, double at_start, double at_stop) {
    const double slope = (at_stop - at_start) * extent->scale / 2;
    return slope > DBL_MIN ? slope : DBL_MIN;
}

static double patch_value(const npext_member *member, double s, double *slope) {
    const npext_family_cell *cell = member->cell;
    const int32_t patch = find_patch(cell, s, 0, cell->patch_count - 1);
    const npext_extent *extent = cell->extents + patch;
    double c[NPEXT_PATCH_TERMS];
    npext_patch_of(member, patch, c);
    if (s >= extent->start && s <= extent->stop) {
        value_and_slope(c, NPEXT_PATCH_TERMS, within(extent, s), slope);
        *slope *= extent->scale;
        return collapsed_value(c, within(extent, s));
    }
    const double at_start = collapsed_value(c, -1), at_stop = collapsed_value(c, 1);
    *slope = chord(extent, at_start, at_stop);
    return s < extent->start ? at_start + (s - extent->start) * *slope
                             : at_stop + (s - extent->stop) * *slope;
}

/* Undoes patch_value, and gives the same slope. */
static double patch_root(const npext_member *member, double target, double *slope) {
    const npext_family_cell *cell = member->cell;
    int32_t low = 0, high = cell->patch_count - 1;
    const double slot =
        clamped(target * NPEXT_SLOTS_PER_UNIT + NPEXT_SLOTS / 2, 0, NPEXT_SLOTS - 1);
    double s = cell->knot_count ? cell->extents[cell->guide[(int)slot]].start : 0,
           c[NPEXT_PATCH_TERMS];
    for (int guess = 0;; guess++) {
        int32_t patch =
            guess < STRAIGHT_GUESSES ? find_patch(cell, s, low, high) : (low + high) / 2;
        /* The guide is seldom far out, while a line from a valley leads far astray. */
        if (cell->knot_count && guess == 1) patch = low == 0 ? high : low;
        const npext_extent *extent = cell->extents + patch;
        npext_patch_of(member, patch, c);
        const double at_start = collapsed_value(c, -1), at_stop = collapsed_value(c, 1);
        *slope = chord(extent, at_start, at_stop);
        s = extent->start + (target - at_start) / *slope;
        if (target < at_start && patch > low)
            high = patch - 1;
        else if (target > at_stop && patch < high)
            low = patch + 1;
        else if (target < at_start ? patch == 0
                                   : target > at_stop && patch == cell->patch_count - 1)
            return s;
        else {
            const double t = rising_root(c, NPEXT_PATCH_TERMS, target, within(extent, s), slope);
            value_and_slope(c, NPEXT_PATCH_TERMS, t, slope);
            *slope *= extent->scale;
            return extent->start + (t + 1) / extent->scale;
        }
    }
}

static double knot(const npext_member *member, int32_t index) {
    const double *c =
        member->cell->knots + index * term_count(member->dimension, NPEXT_PATCH_DEGREE);
    return surface_value(c, member->dimension, NPEXT_PATCH_DEGREE, member->p, member->q);
}

static double y_of_z(const npext_member *member, double z) {
    double slope;
    if (!member->cell->knot_count) return patch_value(member, z, &slope);
    const double s = patch_root(member, z, &slope);
    const int32_t index = (int32_t)clamped(s, 0, member->cell->knot_count - 2);
    const double left = knot(member, index);
    return left + (s - index) * (knot(member, index + 1) - left);
}

/* Also gives dz/dy. */
static double z_of_y(const npext_member *member, double y, double *slope) {
    *slope = 0;
    if (isinf(y)) return y;
    if (!member->cell->knot_count) {
        const double z = patch_root(member, y, slope);
        *slope = 1 / *slope;
        return z;
    }
    int32_t index = 0;
    for (int32_t span = member->cell->knot_count - 1; span > 1; span -= span / 2)
        index += y >= knot(member, index + span / 2) ? span / 2 : 0;
    const double left = knot(member, index), width = knot(member, index + 1) - left;
    const double z = patch_value(member, index + (y - left) / width, slope);
    *slope /= width;
    return z;
}

static double support_end(const npext_member *member, int upper) {
    if (upper) return member->cell->ends & NPEXT_HIGH_END ? member->b : INFINITY;
    return member->cell->ends & NPEXT_LOW_END ? member->a : -INFINITY;
}

static double x_of_z(const npext_member *member, double z) {
    const double y = clamped(y_of_z(member, z), -LARGEST_EXPONENT, LARGEST_EXPONENT);
    return clamped(from_frame(member->cell->ends, member->a, member->b, y), -DBL_MAX, DBL_MAX);
}

/* Undoes from_frame. It is infinite at and beyond the ends. */
static double y_of_x(const npext_member *member, double x) {
    if (x <= support_end(member, 0)) return -INFINITY;
    if (x >= support_end(member, 1)) return INFINITY;
    const int ends = member->cell->ends;
    if (ends != NPEXT_NO_END)
        return (ends & NPEXT_LOW_END ? portable_log(x - member->a) : 0) -
               (ends & NPEXT_HIGH_END ? portable_log(member->b - x) : 0);
    const double half = fabs(x - member->a) / (2 * member->b);
    /* Past 2^30, the 1 under the root is lost to rounding. */
    const double root = half < 0x1p30 ? sqrt(half * half + 1) : half;
    return copysign(portable_log(half + root), x - member->a);
}

static double log_dy_dx(const npext_member *member, double x) {
    const double a = member->a, b = member->b;
    switch (member->cell->ends) {
    case NPEXT_NO_END: return -portable_log(hypot(x - a, 2 * b));
    case NPEXT_LOW_END: return -portable_log(x - a);
    case NPEXT_HIGH_END: return -portable_log(b - x);
    default: return portable_log(b - a) - portable_log(x - a) - portable_log(b - x);
    }
}

static double quantile(const npext_member *member, double u, int upper, size_t *beyond) {
    if (!(u > 0 && u < 1)) return u == 0 || u == 1 ? support_end(member, (u == 1) != upper) : NAN;
    return x_of_z(member, z_of_tail(u, upper, member->cell->reach, beyond));
}

/* At a finite end the density is a power of the distance, so its limit is 0, infinite, or what it
 * is just inside. */
static double log_density_at_end(const npext_member *member, int upper) {
    /* The exponent is known to about this, and is taken for 0 within it. */
    const double flat = 1e-4, inside = 16;
    double slope;
    const double z = upper ? inside : -inside, y = y_of_z(member, z);
    z_of_y(member, y, &slope);
    if (fabs(slope - 1) > flat) return slope > 1 ? -INFINITY : INFINITY;
    const int both = member->cell->ends == NPEXT_BOTH_ENDS;
    return -inside + (upper ? y : -y) - (both ? portable_log(member->b - member->a) : 0);
}

static double log_density(const npext_member *member, double x, size_t *beyond) {
    double slope;
    const double y = y_of_x(member, x), z = z_of_y(member, y, &slope);
    if (isinf(y))
        return isfinite(x) && x == support_end(member, y > 0) ? log_density_at_end(member, y > 0)
                                                              : -INFINITY;
    const int in_valley = member->cell->knot_count && slope < FLATTEST_RESOLVED;
    *beyond += in_valley || past_reach(member->cell->reach, z);
    if (!(slope > 0)) return -INFINITY;
    const double log_du_dz = -fabs(z) - 2 * portable_log1p(portable_exp(-fabs(z)));
    return log_du_dz + portable_log(slope) + log_dy_dx(member, x);
}

double npext_member_function(const npext_member *member, enum npext_function function, double value,
                             size_t *beyond) {
    double slope;
    if (isnan(value)) return NAN;
    switch (function) {
    case NPEXT_ASK_VARIATE: return quantile(member, value == 0 ? FIRST_UNIFORM : value, 0, beyond);
    case NPEXT_ASK_PPF: return quantile(member, value, 0, beyond);
    case NPEXT_ASK_ISF: return quantile(member, value, 1, beyond);
    case NPEXT_ASK_LOGPDF: return log_density(member, value, beyond);
    case NPEXT_ASK_PMF: return 0;
    default:
        return tail_function(function, z_of_y(member, y_of_x(member, value), &slope),
                             member->cell->reach, beyond);
    }
}

enum npext_window_verdict npext_member_window(const npext_member *member, double low, double high,
                                              double window[2]) {
    /* Equal bounds are a value that was observed exactly, and it comes back as it is. */
    if (low == high && isfinite(low) && low >= support_end(member, 0) &&
        low <= support_end(member, 1))
        return NPEXT_WINDOW_USABLE;
    if (!(low < high && low < support_end(member, 1) && high > support_end(member, 0)))
        return NPEXT_WINDOW_NO_MASS;
    double slopes[2];
    const double from = y_of_x(member, low), to = y_of_x(member, high);
    window[0] = z_of_y(member, from, slopes);
    window[1] = z_of_y(member, to, slopes + 1);
    if (window_past_reach(member->cell->reach, window)) return NPEXT_WINDOW_UNRESOLVED;
    const int flat = slopes[0] < FLATTEST_RESOLVED && slopes[1] < FLATTEST_RESOLVED &&
                     window[1] - window[0] < FLATTEST_RESOLVED;
    return flat && member->cell->knot_count ? NPEXT_WINDOW_UNRESOLVED : NPEXT_WINDOW_USABLE;
}

double npext_member_between(const npext_member *member, double u, double low, double high,
                            const double window[2]) {
    if (!(u >= 0 && u <= 1)) return NAN;
    low = fmax(low, support_end(member, 0));
    high = fmin(high, support_end(member, 1));
    if (u == 0 || u == 1) return u == 0 ? low : high;
    if (window[1] - window[0] < NARROW_WINDOW) return clamped(low + u * (high - low), low, high);
    return clamped(x_of_z(member, z_within(window, u)), low, high);
}
