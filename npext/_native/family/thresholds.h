/* The thresholds of one member of a discrete family, and the search among them. See discrete.h. */
#ifndef NPEXT_THRESHOLDS_H
#define NPEXT_THRESHOLDS_H

#include <float.h>

#include "discrete.h"
#include "vector/paths.h"

enum { TERMS = NPEXT_PATCH_TERMS };
/* With two parameters, the rows of a guide make a square of this side. */
enum { GUIDE_SIDE = 4 };
/* The search tries this many neighbours of the guide's patch, and then bisects. */
enum { NEIGHBOURS_TRIED = 3 };
#define LARGEST_WHOLE ((double)((int64_t)1 << NPEXT_WHOLE_BITS))
/* Up to this |z|, rounding moves a logit or a probability by less than CLEARANCE in z. A logit that
 * is further than that from both its thresholds has the same quantile in terms of either. */
#define USUAL_Z 16.0
#define CLEARANCE 1e-8

typedef struct {
    const npext_discrete_cell *cell;
    int dimension;
    double p, q, origin, unit;
} discrete_member;

/* One patch of one member. Its edges are in terms of k, and are whole unless there is a frame. */
typedef struct {
    double start, stop;
    int listed;
    double c[TERMS];
} member_patch;

/* Takes the local positions p and q. */
NPEXT_INLINE discrete_member member_in(const npext_discrete_cell *cell, int dimension, double p,
                                       double q) {
    discrete_member member = {cell, dimension, p, q, 0, 1};
    if (cell->frame) {
        const double *unit = cell->frame + term_count(dimension, NPEXT_PATCH_DEGREE);
        member.origin = surface_value(cell->frame, dimension, NPEXT_PATCH_DEGREE, p, q);
        member.unit = surface_value(unit, dimension, NPEXT_PATCH_DEGREE, p, q);
    }
    return member;
}

NPEXT_INLINE double edge_of(const discrete_member *member, int32_t index) {
    return member->origin + member->unit * member->cell->edges[index];
}

NPEXT_INLINE int is_listed(const npext_discrete_cell *cell, int32_t index) {
    return !cell->frame && cell->edges[index + 1] - cell->edges[index] == NPEXT_LISTED_WIDTH;
}

NPEXT_INLINE const double *terms_of(const npext_discrete_cell *cell, int dimension, int32_t index) {
    return cell->coefficients + (size_t)index * TERMS * term_count(dimension, NPEXT_PATCH_DEGREE);
}

static inline void load_patch(const discrete_member *member, int32_t index, member_patch *patch) {
    patch->start = edge_of(member, index);
    patch->stop = edge_of(member, index + 1);
    patch->listed = is_listed(member->cell, index);
    if (member->dimension == 1)
        collapse(terms_of(member->cell, 1, index), 1, member->p, 0, patch->c);
    else
        collapse(terms_of(member->cell, 2, index), 2, member->p, member->q, patch->c);
}

NPEXT_INLINE double edge_threshold(const member_patch *patch, int upper) {
    return patch->listed ? patch->c[upper ? TERMS - 1 : 0]
                         : collapsed_value(patch->c, upper ? 1 : -1);
}

/* The mean rise from one threshold to the next, which continues the table past its ends. */
NPEXT_INLINE double mean_rise(const member_patch *patch) {
    const double rise = edge_threshold(patch, 1) - edge_threshold(patch, 0);
    return clamped(rise / (patch->stop - patch->start), DBL_MIN, DBL_MAX);
}

/* (P(t) - P(s)) / (t - s) by synthetic division, which does not cancel however near the two are. */
NPEXT_INLINE double divided_difference(const double *c, double s, double t) {
    double value = c[TERMS - 1], quotient = 0;
    for (int k = TERMS - 2; k >= 0; k--) {
        quotient = quotient * s + value;
        value = value * t + c[k];
    }
    return quotient;
}

/* The threshold of a whole number, its rise from the one before, and the width of their patch. */
typedef struct {
    double z, rise, width;
} threshold;

/* Below the support, z is minus infinity. At its top and above, it is infinity. */
static inline threshold threshold_at(const discrete_member *member, double k) {
    const npext_discrete_cell *cell = member->cell;
    if (k < cell->support[0] || k == -INFINITY) return (threshold){-INFINITY, 0, 1};
    if (k >= cell->support[1]) return (threshold){INFINITY, 0, 1};
    int32_t index = 0;
    for (int32_t span = cell->patch_count; span > 1; span -= span / 2)
        index += k > edge_of(member, index + span / 2) ? span / 2 : 0;
    member_patch patch;
    load_patch(member, index, &patch);
    const double width = patch.stop - patch.start;
    if (!(k > patch.start && k <= patch.stop)) {
        const int upper = k > patch.stop;
        const double rise = mean_rise(&patch), past = k - (upper ? patch.stop : patch.start);
        return (threshold){edge_threshold(&patch, upper) + past * rise, rise, width};
    }
    if (patch.listed) {
        const int j = (int)clamped(k - patch.start, 1, TERMS - 1);
        return (threshold){patch.c[j], patch.c[j] - patch.c[j - 1], width};
    }
    const double step = 2 / width, t = (k - patch.start) * step - 1;
    return (threshold){collapsed_value(patch.c, t), step * divided_difference(patch.c, t - step, t),
                       width};
}

/* How many of a listed patch's thresholds lie below z. */
NPEXT_INLINE int thresholds_below(const double *c, double z) {
#if NPEXT_IN_AVX2
    const __m256d limit = _mm256_set1_pd(z);
    const int low = _mm256_movemask_pd(_mm256_cmp_pd(_mm256_loadu_pd(c), limit, _CMP_LT_OQ));
    const int high = _mm256_movemask_pd(_mm256_cmp_pd(_mm256_loadu_pd(c + 4), limit, _CMP_LT_OQ));
    return _mm_popcnt_u32((unsigned)(low | high << 4));
#else
    int count = 0;
    for (int j = 0; j < TERMS; j++) count += c[j] < z;
    return count;
#endif
}

/* -1 if the quantile of z lies before the patch, 1 if after it, and else 0. */
NPEXT_INLINE int side_of(const member_patch *patch, double z) {
    if (!patch->listed) return z <= edge_threshold(patch, 0) ? -1 : z > edge_threshold(patch, 1);
    const int count = thresholds_below(patch->c, z);
    return (count == TERMS) - (count == 0);
}

NPEXT_INLINE int32_t guide_row(int dimension, double p, double q) {
    if (dimension == 1) return grid_slot((p + 1) / 2, NPEXT_GUIDE_ROWS);
    return grid_slot((p + 1) / 2, GUIDE_SIDE) + GUIDE_SIDE * grid_slot((q + 1) / 2, GUIDE_SIDE);
}

/* Loads the patch that holds the quantile of z, or else the nearest, and returns `side_of` it. */
static inline int find_patch(const discrete_member *member, double z, member_patch *patch) {
    const int32_t row = guide_row(member->dimension, member->p, member->q);
    const double slot = clamped(z * NPEXT_SLOTS_PER_UNIT + NPEXT_SLOTS / 2, 0, NPEXT_SLOTS - 1);
    int32_t low = 0, high = member->cell->patch_count - 1;
    int32_t index = member->cell->guide[row * NPEXT_SLOTS + (int32_t)slot];
    for (int tried = 0;; tried++) {
        load_patch(member, index, patch);
        const int side = side_of(patch, z);
        if (side < 0 && index > low)
            high = --index;
        else if (side > 0 && index < high)
            low = ++index;
        else
            return side;
        if (tried >= NEIGHBOURS_TRIED) index = (low + high) / 2;
    }
}

/* Bisects the whole numbers of a polynomial patch. Sets `clear` as `first_reaching` does. */
static inline double search_polynomial(const member_patch *patch, double z, int *clear) {
    const double step = 2 / (patch->stop - patch->start);
    const double first = clamped(floor(patch->start), -LARGEST_WHOLE, LARGEST_WHOLE);
    const double offset = first - patch->start;
    int64_t before = 0, span = (int64_t)clamped(ceil(patch->stop) - first, 1, LARGEST_WHOLE);
    for (; span > 1; span -= span / 2) {
        const double t = ((double)(before + span / 2) + offset) * step - 1;
        before += (span / 2) & -(int64_t)(collapsed_value(patch->c, t) < z);
    }
    const double t = ((double)before + offset) * step - 1;
    *clear = t > -1 && t + step <= 1 && collapsed_value(patch->c, t) < z - CLEARANCE &&
             collapsed_value(patch->c, t + step) >= z + CLEARANCE;
    return first + (double)before + 1;
}

/* The least whole number whose threshold reaches z. If `clear` is set to 1, no threshold lies near
 * z. Otherwise rounding may have moved the result, mostly by one at most. */
static inline double first_reaching(const discrete_member *member, double z, int *clear) {
    member_patch patch;
    const int side = find_patch(member, z, &patch);
    *clear = 0;
    if (side) {
        const double edge = side > 0 ? patch.stop : patch.start;
        return ceil(edge + (z - edge_threshold(&patch, side > 0)) / mean_rise(&patch));
    }
    if (!patch.listed) return search_polynomial(&patch, z, clear);
    const int count = thresholds_below(patch.c, z - CLEARANCE);
    *clear = count == thresholds_below(patch.c, z + CLEARANCE);
    return patch.start + thresholds_below(patch.c, z);
}

#endif
