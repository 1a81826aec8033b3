/* Drawing from a mixture copula. Only +, -, * and / are used, each in one fixed order. */
#ifndef NPEXT_COPULA_DRAW_H
#define NPEXT_COPULA_DRAW_H

#include "copula/scores.h"
#include "table/table.h"

/* cffi: begin */
/* Rows that pass through each step together. */
#define NPEXT_COPULA_TILE 248

/* A choice among entries. Those of one context are adjacent, and the parent's entry names it. */
typedef struct {
    size_t column;            /* whose uniform it spends a part of */
    size_t parent;            /* an earlier choice; the first has none, and only one context */
    const int32_t *contexts;  /* [parent's entry] */
    const int32_t *starts;    /* [context + 1]: rising, so that no context is empty */
    const int32_t *guide;     /* [entry]: where to start the search, for equal steps of u */
    const double *cumulative; /* [entry]: the chance of this entry or an earlier one */
    const double *offsets;    /* [entry]: with widths, its interval of shares; NaN for missing */
    const double *widths;
} npext_copula_choice;

/* A column has a score, a choice or both, and -1 for the other. With both, the choice only tells
   whether the cell is missing. */
typedef struct {
    int32_t score, choice;
} npext_copula_column;

typedef struct {
    size_t dimension, choice_count, width;
    const npext_copula_column *columns;
    const npext_copula_choice *choices; /* the first is that of the component */
    const npext_copula_curve *curves;   /* [width] */
    const float *components;            /* as npext_copula_mix reads them */
    size_t component_size;
    const npext_table *normal;
} npext_copula;

/* For draws with given columns: what mixture.h has drawn beforehand. */
typedef struct {
    size_t choices, scores;
    const int32_t *places;   /* [choice]: its place in a row of `entries`, or -1 */
    const int32_t *entries;  /* [row][choices] */
    const double *latents;   /* [row][scores]: the normal variates behind the first scores */
    const int32_t *is_given; /* [column]: whether to leave it unfinished */
} npext_copula_settled;

/* The doubles of scratch space that npext_copula_map needs. */
size_t npext_copula_scratch(const npext_copula *copula);

/* Replaces `rows` of uniforms in [2^-53, 1), [count][dimension], by variates. Without `marginals`,
   each column is left uniform. `settled` may be NULL too. */
void npext_copula_map(const npext_copula *copula, const npext_table *const *marginals,
                      const npext_copula_settled *settled, double *rows, size_t count,
                      double *scratch);
/* cffi: end */

#endif
