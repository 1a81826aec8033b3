/* A family of densities, held as polynomial patches.
 *
 * A tree halves the ranges of the parameters into cells. Within a cell, a frame maps x to a
 * coordinate y on the whole line, in which power-law ends are straight, and the probability u is
 * held as z = log(u / (1 - u)). The cell's patches give either y from z, which is quick to sample,
 * or z from y, which stays smooth where the quantile has a moving cliff or corner. The other
 * direction is solved for, so the two always agree. */
#ifndef NPEXT_PATCHES_H
#define NPEXT_PATCHES_H

#include "logits.h"
#include "surfaces.h"
#include "tree.h"

/* cffi: begin */
/* Which ends of x are finite. With the frame's two numbers a and b, x is
 * a + b (e^y - e^-y), a + e^y, b - e^-y, or a + (b - a) / (1 + e^-y). */
enum npext_ends { NPEXT_NO_END, NPEXT_LOW_END, NPEXT_HIGH_END, NPEXT_BOTH_ENDS };

/* A patch's variable runs from `start` to `stop`. `scale` is 2 over their distance. */
typedef struct {
    double start, stop, scale;
} npext_extent;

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

typedef struct {
    npext_tree tree;
    const npext_family_cell *cells;
    int32_t usual_ends; /* those of most cells, which the block kernel serves */
    int fixed_frame;    /* whether all cells have one frame that no parameter changes */
} npext_patches;
/* cffi: end */

/* One member: its cell, its local positions, and its frame. */
typedef struct {
    const npext_family_cell *cell;
    int dimension;
    double p, q, a, b;
} npext_member;

NPEXT_INLINE double within(const npext_extent *extent, double s) {
    return (s - extent->start) * extent->scale - 1;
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
