/* Between nodes, the log density is taken to be a parabola, which is exact for a normal one. */
#include "refine.h"

#include <float.h>
#include <math.h>

/* A cell whose log density changes by more than this is steep. It holds an edge or the start of a
   tail, so it gets no mass, and is split until that loses next to none. */
#define STEEP 6.0
/* That loss, and that of a cut tail, as a share of the tolerance. */
#define LOSS 0.03
/* A light slice may be less accurate, by this power of its weight, up to LOOSEST. */
#define LOOSENING 0.6
#define LOOSEST 0.03
/* A slice whose log weight cannot reach this is not refined at all. */
#define NEGLIGIBLE (-25.0)
#define MOST_PARTS 4
/* Aiming at this share of the tolerance saves rounds. */
#define AIM 0.6
/* Squares of coordinates stay finite up to here. */
#define FARTHEST 1e150
/* A tail that still holds this share when it cannot be followed further has no finite mass. */
#define ENDLESS 1e-3
/* A level density reaches the end of its axis with one node, at this share of the way from it. */
#define BRINK 1e-7
/* A valley is this much lower than the peaks beside it, and parts modes of at least this share. */
#define VALLEY_DEPTH 0.3
#define LEAST_MODE 1e-6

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

static double width(const slice *s, int64_t cell) { return s->x[cell + 1] - s->x[cell]; }

static double density(const slice *s, int64_t node) { return exp(s->logs[node] - s->top); }

/* Returns the slope of the log in a cell, or NaN if there is none. */
static double slope(const slice *s, int64_t cell) {
    if (cell < 0 || cell >= s->cells) return NAN;
    double rise = s->logs[cell + 1] - s->logs[cell];
    return isfinite(rise) ? rise / width(s, cell) : NAN;
}

static int is_steep(const slice *s, int64_t cell) {
    return !(fabs(s->logs[cell + 1] - s->logs[cell]) <= STEEP);
}

/* Bounds the mass within `reach` of a node, in the direction +1 or -1, from the trend behind it. */
static double mass_beyond(const slice *s, int64_t node, int direction, double reach) {
    if (s->logs[node] == -INFINITY) return 0;
    double trend = direction * slope(s, direction > 0 ? node - 1 : node);
    if (trend < 0) return density(s, node) * fmin(reach, -2 / trend);
    return isnan(trend) || isinf(reach) ? INFINITY
                                        : exp(s->logs[node] - s->top + trend * reach) * reach;
}

/* Bounds the mass of a peak inside a cell, by where the secants of its neighbours meet. */
static double hidden_peak(const slice *s, int64_t cell) {
    double h = width(s, cell), up = slope(s, cell - 1) * h, down = -slope(s, cell + 1) * h;
    if (isnan(up) && isnan(down)) return INFINITY;
    double first = s->logs[cell] + up, second = s->logs[cell + 1] + down, peak = fmin(first, second);
    if (up > 0 && down > 0) peak = fmin(peak, s->logs[cell] + up * (second - s->logs[cell]) / (up + down));
    return peak > fmax(s->logs[cell], s->logs[cell + 1]) + 1 ? h * exp(peak - s->top) : 0;
}

static void integrate_cell(slice *s, int64_t cell) {
    double h = width(s, cell), rise = fabs(s->logs[cell + 1] - s->logs[cell]);
    double highest = density(s, cell + (s->logs[cell + 1] > s->logs[cell]));
    /* The mean of exp(-rise t), and under it that of t (1 - t); by series where they cancel. */
    double fall = -expm1(-rise), mean = rise > 0 ? fall / rise : 1;
    double arch = rise > 0.01 ? (2 / fall - 1 - 2 / rise) / rise : 1.0 / 6;

    /* Either neighbour gives a parabola. Their harmonic mean ignores one that spans a jump. */
    double left = -s->bends[cell] * h * h * arch, right = -s->bends[cell + 1] * h * h * arch;
    double bulge = 0, doubt = fabs(left - right);
    if (isnan(doubt)) {
        bulge = isnan(left) ? (isnan(right) ? 0 : right) : left;
        doubt = fabs(bulge) / 4;
    } else if (left * right > 0) {
        bulge = 2 / (1 / left + 1 / right);
        doubt /= 8;
    } else {
        doubt /= 2;
    }
    bulge = fmax(fmin(bulge, 1), -0.5);
    s->masses[cell] = h * highest * mean * (1 + bulge + 0.6 * bulge * bulge);

    /* The leading terms of the rational quadratic's error, halved since they do not add up. */
    double shape = 0.0012 * rise * rise * rise + 0.02 * fabs(bulge) * (rise + fabs(bulge));
    double error = fmin(doubt, 1) + fmin(shape, 0.1);
    if (s->misfits) {
        /* A node's misfit is that of a parabola over two cells, whose mean over one is a sixth.
           Twice that allows for the worst set, which misses by more than the mean. */
        double sum = 0, known = 0;
        for (int64_t node = cell; node <= cell + 1; node++) {
            if (isnan(s->misfits[node])) continue;
            sum += s->misfits[node] * fmin(h / width(s, node == cell ? cell - 1 : node), 4) / 3;
            known++;
        }
        error += known ? sum / known : 1;
    }
    s->errors[cell] = s->masses[cell] * error;
}

static void assess(slice *s, double low, double high) {
    s->bends[0] = s->bends[s->cells] = NAN;
    for (int64_t node = 1; node < s->cells; node++) {
        s->bends[node] = (slope(s, node) - slope(s, node - 1)) / (s->x[node + 1] - s->x[node - 1]);
    }
    s->total = 0;
    s->reference = s->cells ? INFINITY : 0;
    for (int64_t cell = 0; cell < s->cells; cell++) {
        int rising = s->logs[cell + 1] > s->logs[cell];
        if (is_steep(s, cell)) {
            s->masses[cell] = s->errors[cell] = 0;
            s->hidden[cell] = mass_beyond(s, cell + rising, rising ? -1 : 1, width(s, cell));
        } else {
            integrate_cell(s, cell);
            s->hidden[cell] = hidden_peak(s, cell);
        }
        s->total += s->masses[cell];
        if (cell == s->summit || cell + 1 == s->summit) s->reference = fmin(s->reference, width(s, cell));
    }
    /* Until the peak is resolved, its width stands for the mass. */
    if (s->total > s->reference / (2 * STEEP)) s->reference = s->total;
    s->tails[0] = mass_beyond(s, 0, -1, s->x[0] - low);
    s->tails[1] = mass_beyond(s, s->cells, 1, high - s->x[s->cells]);
}

/* The nodes of the next round, as they are written. */
typedef struct {
    double *x;
    int64_t *sources, count, added;
} plan;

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
    int count = trend * step < -1.5 ? 1 : MOST_PARTS - 1;
    for (int i = 0; i < count; i++) {
        step *= 1.5 + i / 2.0;
        if (step < gap / 2) {
            points[i] = (i ? points[i - 1] : from) + direction * step;
        } else if (fabs(trend) * gap < 0.05) {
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
        each /= 1.5;
        sum = 0;
        for (int64_t cell = 0; cell < s->cells; cell++) {
            int parts = parts_for(s->errors[cell], each);
            sum += s->errors[cell] / (parts * parts);
        }
    }
    return each;
}

/* Plans the next round. Returns the mass in doubt where no node can be added. */
static double plan_nodes(const npext_batch *batch, const slice *s, double tolerance, plan *next) {
    double allowed = tolerance * s->reference, lost = LOSS * allowed, stuck = 0;
    double each = error_to_split(s, allowed);
    int64_t first = s->x - batch->x;

    if (s->tails[0] > lost && !extend(s, 0, batch->low, next)) stuck += s->tails[0];
    for (int64_t node = 0; node <= s->cells; node++) {
        /* An empty child may only have been missed, so it is tried again as the nodes close in. */
        int again = batch->children && s->logs[node] == -INFINITY &&
                    ((node && s->hidden[node - 1] > lost) || (node < s->cells && s->hidden[node] > lost));
        keep(next, s->x[node], again ? -1 : first + node);
        if (node == s->cells) break;
        int parts = s->hidden[node] > lost ? MOST_PARTS : parts_for(s->errors[node], each);
        if (parts > 1 && !split(s, node, parts, next)) {
            stuck += s->errors[node] + fmin(s->hidden[node], width(s, node) * fmax(density(s, node), density(s, node + 1)));
        }
    }
    if (s->tails[1] > lost && !extend(s, 1, batch->high, next)) stuck += s->tails[1];
    return stuck;
}

/* Plans to climb from the highest node of a slice that is negligible unless it hides a peak there.
   Its other nodes are left alone, since rounding may be all that shapes logs so low. */
static void plan_climb(const npext_batch *batch, const slice *s, double least, plan *next) {
    int rising = slope(s, s->summit ? s->summit - 1 : 0) != 0;
    if (rising && !s->summit && s->tails[0] > least) extend(s, 0, batch->low, next);
    for (int64_t node = 0; node <= s->cells; node++) {
        keep(next, s->x[node], s->x - batch->x + node);
        int beside = node < s->cells && (node == s->summit || node + 1 == s->summit);
        if (rising && beside && s->hidden[node] > least) split(s, node, MOST_PARTS, next);
    }
    if (rising && s->summit == s->cells && s->tails[1] > least) extend(s, 1, batch->high, next);
}

/* Plans a closer look at a slice in which nothing was found. */
static void plan_search(const npext_batch *batch, const slice *s, plan *next) {
    if (s->cells) extend(s, 0, batch->low, next);
    for (int64_t node = 0; node <= s->cells; node++) {
        keep(next, s->x[node], s->x - batch->x + node);
        if (node < s->cells) split(s, node, MOST_PARTS, next);
    }
    if (s->cells) extend(s, 1, batch->high, next);
}

/* Returns where a slice's CDF reaches `level`, to within a cell. */
static double rough_quantile(const npext_chain *chain, int64_t node, int direction, double level) {
    while (direction * (level - chain->cdf[node + direction]) > 0) node += direction;
    double share = (level - chain->cdf[node]) / (chain->cdf[node + direction] - chain->cdf[node]);
    return chain->x[node] + share * (chain->x[node + direction] - chain->x[node]);
}

static void find_valleys(npext_chain *chain, int32_t index) {
    int64_t count = chain->valley_starts[index], floor = 0;
    double peak = 0, lowest = INFINITY, before = 0;
    for (int64_t cell = chain->starts[index]; cell + 1 < chain->starts[index + 1]; cell++) {
        const double *x = chain->x + cell, *cdf = chain->cdf + cell;
        double height = (cdf[1] - cdf[0]) / (x[1] - x[0]);
        if (lowest < VALLEY_DEPTH * fmin(peak, height)) {
            double level = chain->cdf[floor], margin = fmin(level - before, 1 - level);
            if (margin > LEAST_MODE) {
                /* The middle of the low ground stays clear of both modes the longest. */
                double left = rough_quantile(chain, floor, -1, level - margin / 100);
                double right = rough_quantile(chain, floor, 1, level + margin / 100);
                chain->valleys[count++] = left / 2 + right / 2;
                before = level;
            }
            peak = 0;
        }
        if (height > peak) peak = height, lowest = INFINITY;
        else if (height < lowest) lowest = height, floor = cell;
    }
    chain->valley_starts[index + 1] = count;
}

/* Appends a slice to the chain, without the cells that hold less than `least`. Returns the mean of
   its children's shortfalls. */
static double append(slice *s, const int32_t *children, double least, npext_chain *chain,
                     int32_t index, const double *shortfalls) {
    int64_t first = chain->starts[index], end = first;
    double sum = 0, shortfall = 0;
    for (int64_t node = 0; node <= s->cells; node++) {
        double mass = node < s->cells && s->masses[node] > least ? s->masses[node] : 0;
        if (!(mass > 0 || (node && s->masses[node - 1] > least))) continue;
        chain->x[end] = s->x[node];
        chain->cdf[end] = sum;
        chain->children[end] = children ? children[node] : 0;
        for (int side = 0; side < 2; side++) {
            double height = mass > 0 ? density(s, node + side) * width(s, node) / mass : 1;
            chain->heights[2 * end + side] = (float)height;
            if (children && mass > 0) shortfall += mass / 2 * shortfalls[children[node + side]];
        }
        sum += mass;
        end++;
    }
    for (int64_t node = first; node < end; node++) chain->cdf[node] /= sum;
    chain->starts[index + 1] = end;
    find_valleys(chain, index);
    return shortfall / sum;
}

/* Appends one flat cell in place of a negligible slice, whose height may yet lead its parent up. */
static void append_stand_in(const slice *s, const int32_t *children, npext_chain *chain, int32_t index) {
    int64_t first = chain->starts[index], cell = s->summit - (s->summit == s->cells);
    for (int side = 0; side < 2; side++) {
        chain->x[first + side] = s->x[cell + side];
        chain->cdf[first + side] = side;
        chain->children[first + side] = children ? children[s->summit] : 0;
        chain->heights[2 * first + side] = chain->heights[2 * first + 2 + side] = 1;
    }
    chain->starts[index + 1] = first + 2;
    chain->valley_starts[index + 1] = chain->valley_starts[index];
}

int32_t npext_refine(const npext_batch *batch, npext_chain *chain, int32_t size, double *shortfalls) {
    plan next = {batch->next_x, batch->sources, 0, 0};
    int64_t *next_start = batch->next_starts;
    *next_start = 0;
    for (size_t i = 0; i < batch->count; i++) {
        int64_t first = batch->starts[i], nodes = batch->starts[i + 1] - first;
        double *scratch = batch->scratch;
        slice s = {.cells = nodes - 1, .x = batch->x + first, .logs = batch->logs + first,
                   .misfits = batch->children ? batch->misfits + first : NULL, .top = -INFINITY,
                   .bends = scratch, .masses = scratch + nodes, .errors = scratch + 2 * nodes,
                   .hidden = scratch + 3 * nodes};
        for (int64_t node = 0; node < nodes; node++) {
            if (s.logs[node] > s.top) s.top = s.logs[node], s.summit = node;
        }

        double stuck = 0, tolerance = LOOSEST, log_weight = -INFINITY, doubt = 0;
        next.added = 0;
        if (s.top > -INFINITY) {
            assess(&s, batch->low, batch->high);
            doubt = s.tails[0] + s.tails[1];
            for (int64_t cell = 0; cell < s.cells; cell++) doubt += s.hidden[cell] + s.errors[cell];
            log_weight = batch->log_weights[i] + s.top + log(s.reference);
            tolerance = batch->tolerance * fmax(1, exp(-LOOSENING * log_weight));
            tolerance = fmin(tolerance, fmax(LOOSEST, batch->tolerance));
            if (log_weight < NEGLIGIBLE) {
                plan_climb(batch, &s, fmin(exp(NEGLIGIBLE - batch->log_weights[i] - s.top), DBL_MAX), &next);
            } else {
                stuck = plan_nodes(batch, &s, tolerance, &next);
            }
        } else if (!batch->round && !batch->children) {
            plan_search(batch, &s, &next);
        }

        batch->log_masses[i] = -INFINITY;
        if (next.added && !batch->last_round && !batch->spent) {
            batch->outcomes[i] = NPEXT_SLICE_OPEN;
            *++next_start = next.count;
            continue;
        }
        next.count = *next_start;
        if (batch->last_round && next.added) stuck = doubt;
        if (batch->spent) stuck = 0;
        const int32_t *children = batch->children ? batch->children + first : NULL;
        if (s.reference > 0 && log_weight < NEGLIGIBLE) {
            append_stand_in(&s, children, chain, size);
            shortfalls[size] = 1;
            batch->log_masses[i] = s.top + log(s.reference);
            batch->outcomes[i] = size++;
            continue;
        }
        if (!(s.total > 0 && s.total < INFINITY)) {
            batch->outcomes[i] = NPEXT_SLICE_EMPTY;
            continue;
        }
        int open_ended = batch->last_round || s.x[0] < -FARTHEST / 100 || s.x[s.cells] > FARTHEST / 100;
        if (open_ended && fmin(stuck, s.tails[0] + s.tails[1]) > ENDLESS * s.total) {
            batch->outcomes[i] = NPEXT_SLICE_ENDLESS;
            continue;
        }
        double least = LOSS * tolerance * s.total / (double)(100 * nodes);
        shortfalls[size] = append(&s, children, least, chain, size, shortfalls) + fmin(stuck / s.total, 1);
        batch->log_masses[i] = s.top + log(s.total);
        batch->outcomes[i] = size++;
    }
    return size;
}
