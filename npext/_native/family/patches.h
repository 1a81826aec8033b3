/* A family of densities, held as polynomial patches.
 *
 * A tree halves the ranges of the parameters into cells. Within a cell, a frame maps x to a
 * coordinate y on the whole line, in which power-law ends are straight, and the probability u is
 * held as z = log(u / (1 - u)). The cell's patches give either y from z, which is quick to sample,
 * or z from y, which stays smooth where the quantile has a moving cliff or corner. The other
 * direction is solved for, so the two always agree. */
#ifndef NPEXT_PATCHES_H
#define NPEXT_PATCHES_H

#include "elementary.h"
#include "request.h"

/* cffi: begin */
/* A patch has NPEXT_PATCH_TERMS powers of its own variable, and this total degree in the
 * parameters. */
enum { NPEXT_PATCH_TERMS = 8, NPEXT_PATCH_DEGREE = 7 };
/* A cell's guide has this many equal slots for z, NPEXT_SLOTS_PER_UNIT to a unit, around 0. */
enum { NPEXT_SLOTS = 64, NPEXT_SLOTS_PER_UNIT = 4 };

/* Which ends of x are finite. With the frame's two numbers a and b, x is
 * a + b (e^y - e^-y), a + e^y, b - e^-y, or a + (b - a) / (1 + e^-y). */
enum npext_ends { NPEXT_NO_END, NPEXT_LOW_END, NPEXT_HIGH_END, NPEXT_BOTH_ENDS };

/* A parameter is halved and fitted along itself, its logarithm, or its logit. */
enum npext_spacing { NPEXT_EVEN_SPACING, NPEXT_LOG_SPACING, NPEXT_LOGIT_SPACING };

/* Maps a value to (value - origin) * scale. */
typedef struct {
    double origin, scale;
} npext_affine;

/* A patch's variable runs from `start` to `stop`. `scale` is 2 over their distance. */
typedef struct {
    double start, stop, scale;
} npext_extent;

/* A polynomial in the parameters lists its terms in the order of Horner's rule: by falling power
 * of the first, and within that of the second. A patch has NPEXT_PATCH_TERMS numbers for each term.
 */
typedef struct {
    npext_affine local[2]; /* from a parameter's position in its range to [-1, 1] */
    const npext_extent *extents;
    const double *coefficients;
    int32_t patch_count;
    /* Without knots, the patches' variable is z. With them it is j + (y - knot j) / (knot j+1 -
     * knot j), where each knot is a polynomial of NPEXT_PATCH_DEGREE in the local positions. */
    int32_t knot_count;
    int32_t ends, frame_degree;
    uint16_t guide[64]; /* the patch at the start of each slot, for the middle member */
    const double *knots;
    const double *frame;   /* the polynomials a and b */
    npext_affine plain[2]; /* from the parameters themselves to the frame's variables */
    double reach[2];       /* between these z, tail probabilities have their relative accuracy */
} npext_family_cell;

/* A leaf has the axis -1, and `next` is its cell. Elsewhere `next` is the first of two nodes. */
typedef struct {
    double middle;
    int32_t axis, next;
} npext_branch;

typedef struct {
    int dimension;
    int spacing[2];
    npext_affine position[2]; /* from a spaced parameter to [0, 1] */
    int32_t grid;             /* slots along each axis; a power of two */
    const int32_t *entries;   /* for each slot a cell, or the complement of a node above it */
    const npext_branch *tree;
    const npext_family_cell *cells;
    int32_t usual_ends; /* those of most cells, which the block kernel serves */
    int fixed_frame;    /* whether all cells have one frame that no parameter changes */
} npext_patches;

double npext_spaced(enum npext_spacing spacing, double value);
/* cffi: end */

/* A quantile whose tail probability is above this is not called extrapolated: the u-error holds. */
#define FAR_TAIL 1e-10

/* One member: its cell, its local positions, and its frame. */
typedef struct {
    const npext_family_cell *cell;
    int dimension;
    double p, q, a, b;
} npext_member;

NPEXT_INLINE double mapped(npext_affine map, double value) {
    return (value - map.origin) * map.scale;
}

NPEXT_INLINE int term_count(int dimension, int degree) {
    return dimension == 1 ? degree + 1 : (degree + 1) * (degree + 2) / 2;
}

/* Saved families draw the same bits for ever, so the order of operations in this file is fixed. */
NPEXT_INLINE double surface_value(const double *c, int dimension, int degree, double p, double q) {
    double sum = *c++;
    for (int i = 1; i <= degree; i++) {
        double inner = *c++;
        for (int j = 0; j < i && dimension == 2; j++) inner = inner * q + *c++;
        sum = sum * p + inner;
    }
    return sum;
}

/* Sums a patch over the parameters, which leaves a polynomial in its own variable. Its two halves
 * advance together, since each alone waits on its own last step. */
NPEXT_INLINE void collapse(const double *restrict c, int dimension, double p, double q,
                           double *restrict sum) {
    enum { HALF = NPEXT_PATCH_TERMS / 2 };
    NPEXT_NO_UNROLLING
    for (int k = 0; k < HALF; k++) {
        const double *term = c + k;
        double low = term[0], high = term[HALF];
        NPEXT_UNROLL
        for (int i = 1; i <= NPEXT_PATCH_DEGREE; i++) {
            term += NPEXT_PATCH_TERMS;
            double inner_low = term[0], inner_high = term[HALF];
            if (dimension == 2) {
                NPEXT_UNROLL
                for (int j = 0; j < i; j++) {
                    term += NPEXT_PATCH_TERMS;
                    inner_low = inner_low * q + term[0];
                    inner_high = inner_high * q + term[HALF];
                }
            }
            low = low * p + inner_low;
            high = high * p + inner_high;
        }
        sum[k] = low, sum[k + HALF] = high;
    }
}

/* That polynomial is evaluated by folding its upper half onto the lower, which suits vectors. */
NPEXT_INLINE void fold(const double *restrict c, double t, double *restrict folded) {
    const double fourth = (t * t) * (t * t);
    NPEXT_NO_UNROLLING
    for (int k = 0; k < 4; k++) folded[k] = c[k] + fourth * c[k + 4];
}

NPEXT_INLINE double folded_value(const double *c, double t) {
    return (c[0] + t * t * c[2]) + t * (c[1] + t * t * c[3]);
}

NPEXT_INLINE double collapsed_value(const double *c, double t) {
    double folded[4];
    fold(c, t, folded);
    return folded_value(folded, t);
}

NPEXT_INLINE double within(const npext_extent *extent, double s) {
    return (s - extent->start) * extent->scale - 1;
}

NPEXT_INLINE double spaced(int spacing, double value) {
    if (spacing == NPEXT_EVEN_SPACING) return value;
    return log_of_normal(spacing == NPEXT_LOG_SPACING ? value : value / (1 - value));
}

NPEXT_INLINE double position_of(const npext_patches *table, int axis, double value) {
    return mapped(table->position[axis], spaced(table->spacing[axis], value));
}

NPEXT_INLINE int32_t grid_slot(double position, int32_t grid) {
    return (int32_t)clamped(position * grid, 0, grid - 1);
}

NPEXT_INLINE const npext_family_cell *cell_at(const npext_patches *table, int32_t slot,
                                              double first, double second) {
    const int32_t entry = table->entries[slot];
    if (entry >= 0) return table->cells + entry;
    const npext_branch *node = table->tree + ~entry;
    while (node->axis >= 0)
        node = table->tree + node->next + ((node->axis ? second : first) >= node->middle);
    return table->cells + node->next;
}

NPEXT_INLINE void frame_at(const npext_family_cell *cell, int dimension, double first,
                           double second, double *a, double *b) {
    const double p = mapped(cell->plain[0], first), q = mapped(cell->plain[1], second);
    const int degree = cell->frame_degree;
    *a = surface_value(cell->frame, dimension, degree, p, q);
    *b = surface_value(cell->frame + term_count(dimension, degree), dimension, degree, p, q);
}

/* Takes y within LARGEST_EXPONENT. */
NPEXT_INLINE double from_frame(int ends, double a, double b, double y) {
    if (ends == NPEXT_LOW_END) return a + exp_in_range(y);
    if (ends == NPEXT_HIGH_END) return b - exp_in_range(-y);
    const double small = exp_in_range(-fabs(y));
    if (ends == NPEXT_NO_END) return a + b * copysign(1 / small - small, y);
    /* From the nearer end, where the distance keeps its digits. */
    return (y < 0 ? a : b) - copysign((b - a) * (small / (1 + small)), y);
}

npext_member npext_member_at(const npext_patches *table, double first, double second);

/* Adds 1 to `beyond` if the result lies past the reach of the table, and is extrapolated. */
double npext_member_function(const npext_member *member, enum npext_function function, double value,
                             size_t *beyond);

/* Writes the z of both bounds to `window`, for npext_member_between. */
enum npext_window_verdict npext_member_window(const npext_member *member, double low, double high,
                                              double window[2]);
double npext_member_between(const npext_member *member, double u, double low, double high,
                            const double window[2]);

/* NPEXT_ASK_PPF or NPEXT_ASK_VARIATE of many members, with the bits of npext_member_function. `u`
 * may be `out`. Returns how many results are extrapolated. */
size_t npext_patch_quantiles(const npext_patches *table, enum npext_function function,
                             npext_column first, npext_column second, const double *u, double *out,
                             size_t count);

/* Writes the NPEXT_PATCH_TERMS coefficients that a member has in one patch. */
void npext_patch_of(const npext_member *member, int32_t patch, double *c);

#endif
