/* A slice while it is being refined. */
#ifndef NPEXT_DRAFT_H
#define NPEXT_DRAFT_H

#include <math.h>

#include "refine.h"

/* A cell whose log density changes by more than this is steep. It holds an edge or the start of a
   tail, so it gets no mass, and is split until that loses next to none. */
#define STEEP 6.0
/* That loss, and that of a cut tail, as a share of the tolerance. */
#define LOSS 0.03
/* Squares of coordinates stay finite up to here. */
#define FARTHEST 1e150

typedef struct {
    int64_t cells;
    const double *x, *logs, *misfits;
    int64_t summit; /* the highest node */
    double top;     /* the largest log; densities and masses are relative to it */
    double *bends;  /* by node: half the second derivative of the log, or NaN */
    double *masses; /* by cell, like the next two */
    double *errors; /* of a cell with mass; they add up */
    double *hidden; /* a bound on the mass that the cell may hold unseen */
    double tails[2], total, reference;
} slice;

static inline double width(const slice *s, int64_t cell) { return s->x[cell + 1] - s->x[cell]; }

static inline double density(const slice *s, int64_t node) { return exp(s->logs[node] - s->top); }

/* Returns the slope of the log in a cell, or NaN if there is none. */
static inline double slope(const slice *s, int64_t cell) {
    if (cell < 0 || cell >= s->cells) return NAN;
    double rise = s->logs[cell + 1] - s->logs[cell];
    return isfinite(rise) ? rise / width(s, cell) : NAN;
}

static inline int is_steep(const slice *s, int64_t cell) {
    return !(fabs(s->logs[cell + 1] - s->logs[cell]) <= STEEP);
}

/* Works out the masses and the errors of a slice whose axis runs from `low` to `high`. */
void npext_assess_slice(slice *s, double low, double high);

/* The nodes of the next round, as they are written. */
typedef struct {
    double *x;
    int64_t *sources, count, added;
} plan;

/* Plans the next round. Returns the mass in doubt where no node can be added. */
double npext_plan_nodes(const npext_batch *batch, const slice *s, double tolerance, plan *next);

/* Plans to climb from the highest node of a slice that is negligible unless it hides a peak there.
   Its other nodes are left alone, since rounding may be all that shapes logs so low. */
void npext_plan_climb(const npext_batch *batch, const slice *s, double least, plan *next);

/* Plans a closer look at a slice in which nothing was found. */
void npext_plan_search(const npext_batch *batch, const slice *s, plan *next);

#endif
