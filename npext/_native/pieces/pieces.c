#include "pieces.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "table/table.h"

enum { TERMS = 6, MOST_CUTS = NPEXT_MOST_PARTS - 1, CUTS_PER_OCTAVE = 4 };

/* Relative to the tail probability. A quarter of the promised 1e-6, as only some u are checked. */
#define TAIL_TOLERANCE 2.5e-7
/* A node may miss its place by this share of the piece, which saves solving for it exactly. */
#define NODE_LEEWAY 0.01

/* Chebyshev points on [0, 1]. The error of the polynomial through them peaks at the checks. */
static const double NODES[TERMS] = {0, 0.0954915, 0.3454915, 0.6545085, 0.9045085, 1};
static const double CHECKS[TERMS - 1] = {0.0244717, 0.2061074, 0.5, 0.7938926, 0.9755283};

/* One span at work. Probabilities are those of the nearer tail, where they keep their digits. */
typedef struct {
    const npext_fit *fit;
    npext_span span;
    enum npext_quantity side;
    double first_tail, way; /* the tail at u is first_tail + way * (u - u0) */
    const double *corners, *corners_end;
    size_t hint;
    double bend; /* the quantile is near share + bend * share * (1 - share) of the way from x0 to x1 */
} task;

/* Unlike fmin and fmax, these are no calls. They give `b` if `a` is NaN. */
static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

static double tail_at(task *work, double x) {
    const npext_fit *fit = work->fit;
    return npext_tail_mass(fit->layers, fit->depth, work->side, x, &work->hint) / fit->total +
           work->span.atoms;
}

static void tails_at(task *work, const double *x, size_t count, double *tails) {
    const npext_fit *fit = work->fit;
    npext_tail_masses(fit->layers, fit->depth, work->side, x, count, tails, &work->hint);
    for (size_t k = 0; k < count; k++) tails[k] = tails[k] / fit->total + work->span.atoms;
}

/* Returns an x whose u is likely near this share of the span. */
static double guess_quantile(const task *work, double share) {
    const npext_span *span = &work->span;
    share += work->bend * share * (1 - share);
    double guess = span->x0 * (1 - share) + span->x1 * share;
    return guess > span->x1 ? span->x1 : guess > span->x0 ? guess : span->x0;
}

/* Returns an x whose u lies within `leeway` of u0 + *offset, and moves *offset to that u. */
static double find_quantile(task *work, double *offset, double leeway) {
    const npext_fit *fit = work->fit;
    const npext_span *span = &work->span;
    double guess = guess_quantile(work, *offset / (span->u1 - span->u0));
    double tail = work->first_tail + work->way * *offset;
    /* The mass beyond the largest doubles is drawn as those doubles. */
    if (span->x0 == -DBL_MAX && work->way * (tail - tail_at(work, -DBL_MAX)) <= 0)
        return -DBL_MAX;
    if (span->x1 == DBL_MAX && work->way * (tail - tail_at(work, DBL_MAX)) >= 0)
        return DBL_MAX;
    npext_root root = {(tail - span->atoms) * fit->total, leeway * fit->total, span->x0, span->x1,
                       guess, 0};
    npext_solve(fit->layers, fit->depth, work->side, &root, &work->hint);
    *offset += root.excess / fit->total;
    return root.x;
}

/* Whether the derivative's Bernstein coefficients are not negative, so the piece cannot fall. */
static int rises(const double *shape) {
    static const double BINOMIALS[TERMS - 1] = {1, 4, 6, 4, 1};
    double slope[TERMS - 1];
    for (int k = 0; k < TERMS - 1; k++) slope[k] = (k + 1) * shape[k + 1] / BINOMIALS[k];
    for (int pass = 1; pass < TERMS - 1; pass++)
        for (int k = TERMS - 2; k >= pass; k--) slope[k] += slope[k - 1];
    for (int k = 0; k < TERMS - 1; k++)
        if (!(slope[k] >= 0))
            return 0;
    return 1;
}

/* Writes the polynomial that runs from 0 to 1 as the quantile runs from x0 to x1. */
static void interpolate(task *work, double *shape) {
    const npext_span *span = &work->span;
    double width = span->u1 - span->u0, t[TERMS] = {0};
    t[TERMS - 1] = shape[TERMS - 1] = 1;
    shape[0] = 0;
    /* Guesses that bend as the last piece did are mostly near enough, and are read together. */
    double x[TERMS], tails[TERMS];
    for (int k = 1; k < TERMS - 1; k++) x[k] = guess_quantile(work, NODES[k]);
    tails_at(work, x + 1, TERMS - 2, tails + 1);
    for (int k = 1; k < TERMS - 1; k++) {
        double offset = work->way * (tails[k] - work->first_tail);
        if (!(fabs(offset - NODES[k] * width) <= NODE_LEEWAY * width)) {
            offset = NODES[k] * width;
            x[k] = find_quantile(work, &offset, NODE_LEEWAY * width);
        }
        t[k] = offset / width;
        shape[k] = (x[k] - span->x0) / (span->x1 - span->x0);
        double bend = (shape[k] - t[k]) / (t[k] * (1 - t[k]));
        work->bend = fabs(bend) < 1 ? bend : 0;
    }
    /* Newton's divided differences, then multiplied out. */
    for (int order = 1; order < TERMS; order++)
        for (int k = TERMS - 1; k >= order; k--)
            shape[k] = (shape[k] - shape[k - 1]) / (t[k] - t[k - order]);
    for (int node = TERMS - 2; node >= 1; node--)
        for (int k = node; k < TERMS - 1; k++) shape[k] -= t[node] * shape[k + 1];
    shape[1] = 1 - (shape[2] + shape[3] + shape[4] + shape[5]);
}

/* Writes a polynomial, or failing that a line, that no rounding takes past x1. */
static void fit_span(task *work, double *c) {
    double x0 = work->span.x0, x1 = work->span.x1, rise = x1 - x0, size = 0;
    if (x0 + rise > x1)
        rise = nextafter(rise, 0);
    int curved = rise > 1e-305;
    if (curved) {
        interpolate(work, c);
        for (int k = 1; k < TERMS; k++) size += fabs(c[k]);
        curved = rise * size < DBL_MAX / 2 && rises(c);
    }
    c[0] = x0;
    for (int k = 1; k < TERMS; k++)
        c[k] = curved ? c[k] * (rise * (1 - 16 * DBL_EPSILON * size)) : k == 1 ? rise : 0;
}

/* Returns the u-error at t, forgiving what no double could do better, and its limit. The piece has
 * the value x there, whose true tail is `found`. */
static double miss_at(task *work, const double *c, double t, double x, double found,
                      double *allowed) {
    double tail = work->first_tail + work->way * t * (work->span.u1 - work->span.u0);
    double miss = fabs(found - tail);
    *allowed = greater(lesser(TAIL_TOLERANCE * tail, work->fit->tol), work->fit->slack);
    if (miss <= *allowed)
        return miss;
    double size = fmin(fabs(x), DBL_MAX / 1.5);
    double grain = fmax(nextafter(size, INFINITY) - size, DBL_MIN);
    /* Rounding is to blame only if the last Chebyshev term is down to rounding too. */
    if (fabs(c[TERMS - 1]) / (1 << (2 * TERMS - 3)) <= 2 * grain) {
        double left = tail_at(work, x - grain), right = tail_at(work, x + grain);
        miss = fmax(fmax(fmin(left, right) - tail, tail - fmax(left, right)), 0);
    }
    return miss < 1 ? miss : 1;
}

/* Returns the largest u-error, and sets `excess` to the largest multiple of what is allowed. */
static double measure(task *work, const double *c, double *excess) {
    const npext_span *span = &work->span;
    double worst = *excess = 0, allowed;
    if (nextafter(span->u0, 2) >= span->u1)
        return 0;
    double usual[TERMS - 1], tails[TERMS - 1];
    for (int k = 0; k < TERMS - 1; k++) usual[k] = npext_piece_value(c, CHECKS[k]);
    tails_at(work, usual, TERMS - 1, tails);
    /* The corners are checked too: they mark features that could hide between the usual points. */
    for (ptrdiff_t k = 1 - TERMS; k < work->corners_end - work->corners; k++) {
        double t = k < 0 ? CHECKS[-k - 1] : (work->corners[k] - span->u0) / (span->u1 - span->u0);
        double x = k < 0 ? usual[-k - 1] : npext_piece_value(c, t);
        double miss = miss_at(work, c, t, x, k < 0 ? tails[-k - 1] : tail_at(work, x), &allowed);
        worst = greater(miss, worst);
        *excess = greater(miss / allowed, *excess);
        if (*excess >= 1 << TERMS && work->fit->may_split)
            break;
    }
    return worst;
}

static size_t choose_cuts(const task *work, double excess, double *cuts) {
    size_t count = (size_t)(work->corners_end - work->corners);
    /* A piece that keeps failing across a few corners most likely holds a kink of the density. */
    if (work->fit->round >= 2 && count && count <= MOST_CUTS) {
        memcpy(cuts, work->corners, count * sizeof *cuts);
        return count;
    }
    /* At multiples of a power of two, the guide finds the cuts without a search. */
    int exponent;
    double u0 = work->span.u0, u1 = work->span.u1;
    double fraction = frexp((u1 - u0) / (excess < 1 << TERMS ? 2 : 4), &exponent);
    double step = ldexp(1, exponent - (fraction == 0.5));
    for (count = 0; count < MOST_CUTS; count++)
        cuts[count] = (floor(u0 / step) + (double)(count + 1)) * step;
    return count;
}

static size_t split(task *work, double excess, npext_span *parts) {
    double cuts[MOST_CUTS];
    size_t last = 0, count = choose_cuts(work, excess, cuts);
    parts[0] = work->span;
    for (size_t k = 0; k < count; k++) {
        if (!(cuts[k] > parts[last].u0 && cuts[k] < work->span.u1))
            continue;
        double offset = cuts[k] - work->span.u0;
        double x = fmax(find_quantile(work, &offset, 0), parts[last].x0);
        parts[last + 1] = work->span;
        parts[last].u1 = parts[last + 1].u0 = cuts[k];
        parts[last].x1 = parts[last + 1].x0 = x;
        last++;
    }
    return last + 1;
}

/* Solves for one quantile in the cell that holds it. Newton's method starts at `guess` if it can. */
static double quantile_in_layer(const npext_layer *layer, double u, double guess, size_t *cell) {
    int upper = u > 0.5;
    double mass = (upper ? 1 - u : u) * layer->below[layer->count];
    while (*cell + 1 < layer->count &&
           (upper ? layer->above[*cell + 1] > mass : layer->below[*cell + 1] < mass))
        ++*cell;
    double low = fmax(layer->edges[*cell], -DBL_MAX), high = fmin(layer->edges[*cell + 1], DBL_MAX);
    if (!(guess > low && guess < high))
        guess = low / 2 + high / 2;
    npext_root root = {mass, 0, low, high, guess, 0};
    size_t hint = *cell;
    npext_solve(layer, 1, upper ? NPEXT_ABOVE : NPEXT_BELOW, &root, &hint);
    return root.x;
}

int npext_cut_layer(const npext_layer *layer, const double *u, size_t count, npext_span *spans) {
    size_t cell = 0;
    double last = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        /* In a tail the cuts repeat with each octave, and so, nearly, do the steps between them. */
        const npext_span *earlier = i > CUTS_PER_OCTAVE ? spans + i - 1 - CUTS_PER_OCTAVE : NULL;
        double guess = earlier ? last + (earlier->x1 - earlier->x0) : NAN;
        double x = fmax(quantile_in_layer(layer, u[i], guess, &cell), last);
        if (!(fabs(x) < DBL_MAX / 2))
            return 0;
        if (i)
            spans[i - 1] = (npext_span){u[i - 1], u[i], last, x, 0};
        last = x;
    }
    return 1;
}

static const double *first_above(const double *first, size_t count, double u) {
    while (count) {
        size_t half = count / 2;
        int passed = first[half] <= u;
        first += passed ? half + 1 : 0;
        count = passed ? count - half - 1 : half;
    }
    return first;
}

void npext_fit_pieces(npext_fit *fit, const npext_span *spans, size_t count, double *rows,
                      npext_span *parts) {
    task work = {.fit = fit};
    for (size_t i = 0; i < count; i++) {
        npext_span span = work.span = spans[i];
        int upper = span.u0 >= 0.5;
        work.side = upper ? NPEXT_ABOVE : NPEXT_BELOW;
        work.first_tail = upper ? 1 - span.u0 : span.u0;
        work.way = upper ? -1 : 1;
        work.corners = first_above(fit->corners, fit->corner_count, span.u0);
        work.corners_end = first_above(fit->corners, fit->corner_count, nextafter(span.u1, 0));

        double *row = rows + fit->row_count * (1 + TERMS), excess;
        row[0] = span.u0;
        fit_span(&work, row + 1);
        double error = measure(&work, row + 1, &excess);
        if (excess > 1 && fit->may_split) {
            fit->part_count += split(&work, excess, parts + fit->part_count);
        } else {
            fit->row_count++;
            fit->worst_error = fmax(fit->worst_error, error);
        }
    }
}
