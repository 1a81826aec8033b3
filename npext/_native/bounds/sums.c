#include "sums.h"

#include <float.h>

/* The error allowed in a quantile's probability, as a share of the nearer tail of the interval. */
#define LEEWAY 1e-12
/* A law that rounds up aims this many times the leeway low. */
#define LEAN 8

static npext_weight weigh(const npext_sums *sums, double from, double to, size_t hint) {
    npext_weight weight = {0, 0};
    if (from < to)
        weight.mass =
            npext_read_stretch(sums->layers, sums->depth, from, to, &weight.error, &hint).mass;
    return weight;
}

void npext_weigh_stretches(npext_sums *sums, size_t first, size_t stop) {
    for (size_t knot = first; knot < stop; knot++) {
        const double left = sums->knots[knot], right = sums->knots[knot + 1];
        const double half = (right - left) / 2;
        const npext_weight whole = weigh(sums, left, right, knot);
        const double lower = isfinite(half) ? weigh(sums, left, left + half, knot).mass : 0;
        const double slope = log((whole.mass - lower) / lower) / half;
        sums->nodes[2 * sums->count + 2 * knot + 1] = whole;
        sums->slopes[knot] = isfinite(slope) ? slope : 0;
    }
}

static void add(npext_weight *sum, npext_weight part) {
    sum->mass += part.mass;
    sum->error += part.error;
}

void npext_add_up(npext_sums *sums) {
    for (size_t node = 2 * sums->count - 1; node > 0; node--) {
        sums->nodes[node] = sums->nodes[2 * node];
        add(sums->nodes + node, sums->nodes[2 * node + 1]);
    }
}

int npext_touches_density(const npext_sums *sums, double x) {
    const npext_weight *leaves = sums->nodes + 2 * sums->count;
    /* The two differ if x is a knot, which has a stretch on either side. */
    const size_t before = npext_count_before(sums->knots, sums->count, x, 0);
    const size_t up_to = npext_count_before(sums->knots, sums->count, x, 1);
    if (sums->rounds_up || !isfinite(x))
        return 0;
    return (before && leaves[2 * before - 1].mass > 0) || (up_to && leaves[2 * up_to - 1].mass > 0);
}

/* Lists, in order, the nodes that hold just the leaves from `first` up to `stop`. */
static size_t list_nodes(size_t first, size_t stop, size_t *nodes) {
    size_t later[SUMS_LEVELS], count = 0, later_count = 0;
    for (; first < stop; first = (first + 1) / 2, stop /= 2) {
        nodes[count] = first;
        count += first % 2;
        later[later_count] = stop - 1;
        later_count += stop % 2;
    }
    while (later_count) nodes[count++] = later[--later_count];
    return count;
}

void npext_cover_interval(const npext_sums *sums, double low, double high, npext_cover *cover) {
    cover->low = low = npext_low_end(sums, low);
    cover->high = high = npext_high_end(sums, high);
    const size_t first = npext_count_before(sums->knots, sums->count, low, sums->rounds_up);
    const size_t stop = npext_count_before(sums->knots, sums->count, high, 1);
    const size_t leaves = 2 * sums->count;
    cover->first_knot = first;
    cover->stop_knot = stop;
    cover->head = cover->foot = (npext_weight){0, 0};
    cover->node_count = 0;
    if (first > 0 && first < sums->count)
        cover->head = weigh(sums, low, first < stop ? sums->knots[first] : high, first - 1);
    if (first < stop) {
        cover->node_count = list_nodes(leaves + 2 * first, leaves + 2 * stop - 1, cover->nodes);
        if (stop < sums->count)
            cover->foot = weigh(sums, sums->knots[stop - 1], high, stop - 1);
    }
    cover->whole = cover->head;
    for (size_t i = 0; i < cover->node_count; i++) add(&cover->whole, sums->nodes[cover->nodes[i]]);
    add(&cover->whole, cover->foot);
}

/* Where a quantile lies: at a point mass, or in part of the stretch that starts at `knot`. */
typedef struct {
    size_t knot;
    double left, right;
    double mass, wanted; /* the mass of that part, and how much of it lies below the quantile */
} place;

static place descend(const npext_sums *sums, size_t node, double wanted) {
    const size_t leaves = 2 * sums->count;
    while (node < leaves) {
        const double left = sums->nodes[2 * node].mass, right = sums->nodes[2 * node + 1].mass;
        const int passed = left == 0 || (wanted > left && right > 0);
        wanted -= passed ? left : 0;
        node = 2 * node + (size_t)passed;
    }
    const size_t knot = (node - leaves) / 2;
    return (place){knot, sums->knots[knot], sums->knots[knot + node % 2], sums->nodes[node].mass,
                   wanted};
}

/* Finds the first part with mass that reaches `wanted`, or failing that the last with mass. */
static place locate(const npext_sums *sums, const npext_cover *cover, double wanted) {
    const size_t first = cover->first_knot, stop = cover->stop_knot;
    size_t node = 0;
    const double head_end = first < stop ? sums->knots[first] : cover->high;
    const place head = {first - 1, cover->low, head_end, cover->head.mass, wanted};
    double passed = head.mass;
    for (size_t i = 0; i < cover->node_count; i++) {
        const double mass = sums->nodes[cover->nodes[i]].mass;
        if (mass > 0 && (passed == 0 || wanted > passed)) {
            node = cover->nodes[i];
            wanted -= passed;
            passed = mass;
        }
    }
    if (cover->foot.mass > 0 && (passed == 0 || wanted > passed))
        return (place){stop - 1, sums->knots[stop - 1], cover->high, cover->foot.mass,
                       wanted - passed};
    return node ? descend(sums, node, wanted) : head;
}

/* The quantile as it would be if the density were exponential along the stretch. */
static double first_guess(const npext_sums *sums, place at, double low, double high) {
    const double slope = sums->slopes[at.knot], share = at.wanted / at.mass;
    const double guess = slope == 0 ? low * (1 - share) + high * share
                                    : low + log1p(share * expm1(slope * (high - low))) / slope;
    return guess > low ? (guess < high ? guess : high) : low;
}

static double solve(const npext_sums *sums, place at, double leeway) {
    const double low = at.left > -DBL_MAX ? at.left : -DBL_MAX;
    const double high = at.right < DBL_MAX ? at.right : DBL_MAX;
    npext_root root = {at.wanted, leeway, low, high, first_guess(sums, at, low, high), 0};
    size_t hint = at.knot;
    npext_solve_stretch(sums->layers, sums->depth, at.left, &root, &hint);
    return root.x;
}

double npext_cover_quantile(const npext_sums *sums, const npext_cover *cover, double q) {
    const double whole = cover->whole.mass, leeway = LEEWAY * (q < 0.5 ? q : 1 - q) * whole;
    /* A root that missed an integer on the high side would be rounded up to the next. */
    const double wanted = q * whole * (1 - STEP_SLACK) - (sums->rounds_up ? LEAN * leeway : 0);
    const place at = locate(sums, cover, q < 1 ? wanted : INFINITY);
    if (at.left == at.right)
        return at.left;
    const double x = q == 0 ? at.left : q == 1 ? at.right : solve(sums, at, leeway);
    return sums->rounds_up ? fmax(ceil(x), floor(at.left) + 1) + 0.0 : x;
}
