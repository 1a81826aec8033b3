#include "patch_fit.h"

#include "vector/paths.h"

enum { TERMS = NPEXT_PATCH_TERMS, CHECKS = NPEXT_PATCH_CHECKS };
#define SHARE (NPEXT_CHECKED_PERCENT / 100.0)
/* A change of y or z below this is small enough for the slope to convert it. */
#define SMALL_MISS 1e-6

NPEXT_INLINE void raise_to(double *largest, double value) {
    *largest = value <= *largest ? *largest : value == value ? value : INFINITY;
}

/* The sum of `count` rows of TERMS numbers, each times its weight. */
NPEXT_INLINE void combine(const double *restrict weights, const double *restrict rows, size_t count,
                          double *restrict out) {
    double sums[TERMS] = {0};
    for (size_t i = 0; i < count; i++)
        for (int k = 0; k < TERMS; k++) sums[k] += weights[i] * rows[i * TERMS + k];
    memcpy(out, sums, sizeof sums);
}

NPEXT_INLINE double y_between_knots(const npext_patch_fit *fit, size_t member, double start,
                                    double s) {
    const size_t index = (size_t)start;
    const double *knots = fit->knots + member * fit->knot_count + index;
    return knots[0] + (s - (double)index) * (knots[1] - knots[0]);
}

/* What is known of one member within one patch. Each array has a value for each node. */
typedef struct {
    const double *values, *own, *slopes;
    const double *steps; /* the grain, in z */
    cursor place;
} member_view;

/* Gives the errors of z from the patch's value and from the member's own polynomial, and returns z.
 */
NPEXT_INLINE double find_misses(const npext_patch_fit *fit, size_t member, member_view *view,
                                const npext_patch_report *report, int check, double fitted,
                                double misses[2]) {
    const double t = fit->checks[check], s = spread(report->start, report->stop, t);
    const int is_node = check % 2 == 0;
    const double own = is_node ? view->values[check / 2] : collapsed_value(view->own, t);
    double slope;
    if (fit->knot_count) {
        const double z = is_node ? own
                                 : member_z(&view->place,
                                            y_between_knots(fit, member, report->start, s), &slope);
        misses[0] = fitted - z, misses[1] = own - z;
        return z;
    }
    const int near = fabs(fitted - own) < SMALL_MISS;
    /* Further off, the slope could hide a miss beside a cliff. */
    if (is_node) {
        misses[0] = near ? (fitted - own) * view->slopes[check / 2]
                         : member_z(&view->place, fitted, &slope) - s;
        misses[1] = 0;
    } else {
        misses[0] = member_z(&view->place, fitted, &slope) - s;
        misses[1] =
            near ? misses[0] + (own - fitted) * slope : member_z(&view->place, own, &slope) - s;
    }
    return s;
}

NPEXT_INLINE void check_member(const npext_patch_fit *fit, size_t member, member_view *view,
                               const double *fitted, const double *weights,
                               npext_patch_report *report) {
    const double tol = fit->members->tol;
    for (int check = 0; check < CHECKS; check++) {
        double misses[2];
        const int before = check / 2, after = (check + 1) / 2;
        const double value = collapsed_value(fitted, fit->checks[check]);
        const double z = find_misses(fit, member, view, report, check, value, misses);
        const double weight = fit->knot_count ? du_dz(z) : weights[check], miss = fabs(misses[0]);
        const double u_error = miss * (miss < 0.1 ? weight : du_dz(innermost(z, z + misses[0])));
        const double floor = 2 * clamped(view->steps[before], view->steps[after], INFINITY);
        const double per_u = 1 / (SHARE * tol + 8 * fit->noise + floor * weight);
        const int resolved = z >= fit->reach[0] && z <= fit->reach[1];
        const double scales[2] = {weight * per_u,
                                  resolved / (SHARE * tail_allowance(z, tol) + floor)};
        const double ratios[2] = {u_error * per_u, miss * scales[1]};
        for (int kind = 0; kind < 2; kind++) {
            raise_to(report->ratio + kind, ratios[kind]);
            if (before != after) {
                raise_to(report->own_ratio + kind, fabs(misses[1]) * scales[kind]);
                continue;
            }
            raise_to(report->node_ratio + kind, ratios[kind]);
            const double to_z = fit->knot_count ? 1 : view->slopes[before];
            raise_to(report->scales + kind * TERMS + before, scales[kind] * to_z);
        }
        raise_to(&report->u_error, u_error);
        if (!(ratios[1] > 1 / SHARE)) continue;
        if (fabs(z) < fabs(report->doubt)) report->doubt = z;
        if (miss > SHARE * fit->far_error && fabs(z) < fabs(report->failure)) report->failure = z;
    }
}

static void fit_patch(const npext_patch_fit *fit, npext_patch_report *report, double *coefficients,
                      double *values) {
    const npext_members *members = fit->members;
    const size_t count = members->count;
    const double start = report->start, stop = report->stop;
    double *own = fit->scratch, *slopes = own + count * TERMS, *steps = slopes + count * TERMS;
    double weights[CHECKS], fitted[TERMS];
    *report = (npext_patch_report){.start = start,
                                   .stop = stop,
                                   .doubt = INFINITY,
                                   .failure = INFINITY,
                                   .inner = INFINITY,
                                   .z_start = -INFINITY,
                                   .z_stop = INFINITY};
    for (int check = 0; check < CHECKS; check++)
        weights[check] = du_dz(spread(start, stop, fit->checks[check]));

    for (size_t member = 0, at = 0; member < count; member++) {
        cursor place = cursor_of(members, member);
        double z[TERMS], y[TERMS];
        for (int node = 0; node < TERMS; node++) {
            const double s = spread(start, stop, fit->checks[2 * node]);
            y[node] = fit->knot_count ? y_between_knots(fit, member, start, s)
                                      : member_y(&place, s, slopes + at + node);
            z[node] = fit->knot_count ? member_z(&place, y[node], slopes + at + node) : s;
        }
        for (int node = 0; node < TERMS; node++, at++) {
            const double step = grain(members->frames, (int64_t)member, y[node]);
            const double weight = fit->knot_count ? du_dz(z[node]) : weights[2 * node];
            values[at] = fit->knot_count ? z[node] : y[node];
            steps[at] = slopes[at] * clamped(step, 0, COARSEST_GRAIN);
            raise_to(&report->rounding, weight * clamped(slopes[at] * step / 2, 0, 1));
        }
        combine(values + member * TERMS, fit->to_powers, TERMS, own + member * TERMS);
        report->z_start = fmax(report->z_start, z[0]);
        report->z_stop = fmin(report->z_stop, z[TERMS - 1]);
        report->inner = fmin(report->inner, innermost(z[0], z[TERMS - 1]));
    }

    for (size_t term = 0; term < fit->term_count; term++)
        combine(fit->inverse + term * fit->fitted_count, own, fit->fitted_count,
                coefficients + term * TERMS);
    for (size_t member = 0, at = 0; member < count; member++, at += TERMS) {
        member_view view = {values + at, own + at, slopes + at, steps + at,
                            cursor_of(members, member)};
        combine(fit->terms + member * fit->term_count, coefficients, fit->term_count, fitted);
        check_member(fit, member, &view, fitted, weights, report);
    }
}

NPEXT_ON_EACH_PATH(npext_fit_patches,
                   (const npext_patch_fit *fit, npext_patch_report *reports, size_t count,
                    double *coefficients, double *values),
                   (fit, reports, count, coefficients, values)) {
    for (size_t i = 0; i < count; i++)
        fit_patch(fit, reports + i, coefficients + i * fit->term_count * TERMS,
                  values + i * fit->members->count * TERMS);
}
