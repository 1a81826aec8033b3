/* Drawing from a mixture copula. Only +, -, * and / are used, each in one fixed order. */
#ifndef NPEXT_COPULA_DRAW_H
#define NPEXT_COPULA_DRAW_H

#include "copula/gibbs.h"

/* cffi: begin */
/* Scores that are summed side by side. */
#define NPEXT_COPULA_LANES 8

/* A choice among entries. Those of one context are adjacent, and the parent's entry names it. */
typedef struct {
    const int32_t *contexts;  /* [parent's entry] */
    const int32_t *starts;    /* [context + 1]: rising, so that no context is empty */
    const int32_t *guide;     /* [entry]: where to start the search, for equal steps of u */
    const double *cumulative; /* [entry]: the chance of this entry or an earlier one */
    const double *offsets;    /* [entry]: with widths, the interval of the column's shares */
    const double *widths;
} npext_copula_choice;

/* Spends a part of each uniform on an entry, and leaves the rest of it as a new uniform.
   Uniforms are `stride` apart. `shares` gets that rest's place in the entry's interval. */
void npext_copula_choose(const npext_copula_choice *choice, const int32_t *parents,
                         double *uniforms, size_t stride, int32_t *entries, double *shares,
                         size_t count);

typedef struct {
    size_t width;           /* at most NPEXT_MOST_SCORES */
    const int32_t *columns; /* [width]: the column of each score */
    size_t floats;          /* how many a component has */
    /* For each group of lanes in turn: its means, then its weights for each normal up to the
       group's last. */
    const float *components;
} npext_copula_mixture;

/* Maps `normals`, [count][dimension], to `scores`, [width][count]. */
void npext_copula_mix(const npext_copula_mixture *mixture, const int32_t *components,
                      const double *normals, size_t dimension, double *scores, size_t count);

/* A distribution function on equal cells, each divided into equal cubic pieces. */
typedef struct {
    double low, cell_width;
    size_t cells;
    const int32_t *starts; /* [cells + 1]: each cell's first knot, rising */
    const double *knots;   /* [knot][2]: the value, and its slope for each cell width */
} npext_copula_curve;

/* Writes the curve's value at each score, except over a NaN, which marks a missing cell. */
void npext_copula_shares(const npext_copula_curve *curve, const double *scores, double *shares,
                         size_t count);
/* cffi: end */

#endif
