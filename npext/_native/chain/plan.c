/* Where a slice gets its next nodes. */
#include "draft.h"

#define MOST_PARTS 4
/* Aiming at this share of the tolerance saves rounds. */
#define AIM 0.6
/* A tail whose log falls by this much in a step needs only one more. */
#define LIGHT_TAIL 1.5
/* A density whose log changes by less than this on the way to the end of its axis gets there with
   one node, */
#define LEVEL 0.05
/* which stops this share of the way short, since the density may be undefined at the end itself. */
#define BRINK 1e-7

static void keep(plan *next, double x, int64_t source) {
    next->x[next->count] = x;
    next->sources[next->count++] = source;
}

/* Adds those of some points, given rising or falling, that lie strictly between two others. */
static int add(plan *next, const double *points, int count, double low, double high) {
    int added = 0, falling = count && points[0] > points[count - 1];
    for (int i = 0; i < count; i++) {
        double x = points[falling ? count - 1 - i : i];
        if (x > low && x < high) keep(next, low = x, -1), added++;
    }
    next->added += added;
    return added;
}

/* Steps outwards from the first or the last node, toward the end of the axis. */
static int extend(const slice *s, int side, double end, plan *next) {
    int64_t node = side ? s->cells : 0, cell = node - side;
    double from = s->x[node], direction = side ? 1 : -1, points[MOST_PARTS];
    double step = s->cells ? width(s, cell) : fmax(fabs(from) * BRINK, DBL_MIN);
    double trend = direction * slope(s, cell), gap = fabs(end - from);
    int count = trend * step < -LIGHT_TAIL ? 1 : MOST_PARTS - 1;
    for (int i = 0; i < count; i++) {
        step *= 1.5 + i / 2.0; /* ever faster, to cross the decades of a heavy tail */
        if (step < gap / 2) {
            points[i] = (i ? points[i - 1] : from) + direction * step;
        } else if (fabs(trend) * gap < LEVEL) {
            points[i] = end - direction * fmax(gap * BRINK, fabs(end) * DBL_EPSILON);
            count = i + 1;
        } else {
            points[i] = end - direction * gap / 4;
        }
        gap = fabs(end - points[i]);
    }
    return side ? add(next, points, count, from, fmin(end, FARTHEST))
                : add(next, points, count, fmax(end, -FARTHEST), from);
}

static int split(const slice *s, int64_t cell, int parts, plan *next) {
    double points[MOST_PARTS], from = s->x[cell], step = width(s, cell) / parts, growth = 1;
    /* Beside much finer cells, the mass of a steep one is near its high end. */
    int rising = s->logs[cell + 1] > s->logs[cell];
    int64_t beside = rising ? cell + 1 : cell - 1;
    if (is_steep(s, cell) && slope(s, beside) * (rising ? 1 : -1) * width(s, cell) > 4 * STEEP &&
        width(s, beside) * 16 < width(s, cell)) {
        from = s->x[cell + rising], step = width(s, beside) * (rising ? -2 : 2), growth = 2;
    }
    for (int i = 0; i < parts - 1; i++, step *= growth) points[i] = from += step;
    return add(next, points, parts - 1, s->x[cell], s->x[cell + 1]);
}

/* The error of a cell falls at least as the cube of its width. */
static int parts_for(double error, double each) {
    int parts = 1;
    while (parts < MOST_PARTS && error > each * parts * parts * parts) parts++;
    return parts;
}

/* Returns the error above which cells are split: about the highest that brings the sum in line. */
static double error_to_split(const slice *s, double allowed) {
    double sum = 0, each = 0;
    for (int64_t cell = 0; cell < s->cells; cell++) {
        sum += s->errors[cell];
        each = s->errors[cell] > each ? s->errors[cell] : each;
    }
    if (!(sum > allowed && sum < INFINITY)) return INFINITY;
    while (sum > AIM * allowed && each > AIM * allowed / (double)(MOST_PARTS * s->cells)) {
        each /= 1.5; /* any modest step would do */
        sum = 0;
        for (int64_t cell = 0; cell < s->cells; cell++) {
            int parts = parts_for(s->errors[cell], each);
            sum += s->errors[cell] / (parts * parts);
        }
    }
    return each;
}

double npext_plan_nodes(const npext_batch *batch, const slice *s, double tolerance, plan *next) {
    double allowed = tolerance * s->reference, lost = LOSS * allowed, stuck = 0;
    double each = error_to_split(s, allowed);
    int64_t first = s->x - batch->x;

    if (s->tails[0] > lost && !extend(s, 0, batch->low, next)) stuck += s->tails[0];
    for (int64_t node = 0; node <= s->cells; node++) {
        /* An empty child may only have been missed, so it is tried again as the nodes close in. */
        int again =
            batch->children && s->logs[node] == -INFINITY &&
            ((node && s->hidden[node - 1] > lost) || (node < s->cells && s->hidden[node] > lost));
        keep(next, s->x[node], again ? -1 : first + node);
        if (node == s->cells) break;
        int parts = s->hidden[node] > lost ? MOST_PARTS : parts_for(s->errors[node], each);
        if (parts > 1 && !split(s, node, parts, next)) {
            stuck += s->errors[node] +
                     fmin(s->hidden[node],
                          width(s, node) * fmax(density(s, node), density(s, node + 1)));
        }
    }
    if (s->tails[1] > lost && !extend(s, 1, batch->high, next)) stuck += s->tails[1];
    return stuck;
}

void npext_plan_climb(const npext_batch *batch, const slice *s, double least, plan *next) {
    int rising = slope(s, s->summit ? s->summit - 1 : 0) != 0;
    if (rising && !s->summit && s->tails[0] > least) extend(s, 0, batch->low, next);
    for (int64_t node = 0; node <= s->cells; node++) {
        keep(next, s->x[node], s->x - batch->x + node);
        int beside = node < s->cells && (node == s->summit || node + 1 == s->summit);
        if (rising && beside && s->hidden[node] > least) split(s, node, MOST_PARTS, next);
    }
    if (rising && s->summit == s->cells && s->tails[1] > least) extend(s, 1, batch->high, next);
}

void npext_plan_search(const npext_batch *batch, const slice *s, plan *next) {
    if (s->cells) extend(s, 0, batch->low, next);
    for (int64_t node = 0; node <= s->cells; node++) {
        keep(next, s->x[node], s->x - batch->x + node);
        if (node < s->cells) split(s, node, MOST_PARTS, next);
    }
    if (s->cells) extend(s, 1, batch->high, next);
}
