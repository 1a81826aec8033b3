/* Integrating the panels of each member, and choosing which to cut. */
#include <float.h>

#include "members.h"
#include "vector/paths.h"

/* The members may use this share of each allowance, by an estimate that mostly overstates. */
#define SHARE 0.03
/* The log density may fall by this within a panel, which Gauss's rule then integrates to 1e-8 at
 * the panel's far end and to rounding at its near end. A steeper one is cut at each fall of the
 * second. */
#define STEEPEST_FALL 90.0
#define FALL_BETWEEN_CUTS 60.0
/* What lies this much further below the peak than the farthest z adds nothing to any tail. */
#define NEGLIGIBLE_MARGIN (STEEPEST_FALL + 25)
/* Masses are scaled by the exponential of this, so that far tails do not underflow. */
#define HEADROOM 300.0
/* A density that stops this far below its peak has only underflowed, and the place is found to no
 * more than the second number of bits. */
#define UNDERFLOW_DEPTH 60.0
#define UNDERFLOW_BITS 7.0
/* A formula that cancels may flicker between zero and noise higher up than that. So a member that
 * has this many panels follows such stops only within the second depth of its peak. */
enum { CROWDED = 120 };
#define CROWDED_DEPTH 30.0
/* Past this roughness, a polynomial says nothing between its nodes. */
#define UNRESOLVED 0.1
/* Roughness below this, in more than NOISY_PANELS of a member, is noise in the density. */
#define NOISE 1e-5
enum { NOISY_PANELS = 48 };
/* A member with this many panels is cut no further. A table of 5,000 points still fits. */
enum { MOST_PANELS = 6000 };
/* For the tails alone, noise is followed until a panel spans this in z, and a corner past the
 * promised tails until it spans the second. */
#define NOISE_RISE 1.0
#define FAR_RISE 8.0
/* A panel whose error is this many times too large is quartered and not halved. */
#define FAR_OFF 1e3
enum { HALVES = 1 << 7, QUARTERS = 1 << 5 | 1 << 8 | 1 << 10 }; /* the nearest nodes */
/* A panel is never cut at its first node, so that bit marks cuts that may only be following noise.
 * They are made if no more than FEW_ROUGH_PANELS of a member have the mark. */
enum { PERHAPS_NOISE = 1, FEW_ROUGH_PANELS = 6 };
enum { POINTS = NPEXT_GAP_POINTS * NODES }; /* as if there were a gap after the last node too */

NPEXT_INLINE void times_matrix(const double *restrict values, const double *restrict matrix,
                               int stride, double *restrict out) {
    double sums[NODES] = {0};
    for (int j = 0; j < NODES; j++)
        for (int k = 0; k < NODES; k++) sums[k] += values[j] * matrix[j * stride + k];
    memcpy(out, sums, sizeof sums);
}

NPEXT_INLINE double last_terms(const double *chebyshev) {
    return fabs(chebyshev[NODES - 2]) + fabs(chebyshev[NODES - 1]);
}

static void integrate(const npext_panel_rules *rules, npext_panel *panel) {
    double logs[NODES], row[NODES], means[NODES] = {0};
    for (int j = 0; j < NODES; j++)
        logs[j] = clamped(panel->logs[j] - panel->top, -1.5 * STEEPEST_FALL, 0);
    times_matrix(logs, rules->to_chebyshev, NODES, row);
    panel->roughness = last_terms(row);
    /* Where the density drops to zero, the last terms may be small only by chance. */
    for (int j = 0; j < NODES && panel->top > -INFINITY; j++)
        if (logs[j] == -1.5 * STEEPEST_FALL) panel->roughness = fmax(panel->roughness, 1);
    if (panel->roughness > UNRESOLVED) {
        for (int j = 0; j < NODES; j++) row[j] = exp_in_range(logs[j]);
        for (int j = 0; j < NODES - 1; j++) means[j] = (row[j] + row[j + 1]) / 2;
    } else
        for (int point = 0; point < NPEXT_GAP_POINTS; point++) {
            times_matrix(logs, rules->to_points + point * NODES, POINTS, row);
            for (int j = 0; j < NODES; j++)
                means[j] += rules->weights[point] * exp_in_range(row[j]);
        }
    const double half = (panel->right - panel->left) / 2;
    for (int j = 0; j < NODES - 1; j++)
        panel->gaps[j] = means[j] * half * (rules->nodes[j + 1] - rules->nodes[j]);
    panel->integrated = 1;
}

/* Turns the odds at the nodes, in `z`, into the polynomial of their logarithm, and gives its error.
 */
static void interpolate(const npext_panel_rules *rules, npext_panel *panel, double *error) {
    double z[NODES], chebyshev[NODES];
    for (int j = 0; j < NODES; j++) z[j] = log_of_normal(panel->z[j]);
    panel->z_left = z[0], panel->z_right = z[NODES - 1];
    /* In two steps, since the product of the matrices is ill-conditioned. */
    times_matrix(z, rules->to_chebyshev, NODES, chebyshev);
    times_matrix(chebyshev, rules->chebyshev_to_powers, NODES, panel->z);
    *error = last_terms(chebyshev);
}

static void take_logs(npext_panel *panel, const double *logs) {
    panel->top = -INFINITY, panel->undefined = 0, panel->fresh = 0;
    for (int j = 0; j < NODES; j++) {
        panel->undefined += isnan(logs[j]) != 0;
        panel->logs[j] = logs[j] < INFINITY ? logs[j] : -INFINITY;
        panel->top = panel->logs[j] > panel->top ? panel->logs[j] : panel->top;
    }
}

/* Cuts a panel across which the density falls too far. This also climbs to the peaks. */
static uint32_t steep_cuts(const npext_panel *panel, double depth, double farthest,
                           double underflow_depth) {
    const double negligible = farthest + NEGLIGIBLE_MARGIN;
    double lowest = panel->top;
    for (int j = 0; j < NODES; j++) lowest = panel->logs[j] < lowest ? panel->logs[j] : lowest;
    if (!(depth < negligible && panel->top - lowest > STEEPEST_FALL) ||
        (depth > underflow_depth && panel->zoom > UNDERFLOW_BITS))
        return 0;
    uint32_t cuts = 0;
    int previous = 0;
    for (int j = 0; j < NODES; j++) {
        const double fall = panel->top - panel->logs[j];
        const int level =
            (int)(clamped(fall, 0, negligible + 2 * FALL_BETWEEN_CUTS - depth) / FALL_BETWEEN_CUTS);
        const int step = level - previous;
        /* At the shallow node of each step, and at the deep one too if the step is long. */
        if (j && (step > 0 || step < -1)) cuts |= 1u << (j - 1);
        if (j && (step < 0 || step > 1)) cuts |= 1u << j;
        previous = level;
    }
    cuts &= (1u << (NODES - 1)) - 2;
    return cuts ? cuts : HALVES;
}

static double scale_of(const npext_panel *panel, double peak) {
    return exp_in_range(HEADROOM -
                        clamped(peak - panel->top, 0, NPEXT_DEEPEST_FALL + STEEPEST_FALL));
}

/* Writes the odds at each node to `z`, and returns the total mass. Each tail has a sum of its own,
 * so that nothing cancels. */
static double find_odds(npext_panel *first, npext_panel *stop, double peak) {
    const double seed = exp_in_range(HEADROOM - NPEXT_DEEPEST_FALL);
    double below = seed, above = seed;
    for (npext_panel *panel = first; panel < stop; panel++) {
        const double scale = scale_of(panel, peak);
        panel->z[0] = below;
        for (int j = 1; j < NODES; j++) panel->z[j] = below += scale * panel->gaps[j - 1];
    }
    for (npext_panel *panel = stop; panel-- > first;) {
        const double scale = scale_of(panel, peak);
        panel->z[NODES - 1] /= above;
        for (int j = NODES - 2; j >= 0; j--) panel->z[j] /= above += scale * panel->gaps[j];
    }
    return below;
}

/* The noise that rounding x and the log density puts into a panel. */
static double rounding_noise(const npext_frames *frames, const npext_panel *panel) {
    const double *limits = frames->limits + 2 * panel->owner;
    /* Beyond the limits, the density is not called. */
    if (panel->right <= limits[0] || panel->left >= limits[1])
        return 4 * DBL_EPSILON * fabs(panel->top);
    const double coarser =
        fmax(grain(frames, panel->owner, panel->left), grain(frames, panel->owner, panel->right));
    const double fall = fabs(panel->logs[0] - panel->logs[NODES - 1]);
    const double slope = panel->roughness < UNRESOLVED / 10 && fall < INFINITY
                             ? fall / (panel->right - panel->left)
                             : 0;
    return fmin(coarser, COARSEST_GRAIN * COARSEST_GRAIN) * (slope + 1) +
           4 * DBL_EPSILON * fabs(panel->top);
}

/* Adds a panel's error to those of its member, and returns the cuts that would lessen it. */
static uint32_t rough_cuts(npext_members *members, npext_panel *panel, double most_mass) {
    double error;
    interpolate(members->rules, panel, &error);
    const double inner = innermost(panel->z_left, panel->z_right), weight = du_dz(inner);
    const double rise = panel->z_right - panel->z_left;
    /* The error of z comes from its own polynomial, or from the panel's mass. */
    error = fmax(fmin(error, rise), fmin(panel->roughness, 1) * fmin(most_mass / weight, 1));
    const double u_error = fmin(error * weight, most_mass),
                 for_u = u_error / (SHARE * members->tol);
    const double for_tail =
        inner < members->farthest ? error / (SHARE * tail_allowance(inner, members->tol)) : 0;
    if (!(for_u > 1 || for_tail > 1) || !(error > rounding_noise(members->frames, panel))) return 0;

    members->errors[panel->owner] += u_error / 4;
    double *reach = members->reach + 2 * panel->owner;
    const double nearest =
        inner - (inner > NPEXT_PROMISED_Z + NPEXT_CUT_MARGIN ? NPEXT_CUT_MARGIN : 0);
    if (for_tail * SHARE > 0.5 && panel->z_left < 0) reach[0] = fmin(reach[0], nearest);
    if (for_tail * SHARE > 0.5 && panel->z_right > 0) reach[1] = fmin(reach[1], nearest);

    const uint32_t cuts = fmax(for_u, for_tail) > FAR_OFF ? QUARTERS : HALVES;
    if (for_u > 1) return cuts;
    /* For the tails alone, neither a far corner nor noise is followed all the way down. */
    const int is_far = inner > NPEXT_PROMISED_Z && rise < FAR_RISE;
    const int underflowed = inner > UNDERFLOW_DEPTH && panel->zoom > UNDERFLOW_BITS;
    if (is_far || underflowed) return 0;
    return panel->roughness < NOISE && rise < NOISE_RISE ? cuts | PERHAPS_NOISE : cuts;
}

/* A corner leaves a few panels slightly rough, and noise leaves many. */
static void drop_cuts_for_noise(npext_panel *first, npext_panel *stop) {
    int count = 0;
    for (npext_panel *panel = first; panel < stop; panel++) count += panel->cuts & PERHAPS_NOISE;
    for (npext_panel *panel = first; panel < stop; panel++)
        if (panel->cuts & PERHAPS_NOISE)
            panel->cuts = count > FEW_ROUGH_PANELS ? 0 : panel->cuts - PERHAPS_NOISE;
}

static int set_cuts(const npext_members *members, npext_panel *panel, uint32_t cuts) {
    const int divisible =
        cuts && is_divisible(members->frames, panel->owner, panel->left, panel->right);
    panel->cuts = divisible ? cuts : 0;
    return divisible;
}

static void judge_member(npext_members *members, npext_panel *first, npext_panel *stop,
                         int may_split) {
    double peak = -INFINITY;
    const double underflow_depth = stop - first > CROWDED ? CROWDED_DEPTH : UNDERFLOW_DEPTH;
    int steep = 0, noisy = 0;
    may_split = may_split && stop - first < MOST_PANELS;
    for (npext_panel *panel = first; panel < stop; panel++)
        peak = panel->top > peak ? panel->top : peak;
    for (npext_panel *panel = first; panel < stop && may_split; panel++)
        if (!panel->integrated)
            steep |= set_cuts(
                members, panel,
                steep_cuts(panel, peak - panel->top, members->farthest, underflow_depth));
    if (steep) return;

    for (npext_panel *panel = first; panel < stop; panel++)
        if (!panel->integrated) integrate(members->rules, panel);
    const double total = find_odds(first, stop, peak);
    members->errors[first->owner] = 0;
    members->reach[2 * first->owner] = members->reach[2 * first->owner + 1] = members->farthest;
    for (npext_panel *panel = first; panel < stop; panel++) {
        const double most_mass = scale_of(panel, peak) * (panel->right - panel->left) / total;
        noisy += set_cuts(members, panel, rough_cuts(members, panel, most_mass)) &&
                 panel->roughness < NOISE;
    }
    drop_cuts_for_noise(first, stop);
    for (npext_panel *panel = first; panel < stop && (noisy > NOISY_PANELS || !may_split); panel++)
        panel->cuts = 0;
}

NPEXT_ON_EACH_PATH_RETURNING(size_t, npext_judge_panels,
                             (npext_members *members, const double *logs, int may_split),
                             (members, logs, may_split)) {
    size_t kept = members->fresh = 0;
    for (size_t member = 0; member < members->count; member++) {
        npext_panel *first = members->panels + members->firsts[member];
        npext_panel *stop = members->panels + members->firsts[member + 1];
        const double *before = logs;
        for (npext_panel *panel = first; panel < stop; panel++)
            if (panel->fresh) take_logs(panel, logs), logs += NODES;
        if (logs != before) judge_member(members, first, stop, may_split);
        for (npext_panel *panel = first; panel < stop; panel++) {
            kept += !panel->cuts;
            members->fresh += panel->cuts != 0;
            for (uint32_t cuts = panel->cuts; cuts; cuts &= cuts - 1) members->fresh++;
        }
    }
    return kept + members->fresh;
}
