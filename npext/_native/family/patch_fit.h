/* Fitting patches to the members of a cell, and measuring by how much they miss. */
#ifndef NPEXT_PATCH_FIT_H
#define NPEXT_PATCH_FIT_H

#include "members.h"

/* cffi: begin */
/* A patch is fitted at every other check, its nodes, and measured at all. */
enum { NPEXT_PATCH_CHECKS = 15 };
/* The checks may use this much of each allowance. The rest is for what lies between them. */
enum { NPEXT_CHECKED_PERCENT = 75 };

typedef struct {
    const npext_members *members;
    const double *checks;    /* on [-1, 1] */
    const double *to_powers; /* from the values at the nodes */
    size_t term_count,
        fitted_count;      /* the first fitted_count members are fitted, the rest checked */
    const double *terms;   /* a row for each member */
    const double *inverse; /* a row for each term: the least-squares fit */
    size_t knot_count;
    const double *knots; /* a row for each member */
    double noise;        /* the u-error of the members themselves */
    double far_error;    /* the relative error of a tail past which no result may be silent */
    double reach[2];     /* between these z, their tails are accurate */
    double *scratch;     /* 3 * NPEXT_PATCH_TERMS numbers a member */
} npext_patch_fit;

/* Each pair has the worst miss over its allowance: of u, and of the tail. */
typedef struct {
    double start, stop;
    double ratio[2];
    double node_ratio[2]; /* at the nodes, where the parameters cause all of it */
    double own_ratio[2];  /* of each member's own polynomial, where they cause none */
    double u_error;
    double rounding;        /* the u-error that the spacing of the floats adds */
    double doubt;           /* the z nearest to 0 at which the tail misses, or infinity */
    double failure;         /* the same for a miss of more than `far_error` */
    double z_start, z_stop; /* the highest and the lowest among the members */
    double inner;           /* the least |z| that any member has in it */
    double scales[16]; /* from a change at each node to such ratios: first of u, then the tail */
} npext_patch_report;

/* Takes the start and stop in each report, and fills in the rest. Also writes each patch's
 * coefficients, and the values that it was fitted to: a row of nodes for each member. */
void npext_fit_patches(const npext_patch_fit *fit, npext_patch_report *reports, size_t count,
                       double *coefficients, double *values);
/* cffi: end */

#endif
