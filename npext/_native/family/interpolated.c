#include "interpolated.h"

/* The arrays of one block stay in the first-level cache. */
enum { BLOCK = 128 };
/* Every so many steps of false position, one bisects, which bounds their number at a jump. */
enum { STEPS_TO_A_BISECTION = 4 };
/* A step moves an end by at least this share, a few floats, so that the other end closes in too. */
#define LEAST_STEP 0x1p-51
/* Rounding moves a probability or a quantile by less than this share of its size. */
#define ROUNDING_SHARE 0x1p-44

/* One member: the row before it, and the weight of the row after. */
typedef struct {
    const npext_rows *rows;
    size_t row;
    double weight;
} blend;

NPEXT_INLINE blend blend_at(const npext_interpolated *table, double parameter) {
    const double *grid = table->grid;
    const size_t row = count_below(grid + 1, table->rows->count - 2, parameter);
    const double weight = (parameter - grid[row]) / (grid[row + 1] - grid[row]);
    return (blend){table->rows, row, clamped(weight, 0, 1)};
}

/* At a value of the grid a member is exactly the row `row + weight`. */
static int is_one_row(const blend *member) { return member->weight == 0 || member->weight == 1; }

static size_t nearest_row(const blend *member) { return member->row + (member->weight > 0.5); }

/* The clamp keeps a value that both rows share, such as a common end, exact. */
NPEXT_INLINE double weighted_mean(double a, double b, double weight) {
    const double mean = (1 - weight) * a + weight * b;
    return mean == mean ? clamped(mean, a < b ? a : b, a < b ? b : a) : mean;
}

static void of_both_rows(const blend *member, enum npext_function function, double value,
                         double results[2]) {
    for (size_t k = 0; k < 2; k++)
        results[k] = npext_row_function(member->rows, member->row + k, function, value);
}

static double quantile(const blend *member, double tail, int upper) {
    double x[2];
    of_both_rows(member, upper ? NPEXT_ASK_ISF : NPEXT_ASK_PPF, tail, x);
    return weighted_mean(x[0], x[1], member->weight);
}

/* How far the quantile of a tail lies past x. It rises with the tail. */
static double overshoot(const blend *member, double tail, int upper, double x) {
    return upper ? x - quantile(member, tail, 1) : quantile(member, tail, 0) - x;
}

/* Whether a tail is no larger than that of x. A point mass at x belongs to the lower tail. */
static int falls_short(double overshoot, int upper) {
    return upper ? overshoot < 0 : overshoot <= 0;
}

/* P(X <= x) or P(X > x). It lies between those of the two rows, and is found by false position with
 * the Illinois rule: an end that stays twice running has its overshoot halved. */
static double solve_tail(const blend *member, double x, int upper) {
    double rows[2];
    of_both_rows(member, upper ? NPEXT_ASK_SF : NPEXT_ASK_CDF, x, rows);
    double low = fmin(rows[0], rows[1]), high = fmax(rows[0], rows[1]);
    if (low == high) return low;
    double at_low = overshoot(member, low, upper, x), at_high = overshoot(member, high, upper, x);
    if (falls_short(at_high, upper)) return high;
    if (!falls_short(at_low, upper)) return low;
    for (int step = 1, last_moved = 0; nextafter(low, 1) < high; step++) {
        const int on_target = at_low == 0 || at_high == 0;
        if (on_target && !member->rows->point_masses) return at_low == 0 ? low : high;
        double tail = low + (high - low) * (at_low / (at_low - at_high));
        tail = clamped(tail, low * (1 + LEAST_STEP), high * (1 - LEAST_STEP));
        if (on_target || step % STEPS_TO_A_BISECTION == 0 || !(tail > low && tail < high))
            tail = double_of((bits_of(fabs(low)) + bits_of(high)) / 2);
        const double at_tail = overshoot(member, tail, upper, x);
        const int moved = falls_short(at_tail, upper) ? -1 : 1;
        const double kept = moved == last_moved ? 0.5 : 1;
        if (moved < 0)
            low = tail, at_low = at_tail, at_high *= kept;
        else
            high = tail, at_high = at_tail, at_low *= kept;
        last_moved = moved;
    }
    return upper ? high : low;
}

static double below(double x) { return nextafter(x, -INFINITY); }

/* A member has a point mass where the quantiles of both rows stand still. */
static double point_mass(const blend *member, double x) {
    if (!member->rows->point_masses || isinf(x)) return 0;
    const double before = solve_tail(member, below(x), 0), after = solve_tail(member, x, 0);
    double places[2];
    of_both_rows(member, NPEXT_ASK_PPF, (before + after) / 2, places);
    for (size_t k = 0; k < 2; k++)
        if (!(npext_row_function(member->rows, member->row + k, NPEXT_ASK_PMF, places[k]) > 0))
            return 0;
    return after - before;
}

/* The density is 1 over the slope of the quantile, and the slopes of the rows average as their
 * quantiles do. */
static double log_density(const blend *member, double x) {
    if (x < quantile(member, 0, 0) || x > quantile(member, 1, 0)) return -INFINITY;
    double tail = solve_tail(member, x, 0), places[2], slope = 0;
    const int upper = tail > 0.5;
    if (upper) tail = solve_tail(member, x, 1);
    of_both_rows(member, upper ? NPEXT_ASK_ISF : NPEXT_ASK_PPF, tail, places);
    for (size_t k = 0; k < 2; k++) {
        const size_t row = member->row + k;
        if (npext_row_function(member->rows, row, NPEXT_ASK_PMF, places[k]) > 0) continue;
        const double log = npext_row_function(member->rows, row, NPEXT_ASK_LOGPDF, places[k]);
        slope += (k ? member->weight : 1 - member->weight) * portable_exp(-log);
    }
    /* In a gap, the quantile jumps past x by more than rounding explains. */
    const double miss = fabs(weighted_mean(places[0], places[1], member->weight) - x);
    const double rounding = ROUNDING_SHARE * (tail * slope + fabs(places[0]) + fabs(places[1]));
    return slope > 0 && miss <= rounding ? -portable_log(slope) : -INFINITY;
}

static double log_tail(const blend *member, double x, int upper) {
    const double tail = solve_tail(member, x, upper);
    return log_of_tail(tail, tail < 0.5 ? 1 - tail : solve_tail(member, x, !upper));
}

double npext_interpolated_function(const npext_interpolated *table, double parameter,
                                   enum npext_function function, double value) {
    const blend member = blend_at(table, parameter);
    if (is_one_row(&member) || isnan(value))
        return npext_row_function(member.rows, nearest_row(&member), function, value);
    switch (function) {
    case NPEXT_ASK_ISF: return quantile(&member, value, 1);
    case NPEXT_ASK_CDF: return solve_tail(&member, value, 0);
    case NPEXT_ASK_SF: return solve_tail(&member, value, 1);
    case NPEXT_ASK_LOGCDF: return log_tail(&member, value, 0);
    case NPEXT_ASK_LOGSF: return log_tail(&member, value, 1);
    case NPEXT_ASK_LOGPDF: return log_density(&member, value);
    case NPEXT_ASK_PMF: return point_mass(&member, value);
    default: return quantile(&member, value, 0);
    }
}

void npext_interpolated_quantiles(const npext_interpolated *table, npext_column parameter,
                                  const double *u, double *out, size_t count) {
    double before[BLOCK], after[BLOCK], weights[BLOCK];
    for (size_t done = 0; done < count; done += BLOCK) {
        const size_t size = count - done < BLOCK ? count - done : BLOCK;
        for (size_t i = 0; i < size; i++) {
            const blend member = blend_at(table, element(parameter, done + i));
            before[i] = (double)(int64_t)member.row;
            after[i] = before[i] + 1;
            weights[i] = member.weight;
        }
        /* Each array of rows becomes the quantiles of those rows. */
        npext_row_quantiles(table->rows, (npext_column){before, 1}, u + done, before, size);
        npext_row_quantiles(table->rows, (npext_column){after, 1}, u + done, after, size);
        for (size_t i = 0; i < size; i++)
            out[done + i] = weighted_mean(before[i], after[i], weights[i]);
    }
}

enum npext_window_verdict npext_interpolated_window(const npext_interpolated *table,
                                                    double parameter, double low, double high,
                                                    double window[2]) {
    const blend member = blend_at(table, parameter);
    int usable;
    if (is_one_row(&member))
        usable = npext_row_reaches(member.rows, nearest_row(&member), low, high);
    else if (low == high)
        usable = log_density(&member, low) > -INFINITY || point_mass(&member, low) > 0 ||
                 low == quantile(&member, 0, 0) || low == quantile(&member, 1, 0);
    else {
        const double before = member.rows->point_masses ? below(low) : low;
        window[0] = solve_tail(&member, before, 0);
        const int upper = window[0] > 0.5;
        if (upper) window[0] = solve_tail(&member, before, 1);
        window[1] = solve_tail(&member, high, upper);
        usable = upper ? window[0] > window[1] : window[0] < window[1];
    }
    return usable ? NPEXT_WINDOW_USABLE : NPEXT_WINDOW_NO_MASS;
}

double npext_interpolated_between(const npext_interpolated *table, double parameter, double u,
                                  double low, double high, const double window[2]) {
    const blend member = blend_at(table, parameter);
    if (is_one_row(&member))
        return npext_row_between(member.rows, nearest_row(&member), u, low, high);
    if (!(u >= 0 && u <= 1)) return NAN;
    double tail = weighted_mean(window[0], window[1], u);
    /* The first tail itself belongs to what lies before the bounds, which may be a gap. */
    if (tail == window[0] && tail > 0) tail = nextafter(tail, window[1]);
    return clamped(quantile(&member, tail, window[0] > window[1]), low, high);
}
