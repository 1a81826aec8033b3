#include "btpe.h"

#include <math.h>

/* Up to this distance from the mode, the paper forms a mass as a product, and so exactly. */
enum { NEAR_MODE = 20 };

/* For a positive x. Without SSE4.1, floor would be a call. */
static double whole_part(double x) { return (double)(int64_t)x; }

static double rate_of_tail(double a) { return a * (1 + a / 2); }

npext_btpe npext_btpe_of(double n, double p) {
    npext_btpe hat = {.n = n, .p = p, .q = 1 - p};
    const double peak = n * p + p;
    hat.variance = n * p * hat.q;
    hat.mode = whole_part(peak);
    hat.p1 = whole_part(2.195 * sqrt(hat.variance) - 4.6 * hat.q) + 0.5;
    hat.x_middle = hat.mode + 0.5;
    hat.x_left = hat.x_middle - hat.p1;
    hat.x_right = hat.x_middle + hat.p1;
    hat.c = 0.134 + 20.5 / (15.3 + hat.mode);
    hat.lambda_left = rate_of_tail((peak - hat.x_left) / (peak - hat.x_left * p));
    hat.lambda_right = rate_of_tail((hat.x_right - peak) / (hat.x_right * hat.q));
    hat.p2 = hat.p1 * (1 + 2 * hat.c);
    hat.p3 = hat.p2 + hat.c / hat.lambda_left;
    hat.p4 = hat.p3 + hat.c / hat.lambda_right;
    return hat;
}

/* Each of these two sets the position of a trial with u in [0, p4), and returns its level. */
static inline double propose_in_centre(const npext_btpe *hat, double u, double v,
                                       double *position) {
    const double x = hat->x_left + (u - hat->p1) / hat->c;
    const double level = v * hat->c + 1 - fabs(hat->mode - x + 0.5) / hat->p1;
    const double in_triangle = hat->x_middle - hat->p1 * v + u;
    *position = u > hat->p1 ? x : in_triangle;
    return u > hat->p1 ? level : SURELY_ACCEPTED;
}

static double propose_in_tail(const npext_btpe *hat, double u, double v, double *position) {
    const int is_right = u > hat->p3;
    const double rate = is_right ? hat->lambda_right : hat->lambda_left, distance = log(v) / rate;
    *position = is_right ? hat->x_right - distance : hat->x_left + distance;
    if (*position < 0 || *position >= hat->n + 1) return SURELY_REJECTED;
    return v * (u - (is_right ? hat->p3 : hat->p2)) * rate;
}

/* Returns the mass of a count over that of the count before it. */
static double step_of_mass(const npext_btpe *hat, double count) {
    const double odds = hat->p / hat->q;
    return odds * (hat->n + 1) / count - odds;
}

/* The rest of Stirling's series. The paper has 13860, but the frozen stream has 13680. */
static double stirling_rest(double x) {
    const double square = x * x;
    return (13680 - (462 - (132 - (99 - 140 / square) / square) / square) / square) / x / 166320;
}

/* The log of a mass over the mode's lies within `slack` of a normal curve's, at a distance k from
   the mode that is below variance / 2 - 1. */
typedef struct {
    double normal, slack;
} squeeze;

static inline squeeze squeeze_at(double k, double variance) {
    return (squeeze){-k * k / (2 * variance),
                     k / variance * ((k * (k / 3 + 0.625) + 1.0 / 6) / variance + 0.5)};
}

static int is_accepted(const npext_btpe *hat, double y, double level) {
    const double n = hat->n, m = hat->mode, k = fabs(y - m), variance = hat->variance;
    if (level == SURELY_ACCEPTED || level > 1) return level <= 1;
    if (k <= NEAR_MODE || k >= variance / 2 - 1) {
        double mass = 1;
        for (double count = m + 1; count <= y; count++) mass *= step_of_mass(hat, count);
        for (double count = y + 1; count <= m; count++) mass /= step_of_mass(hat, count);
        return level <= mass;
    }
    const squeeze bounds = squeeze_at(k, variance);
    const double height = log(level);
    if (height < bounds.normal - bounds.slack) return 1;
    if (height > bounds.normal + bounds.slack) return 0;
    const double up_to_mode = m + 1, up_to_y = y + 1, from_mode = n + 1 - m, from_y = n + 1 - y;
    /* The last two corrections should be subtracted, but the frozen stream adds them. */
    return !(height > hat->x_middle * log(up_to_mode / up_to_y) +
                          (n - m + 0.5) * log(from_mode / from_y) +
                          (y - m) * log(from_y * hat->p / (up_to_y * hat->q)) +
                          stirling_rest(up_to_mode) + stirling_rest(from_mode) +
                          stirling_rest(up_to_y) + stirling_rest(from_y));
}

int64_t npext_btpe_legacy_draw(const npext_btpe *hat, npext_bitgen *bitgen) {
    for (;;) {
        const double u = npext_next_double(bitgen) * hat->p4, v = npext_next_double(bitgen);
        double position;
        const double level = u > hat->p2 ? propose_in_tail(hat, u, v, &position)
                                         : propose_in_centre(hat, u, v, &position);
        if (is_accepted(hat, floor(position), level)) return (int64_t)position;
    }
}

/* Rounding moves the log of a mass by far less than this. */
#define MASS_DOUBT 1e-8

/* Returns 1 or 0 if every version of NumPy accepts or rejects this trial, and -1 in doubt. */
static inline int judge_level(const npext_btpe *hat, double y, double level) {
    const double k = fabs(y - hat->mode);
    if (level > 1 + MASS_DOUBT) return 0;
    if (k < hat->variance / 2 - 1) {
        const squeeze bounds = squeeze_at(k, hat->variance);
        const double excess = log(level) - bounds.normal;
        if (fabs(excess) > bounds.slack + MASS_DOUBT) return excess < 0;
    }
    if (k > NEAR_MODE) return -1;
    /* The two products give the mass of the higher count over that of the lower. */
    double above = 1, below = 1;
    const double lower = y < hat->mode ? y : hat->mode;
    for (double count = lower + 1; count <= lower + k; count++)
        above *= hat->p * (hat->n + 1 - count), below *= hat->q * count;
    const double mass = y < hat->mode ? below / above : above / below;
    return fabs(mass - level) > mass * MASS_DOUBT ? level < mass : -1;
}

int64_t npext_btpe_try(const npext_btpe *hat, const double **next, const double *end) {
    for (; end - *next >= 2; *next += 2) {
        const double u = (*next)[0] * hat->p4, v = (*next)[1];
        double position;
        const double level = u > hat->p2 ? propose_in_tail(hat, u, v, &position)
                                         : propose_in_centre(hat, u, v, &position);
        if (!(position > 0 && position < hat->n + 1)) break;
        const int64_t count = (int64_t)position;
        if (!(fabs(position - (double)count - 0.5) < 0.5 - hat->n * POSITION_DOUBT)) break;
        const int verdict = u > hat->p1 ? judge_level(hat, (double)count, level) : 1;
        if (verdict < 0) break;
        if (verdict) {
            *next += 2;
            return count;
        }
    }
    return -1;
}

static void propose(const void *constants, const double *uniforms, size_t trials,
                    double *positions, double *levels) {
    const npext_btpe hat = *(const npext_btpe *)constants;
    for (size_t i = 0; i < trials; i++)
        levels[i] =
            propose_in_centre(&hat, uniforms[2 * i] * hat.p4, uniforms[2 * i + 1], positions + i);
    /* The few trials in the tails are listed first, since a branch on each would be
       mispredicted. */
    uint16_t in_tails[SOURCE_BLOCK];
    size_t tails = 0;
    for (size_t i = 0; i < trials; i++) {
        in_tails[tails] = (uint16_t)i;
        tails += uniforms[2 * i] * hat.p4 > hat.p2;
    }
    for (size_t tail = 0; tail < tails; tail++) {
        const size_t i = in_tails[tail];
        levels[i] =
            propose_in_tail(&hat, uniforms[2 * i] * hat.p4, uniforms[2 * i + 1], positions + i);
    }
}

static void set_mass(const npext_btpe *hat, npext_count_trials *trials, int32_t count,
                     double mass) {
    /* Far from the mode, the wrong signs in is_accepted move a mass by up to 1 / (3 min(y, n - y)).
       Some versions of NumPy's Generator have them too. */
    const int is_near = fabs(count - hat->mode) <= NEAR_MODE;
    const double margin = MASS_DOUBT + (is_near ? 0 : 0.5 / (fmin(count, hat->n - count) + 1));
    trials->masses[count - trials->first].at_least = mass * (1 - margin);
    trials->masses[count - trials->first].at_most = mass * (1 + margin);
}

void npext_btpe_tabulate(const npext_btpe *hat, npext_count_trials *trials) {
    const double reach = npext_reach_of_masses(sqrt(hat->variance));
    const int32_t mode = (int32_t)hat->mode, least = (int32_t)fmax(mode - reach, 0);
    const int32_t most = (int32_t)fmin(mode + reach, hat->n);
    trials->propose = propose;
    trials->first = least - 1;
    trials->length = most - least + 3;
    double mass = 1;
    for (int32_t count = mode; count <= most; mass *= step_of_mass(hat, ++count))
        set_mass(hat, trials, count, mass);
    mass = 1;
    for (int32_t count = mode; count > least; count--)
        set_mass(hat, trials, count - 1, mass /= step_of_mass(hat, count));
}
