/* Deciding what becomes of each slice, and writing the finished ones into the chain. */
#include "draft.h"

/* A light slice may be less accurate: its tolerance grows as its weight falls, to this power, */
#define LOOSENING 0.6
/* but not beyond this. */
#define LOOSEST 0.03
/* A slice whose log weight cannot reach this is not refined at all. */
#define NEGLIGIBLE (-25.0)
/* A tail that still holds this share when it cannot be followed further has no finite mass. */
#define ENDLESS 1e-3
/* A valley has less than this share of the height of the peaks beside it, */
#define VALLEY_DEPTH 0.3
/* and the modes that it parts each hold at least this probability. */
#define LEAST_MODE 1e-6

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
                chain->valleys[count] = left / 2 + right / 2;
                count += !before || chain->valleys[count] > chain->valleys[count - 1];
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
static void append_stand_in(const slice *s, const int32_t *children, npext_chain *chain,
                            int32_t index) {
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

int32_t npext_refine(const npext_batch *batch, npext_chain *chain, int32_t size,
                     double *shortfalls) {
    plan next = {batch->next_x, batch->sources, 0, 0};
    int64_t *next_start = batch->next_starts;
    *next_start = 0;
    for (size_t i = 0; i < batch->count; i++) {
        int64_t first = batch->starts[i], nodes = batch->starts[i + 1] - first;
        double *scratch = batch->scratch;
        slice s = {.cells = nodes - 1,
                   .x = batch->x + first,
                   .logs = batch->logs + first,
                   .misfits = batch->children ? batch->misfits + first : NULL,
                   .top = -INFINITY,
                   .bends = scratch,
                   .masses = scratch + nodes,
                   .errors = scratch + 2 * nodes,
                   .hidden = scratch + 3 * nodes};
        for (int64_t node = 0; node < nodes; node++) {
            if (s.logs[node] > s.top) s.top = s.logs[node], s.summit = node;
        }

        double stuck = 0, tolerance = LOOSEST, log_weight = -INFINITY, doubt = 0;
        next.added = 0;
        if (s.top > -INFINITY) {
            npext_assess_slice(&s, batch->low, batch->high);
            doubt = s.tails[0] + s.tails[1];
            for (int64_t cell = 0; cell < s.cells; cell++) doubt += s.hidden[cell] + s.errors[cell];
            log_weight = batch->log_weights[i] + s.top + log(s.reference);
            tolerance = batch->tolerance * fmax(1, exp(-LOOSENING * log_weight));
            tolerance = fmin(tolerance, fmax(LOOSEST, batch->tolerance));
            if (log_weight < NEGLIGIBLE) {
                double notable = exp(NEGLIGIBLE - batch->log_weights[i] - s.top);
                npext_plan_climb(batch, &s, fmin(notable, DBL_MAX), &next);
            } else {
                stuck = npext_plan_nodes(batch, &s, tolerance, &next);
            }
        } else if (!batch->round && !batch->children) {
            npext_plan_search(batch, &s, &next);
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
        int open_ended =
            batch->last_round || s.x[0] < -FARTHEST / 100 || s.x[s.cells] > FARTHEST / 100;
        if (open_ended && fmin(stuck, s.tails[0] + s.tails[1]) > ENDLESS * s.total) {
            batch->outcomes[i] = NPEXT_SLICE_ENDLESS;
            continue;
        }
        /* Cells this light add a hundredth to the loss, at most. */
        double least = LOSS * tolerance * s.total / (double)(100 * nodes);
        shortfalls[size] =
            append(&s, children, least, chain, size, shortfalls) + fmin(stuck / s.total, 1);
        batch->log_masses[i] = s.top + log(s.total);
        batch->outcomes[i] = size++;
    }
    return size;
}
