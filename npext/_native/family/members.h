/* The members that a family's patches are fitted to and checked on.
 *
 * Each is integrated on panels of y, which hold the log density at Chebyshev nodes. Python calls
 * the density; these functions say where, and end with z as a polynomial of y on each panel. */
#ifndef NPEXT_MEMBERS_H
#define NPEXT_MEMBERS_H

#include "patches.h"
#include "roots.h"

/* cffi: begin */
enum { NPEXT_PANEL_NODES = 16, NPEXT_GAP_POINTS = 8 };
/* The table reaches to the first |z| where the density allows, a tail probability of 1e-222. Cells
 * are halved to keep the relative accuracy of the tails up to the second, which is 2e-16. */
enum { NPEXT_FARTHEST_Z = 512, NPEXT_PROMISED_Z = 36 };
/* Where the log density lies this far below its peak, it is left out. */
enum { NPEXT_DEEPEST_FALL = 700 };
/* A tail that is cut off spoils the probabilities this much further in, in z. */
enum { NPEXT_CUT_MARGIN = 12 };

/* The members' frames. Each array has a pair for each member. */
typedef struct {
    int ends;
    double errors[2]; /* how far the table's a and b may lie from the true ends */
    const double *pairs;
    /* Beyond the limits in y, the log density falls outwards at these rates. */
    const double *limits, *decays;
} npext_frames;

/* Fixed matrices, each with a row for every node. */
typedef struct {
    const double *nodes;
    const double *to_chebyshev, *chebyshev_to_powers;
    const double *to_points; /* to the Gauss points: the first of each gap, then the second ... */
    const double *weights;   /* of one gap's points, summing to 1 */
} npext_panel_rules;

typedef struct {
    int64_t owner;
    int32_t fresh, integrated;
    int32_t undefined; /* how many of the logs were NaN */
    uint32_t cuts;     /* a bit for each node at which it is to be cut */
    double left, right;
    double zoom;      /* the bits by which roughness has narrowed it */
    double top;       /* the largest of the logs */
    double roughness; /* the error of their polynomial */
    double z_left, z_right;
    double logs[16];
    double gaps[16]; /* the integral from each node to the next, over exp(top) */
    double z[16];    /* rising powers on [-1, 1] */
} npext_panel;

typedef struct {
    const npext_frames *frames;
    const npext_panel_rules *rules;
    double tol;
    double farthest; /* the |z| to integrate to; at most NPEXT_FARTHEST_Z */
    size_t count;
    npext_panel *panels;
    int64_t *firsts; /* member i has the panels from firsts[i] up to firsts[i + 1] */
    /* For each member: its u-error, where that exceeds its share of tol, and the least |z| on each
     * side at which its tail may be inaccurate. */
    double *errors, *reach;
    size_t fresh; /* the panels that the next split will make */
} npext_members;

/* For rows of y, writes the x at which to call the density, and what to add to its logarithm to
 * get that of y. */
void npext_frame_points(const npext_frames *frames, const int64_t *owners, const double *y,
                        size_t rows, size_t length, double *x, double *offsets);

/* Makes the panels between `length` rising edges a member, and returns their number. Like the split
 * below, it writes the owner and the nodes of each fresh panel. */
size_t npext_first_panels(npext_members *members, const double *edges, size_t length,
                          int64_t *owners, double *y);

/* Takes the log density at those nodes, chooses cuts if it may, and returns how many panels they
 * would leave. When `fresh` stays 0, the members are done. */
size_t npext_judge_panels(npext_members *members, const double *logs, int may_split);
void npext_split_panels(npext_members *members, npext_panel *out, int64_t *owners, double *y);

/* Maps `length` values for each member, y to z or the `inverse`. */
void npext_follow_members(const npext_members *members, int inverse, const double *values,
                          size_t length, double *out);

/* du_dz and tail_allowance below, for the test that holds them equal to those in _accuracy.py. */
double npext_du_dz(double z);
double npext_tail_allowance(double z, double tol);
/* cffi: end */

enum { NODES = NPEXT_PANEL_NODES };
/* Rounding is allowed for up to this step in y. Past it, x is at an end whatever y is. */
#define COARSEST_GRAIN 0.05

/* u (1 - u). */
NPEXT_INLINE double du_dz(double z) {
    const double odds = exp_in_range(clamped(-fabs(z), -LARGEST_EXPONENT, 0));
    return odds / ((1 + odds) * (1 + odds));
}

/* The least |z| between two values. */
NPEXT_INLINE double innermost(double first, double second) {
    return first * second > 0 ? (fabs(first) < fabs(second) ? fabs(first) : fabs(second)) : 0;
}

/* The error of z, and so the relative error of a tail, that is accepted: a hundred times tol, but
 * at most 2%. It grows past NPEXT_PROMISED_Z, where z itself needs ever more digits. */
NPEXT_INLINE double tail_allowance(double z, double tol) {
    const double depth = clamped(fabs(z) * (1.0 / NPEXT_PROMISED_Z), 1, INFINITY);
    return clamped(100 * tol, 0, 0.02) * depth * depth;
}

NPEXT_INLINE double frame_slope(int ends, double a, double b, double y) {
    if (ends == NPEXT_LOW_END || ends == NPEXT_HIGH_END)
        return exp_in_range(ends == NPEXT_LOW_END ? y : -y);
    const double small = exp_in_range(-fabs(y));
    return ends == NPEXT_NO_END ? b * (1 / small + small)
                                : (b - a) * (small / ((1 + small) * (1 + small)));
}

/* The step in y that x, with its rounding and the frame's error, cannot resolve. */
NPEXT_INLINE double grain(const npext_frames *frames, int64_t member, double y) {
    const double a = frames->pairs[2 * member], b = frames->pairs[2 * member + 1];
    if (!(fabs(y) < LARGEST_EXPONENT)) return INFINITY;
    const double x = from_frame(frames->ends, a, b, y);
    const double power = double_of(bits_of(x) & 0x7FF0000000000000);
    const double spacing = clamped(power, 0x1p-970, INFINITY) * 0x1p-52;
    return (spacing + frames->errors[y > 0]) / frame_slope(frames->ends, a, b, y);
}

/* Whether an interval of y is wide enough to hold a panel's nodes, or to be cut. */
NPEXT_INLINE int is_divisible(const npext_frames *frames, int64_t member, double left,
                              double right) {
    const double step = clamped(grain(frames, member, (left + right) / 2), 0, COARSEST_GRAIN);
    return right - left > 16 * step + 1e-13 * (1 + fabs(left));
}

/* Maps t in [-1, 1] into an interval, with the ends exact. */
NPEXT_INLINE double spread(double left, double right, double t) {
    const double half = (right - left) / 2;
    return t < 0 ? left + half * (1 + t) : right - half * (1 - t);
}

/* A place among the panels of one member. Values mostly rise, so it is a good start for the next.
 */
typedef struct {
    const npext_panel *first, *last, *at;
} cursor;

NPEXT_INLINE cursor cursor_of(const npext_members *members, size_t member) {
    const npext_panel *first = members->panels + members->firsts[member];
    const npext_panel *last = members->panels + members->firsts[member + 1] - 1;
    return (cursor){first, last, first + (last - first) / 2};
}

/* Both directions stop at the ends of the member's panels, and also give dz/dy. */
NPEXT_INLINE double member_z(cursor *place, double y, double *slope) {
    while (place->at > place->first && y < place->at->left) place->at--;
    while (place->at < place->last && y > place->at->right) place->at++;
    const npext_panel *panel = place->at;
    const double scale = 2 / (panel->right - panel->left);
    const double z =
        value_and_slope(panel->z, NODES, clamped((y - panel->left) * scale - 1, -1, 1), slope);
    *slope = fabs(*slope) * scale;
    /* A panel that could not be resolved may swing past its ends. */
    return clamped(z, panel->z_left, panel->z_right);
}

NPEXT_INLINE double member_y(cursor *place, double z, double *slope) {
    while (place->at > place->first && z < place->at->z_left) place->at--;
    while (place->at < place->last && z > place->at->z_right) place->at++;
    const npext_panel *panel = place->at;
    const double half = (panel->right - panel->left) / 2;
    const double guess = 2 * (z - panel->z_left) / (panel->z_right - panel->z_left) - 1;
    const double t = rising_root(panel->z, NODES, z, guess, slope);
    *slope = fabs(*slope) / half;
    return panel->left + (t + 1) * half;
}

#endif
