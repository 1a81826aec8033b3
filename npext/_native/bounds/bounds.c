#include "bounds.h"

#include <float.h>

/* Newton's method starts from the table, until its uniforms run out of digits at this tail. */
#define LEAST_TAIL_IN_TABLE 1e-13
/* It gets this many readings to come within this share of the nearer tail of the interval, or
 * within rounding. */
enum { NEWTON_READINGS = 6 };
#define NEWTON_LEEWAY 1e-10
#define ROUNDING (4 * DBL_EPSILON)

static double quantile_by_sums(const npext_law *law, double low, double high, double q) {
    if (!(q >= 0 && q <= 1))
        return NAN;
    if (low == high)
        return low;
    npext_cover cover;
    npext_cover_interval(&law->sums, low, high, &cover);
    /* Another thread may have changed the bounds since they were checked. */
    return cover.whole.mass > 0 ? npext_cover_quantile(&law->sums, &cover, q) : NAN;
}

double npext_law_quantile(const npext_law *law, double q) {
    if (q >= LOWEST_UNIFORM && q < 1)
        return npext_quantile(law->table, q);
    /* The sums and the table differ within the tolerance, and must not fall where they meet. */
    const double x = quantile_by_sums(law, -INFINITY, INFINITY, q);
    return q < LOWEST_UNIFORM && q > 0 ? fmin(x, npext_quantile(law->table, LOWEST_UNIFORM)) : x;
}

static inline size_t next_interval(const npext_bounds *bounds, size_t at) {
    return at + 1 < bounds->count ? at + 1 : 0;
}

/* The uniform that the table should map, or NaN to leave q to the sums. */
static inline double table_uniform(const npext_law *law, npext_interval interval, double q) {
    const double tail = interval.start + q * interval.change;
    double u = (interval.change < 0) + copysign(tail, interval.change);
    if ((law->atom_count || law->sums.rounds_up) && interval.change < 1)
        u *= 1 - STEP_SLACK;
    return interval.change != 0 && q > 0 && q < 1 ? u : NAN;
}

/* Interpolates the logarithm of a tail between the edges of the first layer. */
static double far_guess(const npext_law *law, int upper, double tail) {
    const npext_layer *layer = law->sums.layers;
    const double *masses = upper ? layer->above : layer->below, mass = tail * law->total;
    size_t cell = 0;
    for (size_t span = layer->count; span > 1; span -= span / 2)
        cell += (masses[cell + span / 2] < mass) != upper ? span / 2 : 0;
    const double share = log(mass / masses[cell]) / log(masses[cell + 1] / masses[cell]);
    return layer->edges[cell] + share * (layer->edges[cell + 1] - layer->edges[cell]);
}

/* The values of a block that Newton's method has yet to settle, all measured from one side. */
typedef struct {
    size_t count, places[TABLE_BLOCK];
    double x[TABLE_BLOCK], tail[TABLE_BLOCK], leeway[TABLE_BLOCK];
} unsettled;

/* Writes each value that it settles to `out`. */
static void polish(const npext_law *law, enum npext_quantity side, unsettled *open, double *out) {
    double tail[TABLE_BLOCK], density[TABLE_BLOCK];
    for (int reading = 0; reading < NEWTON_READINGS && open->count; reading++) {
        size_t kept = 0;
        npext_read_law(law, side, open->x, tail, open->count);
        npext_read_law(law, NPEXT_DENSITY, open->x, density, open->count);
        for (size_t k = 0; k < open->count; k++) {
            const double x = open->x[k], excess = tail[k] - open->tail[k];
            const int settled = (fabs(excess) <= open->leeway[k]) & (density[k] > 0);
            out[open->places[k]] = settled ? x : NAN;
            open->x[kept] = x - (side == NPEXT_BELOW ? excess : -excess) / density[k];
            open->places[kept] = open->places[k];
            open->tail[kept] = open->tail[k];
            open->leeway[kept] = open->leeway[k];
            kept += !settled;
        }
        open->count = kept;
    }
}

static void map_block(const npext_law *law, const npext_bounds *bounds, size_t start,
                      const double *q, double *x, size_t count) {
    double u[TABLE_BLOCK];
    size_t small[TABLE_BLOCK], small_count = 0;
    const size_t first = start % bounds->count;
    for (size_t i = 0, at = first; i < count; i++, at = next_interval(bounds, at)) {
        u[i] = table_uniform(law, bounds->intervals[at], q[i]);
        small[small_count] = i;
        small_count += (bounds->intervals[at].change < law->table_probability) & !isnan(u[i]);
    }
    npext_quantiles(law->table, u, x, count);
    unsettled sides[2];
    sides[0].count = sides[1].count = 0;
    for (size_t k = 0; k < small_count; k++) {
        const size_t i = small[k];
        const size_t at = first + i < bounds->count ? first + i : (first + i) % bounds->count;
        const npext_interval interval = bounds->intervals[at];
        unsettled *open = sides + (interval.change < 0);
        const double tail = interval.start + q[i] * interval.change;
        const double nearer = (q[i] < 1 - q[i] ? q[i] : 1 - q[i]) * fabs(interval.change);
        open->places[open->count] = i;
        open->x[open->count] =
            tail >= LEAST_TAIL_IN_TABLE ? x[i] : far_guess(law, interval.change < 0, tail);
        open->tail[open->count] = tail;
        open->leeway[open->count++] = NEWTON_LEEWAY * nearer + ROUNDING * tail;
    }
    polish(law, NPEXT_BELOW, sides, x);
    polish(law, NPEXT_ABOVE, sides + 1, x);
    /* The sums take what is left, and any value that an error has put just past a bound. */
    for (size_t i = 0, at = first; i < count; i++, at = next_interval(bounds, at)) {
        const double low = bounds->low[at], high = bounds->high[at];
        if (!(x[i] >= low && x[i] <= high))
            x[i] = low == -INFINITY && high == INFINITY ? npext_law_quantile(law, q[i])
                                                        : quantile_by_sums(law, low, high, q[i]);
    }
}

void npext_bounded_quantiles(const npext_law *law, const npext_bounds *bounds, const double *q,
                             double *out, size_t start, size_t count) {
    for (size_t size; count; start += size, count -= size)
        map_block(law, bounds, start, q + start, out + start, size = table_block_size(count));
}

/* A uniform of 0 must draw a finite value, as it does without bounds. */
static inline double above_zero(double u) { return u > 0 ? u : LOWEST_UNIFORM; }

void npext_bounded_sample(const npext_law *law, const npext_bounds *bounds, npext_fill_fn fill,
                          void *state, void *out, size_t start, size_t count,
                          enum npext_output output) {
    _Alignas(64) double u[TABLE_BLOCK], x[TABLE_BLOCK];
    for (size_t size; count; start += size, count -= size) {
        fill(state, u, size = table_block_size(count));
        for (size_t i = 0; i < size; i++) u[i] = above_zero(u[i]);
        map_block(law, bounds, start, u, output == NPEXT_FLOAT64 ? (double *)out + start : x, size);
        if (output == NPEXT_FLOAT32)
            for (size_t i = 0, at = start % bounds->count; i < size; i++) {
                x[i] = npext_round_inwards(law, x[i], bounds->low[at], bounds->high[at]);
                at = next_interval(bounds, at);
            }
        if (output != NPEXT_FLOAT64)
            npext_convert(law->table, x, out, start, size, output);
    }
}

double npext_bounded_quantile(const npext_law *law, double low, double high,
                              npext_interval *interval, double q) {
    double x;
    map_block(law, &(npext_bounds){&low, &high, interval, 1}, 0, &q, &x, 1);
    return x;
}

double npext_bounded_variate(const npext_law *law, double low, double high,
                             npext_interval *interval, double u) {
    const double x = npext_bounded_quantile(law, low, high, interval, above_zero(u));
    return law->table->integer ? npext_saturate(x) : x;
}

double npext_bounded_sample_one(const npext_law *law, double low, double high, void *bitgen) {
    const npext_bitgen *source = bitgen;
    npext_interval interval;
    if (npext_measure_one(law, low, high, &interval))
        return NAN;
    return npext_bounded_variate(law, low, high, &interval, source->next_double(source->state));
}
