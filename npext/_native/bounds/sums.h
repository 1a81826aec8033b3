/* The mass of any interval of a law, and its quantiles, to full relative accuracy.
 *
 * A difference of two probabilities loses its digits when the interval is narrow, or lies in a
 * valley between two modes. So the masses of the law's parts are summed in a binary tree, and an
 * interval's mass is a sum of a few nodes. */
#ifndef NPEXT_SUMS_H
#define NPEXT_SUMS_H

#include <math.h>

#include "cells/cells.h"

/* cffi: begin */
typedef struct {
    double mass, error; /* `error` is the mass that is estimated to be misplaced */
} npext_weight;

typedef struct {
    const npext_layer *layers;
    size_t depth;
    /* The edges and the point masses, rising. A stretch runs from one knot to the next. */
    const double *knots;
    size_t count;
    /* Node k is the sum of nodes 2k and 2k + 1. The leaves start at node 2 * count: for each knot
     * its point mass, then its stretch. The last knot's stretch is empty. */
    npext_weight *nodes;
    /* The slope of the log-density along each stretch, roughly. It gives first guesses. */
    double *slopes;
    /* Whether the law is that of these parts rounded up to integers. */
    int rounds_up;
} npext_sums;

/* Sets the leaves and slopes of the stretches from `first` up to `stop`. */
void npext_weigh_stretches(npext_sums *sums, size_t first, size_t stop);

/* Sets the other nodes from the leaves. */
void npext_add_up(npext_sums *sums);
/* cffi: end */

/* A tree has at most this many levels, and an interval takes up to two nodes from each. */
enum { SUMS_LEVELS = 64 };

/* An interval, in order: part of a stretch, whole nodes, and part of another stretch. */
typedef struct {
    double low, high;
    size_t first_knot, stop_knot; /* the knots inside it */
    npext_weight head, foot, whole;
    size_t node_count, nodes[2 * SUMS_LEVELS];
} npext_cover;

/* The ends of the parts' interval that stands for [low, high]. It is closed, unless the law rounds
 * up: then it leaves its low end out. */
static inline double npext_low_end(const npext_sums *sums, double low) {
    return sums->rounds_up ? ceil(low) - 1 : low;
}

static inline double npext_high_end(const npext_sums *sums, double high) {
    return sums->rounds_up ? floor(high) : high;
}

/* Whether there is density at x, or just beside it. Given that a value is such an x, it is x, though
 * that has no probability: it is the limit of ever narrower intervals. */
int npext_touches_density(const npext_sums *sums, double x);

/* Needs low <= high. */
void npext_cover_interval(const npext_sums *sums, double low, double high, npext_cover *cover);

/* Returns the least x up to which a cover has the share q of its mass, which must be positive. For
 * a q of 0 or 1, returns that end of the support in the interval. */
double npext_cover_quantile(const npext_sums *sums, const npext_cover *cover, double q);

/* A probability that rounding has put this share past a step's end still means that step. */
#define STEP_SLACK 0x1p-49

#endif
