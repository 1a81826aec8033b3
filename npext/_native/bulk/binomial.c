/* NumPy's binomial variates, of a Generator and of a RandomState. */
#include "btpe.h"
#include "kernels.h"
#include "vector/words.h"

/* Up to this mean of the rarer outcome, NumPy inverts the CDF. Beyond it, it uses BTPE. */
#define LARGEST_FOR_INVERSION 30
/* Beyond this n, rounding in NumPy's masses is too large for a table of ours to settle much. */
#define MOST_TABULATED 1e8

/* One binomial law, as it counts the rarer outcome. */
typedef struct {
    npext_btpe hat; /* first, since BTPE's trials take these constants for a hat */
    double n, p, rarer;
    int is_legacy;
    npext_binomial_cache cache;
} binomial;

static double rarer_chance(double p) { return p <= 0.5 ? p : 1 - p; }

static int is_inverted(double n, double rarer) { return n * rarer <= LARGEST_FOR_INVERSION; }

/* A Generator takes no uniform where the count must be 0, but a RandomState does. */
static int takes_uniforms(int is_legacy, double n, double p) {
    return is_legacy | ((n != 0) & (p != 0));
}

static const npext_btpe *hat_for(binomial *law, double n, double rarer) {
    if (n != law->hat.n || rarer != law->hat.p) law->hat = npext_btpe_of(n, rarer);
    return &law->hat;
}

/* A RandomState subtracts masses from a uniform. It starts again if it gets ten standard deviations
   above the mean, which only rounding brings about. */
static int64_t legacy_inversion(double n, double p, npext_bitgen *bitgen) {
    const double q = 1 - p, mean = n * p, mass_of_none = exp(n * log(q));
    const double furthest = floor(fmin(n, mean + 10 * sqrt(mean * q + 1)));
    for (;;) {
        double left = npext_next_double(bitgen), mass = mass_of_none, count = 0;
        for (; left > mass && count < furthest; count++) {
            left -= mass;
            mass = (n - count) * p * mass / ((count + 1) * q);
        }
        if (!(left > mass)) return (int64_t)count;
    }
}

static int64_t draw_exactly(npext_bitgen *bitgen, void *constants) {
    binomial *law = constants;
    if (!law->is_legacy) return npext_numpy.binomial(bitgen, law->p, (int64_t)law->n, &law->cache);
    const int64_t count = is_inverted(law->n, law->rarer)
                              ? legacy_inversion(law->n, law->rarer, bitgen)
                              : npext_btpe_legacy_draw(hat_for(law, law->n, law->rarer), bitgen);
    return law->p <= 0.5 ? count : (int64_t)law->n - count;
}

/* How far NumPy's sum of masses may be from ours: each of n factors of q may be rounded. */
static double doubt_of_cdf(double n) { return 1e-13 + n * 1e-15; }

static double power(double base, uint32_t exponent) {
    double product = 1;
    for (; exponent; exponent /= 2, base *= base) product *= exponent % 2 ? base : 1;
    return product;
}

static size_t tabulate_cdf(double n, double p, double *cdf) {
    const double odds = p / (1 - p);
    double mass = power(1 - p, (uint32_t)n), total = 0;
    size_t count = 0;
    for (; count < LONGEST_CDF && count <= n && total < 1 - UNTABULATED_TAIL; count++) {
        cdf[count] = total += mass;
        mass *= odds * (n - (double)count) / (double)(count + 1);
    }
    return count;
}

/* Returns the count of a uniform, or -1 in doubt. */
NPEXT_INLINE int64_t invert_one(double n, double p, double u) {
    const double odds = p / (1 - p), margin = doubt_of_cdf(n);
    double mass = power(1 - p, (uint32_t)n), beyond = u - mass, count = 0;
    if (!(u < 1 - UNTABULATED_TAIL - margin)) return -1;
    while (beyond > margin && count < LONGEST_CDF) {
        mass *= odds * (n - count) / (count + 1);
        beyond -= mass;
        count++;
    }
    return beyond < -margin ? (int64_t)count : -1;
}

/* The same for a single trial, with no branch on the uniform or the chance. It returns the count of
   successes, where invert_one counts the rarer outcome. */
NPEXT_INLINE int64_t toss(double p, double u) {
    const double rarer = p < 1 - p ? p : 1 - p, beyond = u - (1 - rarer);
    const int is_sure = (fabs(beyond) > doubt_of_cdf(1)) & (u < 1 - UNTABULATED_TAIL);
    return is_sure ? (beyond > 0) ^ (p > 0.5) : -1;
}

/* Moves `next`, which is before `end`, past the uniforms that it settles. Returns the count of
   successes, or -1 if it is in doubt or has run out. */
NPEXT_INLINE int64_t try_one(const npext_btpe *hat, double n, double p, const double **next,
                             const double *end) {
    if (n == 1) {
        const int64_t successes = toss(p, **next);
        if (successes >= 0) ++*next;
        return successes;
    }
    const double rarer = rarer_chance(p);
    int64_t count;
    if (is_inverted(n, rarer)) {
        if (!(n >= 0 && n <= MOST_TABULATED)) return -1;
        if ((count = invert_one(n, rarer, **next)) >= 0) ++*next;
    } else {
        const double *moved = *next;
        /* The hat is another law's only if a thread has changed the parameters meanwhile. */
        count =
            n > 2 * LARGEST_FOR_INVERSION && hat->n == n ? npext_btpe_try(hat, &moved, end) : -1;
        *next = moved;
    }
    return count >= 0 && p > 0.5 ? (int64_t)n - count : count;
}

/* Hats are formed this many at a time, ahead of their draws. After a mispredicted branch, a draw
   would otherwise wait for the long chain of divisions that makes its own. */
enum { HATS = 32 };

static void form_hats(const double *ns, const double *ps, size_t count, npext_btpe *hats) {
    for (size_t i = 0; i < count; i++) {
        const double n = ns[i], rarer = rarer_chance(ps[i]);
        if (!is_inverted(n, rarer)) hats[i] = npext_btpe_of(n, rarer);
        else hats[i].n = 0;
    }
}

static void fill_one_by_one(binomial *law, const npext_parameters *parameters,
                            npext_source *source, int64_t *out, size_t count) {
    _Alignas(64) double block[SOURCE_BLOCK];
    npext_double_queue queue = {block, block, source};
    npext_bitgen replay = npext_replay_doubles(&queue);
    const double *ns = parameters->values[0], *ps = parameters->values[1];
    const size_t index_mask = parameters->vary ? SIZE_MAX : 0;
    const int is_legacy = law->is_legacy;
    /* The variates to come that take at least one uniform. */
    size_t owed = 0;
    for (size_t i = 0; i < count; i++)
        owed += (size_t)takes_uniforms(is_legacy, ns[i & index_mask], ps[i & index_mask]);
    const double *next = block, *end = block;
    npext_btpe hats[HATS];
    size_t first_hat = 0, after_hats = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t place = i & index_mask;
        const double n = ns[place], p = ps[place];
        /* No chance makes the mean of the rarer outcome large with fewer tries than this. */
        if (n > 2 * LARGEST_FOR_INVERSION && place >= after_hats) {
            first_hat = place;
            after_hats = parameters->vary ? npext_at_most(place + HATS, count) : 1;
            form_hats(ns + place, ps + place, after_hats - place, hats);
        }
        if (!takes_uniforms(is_legacy, n, p)) {
            out[i] = 0;
            continue;
        }
        if (next == end) {
            const size_t size = owed ? npext_at_most(owed, SOURCE_BLOCK) : 1;
            npext_take_doubles(source, block, size);
            next = block, end = block + size;
        }
        owed -= owed > 0;
        if ((out[i] = try_one(hats + (place - first_hat) % HATS, n, p, &next, end)) < 0) {
            law->n = n, law->p = p, law->rarer = rarer_chance(p);
            queue.next = next, queue.end = end;
            out[i] = draw_exactly(&replay, law);
            next = queue.next;
        }
    }
}

static void fill_by_cdf(binomial *law, const npext_exact_count *exact, npext_source *source,
                        int64_t *out, size_t count) {
    double cdf[LONGEST_CDF];
    const size_t length = tabulate_cdf(law->n, law->rarer, cdf);
    npext_invert_cdf(exact, cdf, length, doubt_of_cdf(law->n), source, out, count);
}

NPEXT_NOINLINE static void fill_by_trials(binomial *law, const npext_exact_count *exact,
                                          npext_source *source, int64_t *out, size_t count) {
    npext_count_trials trials;
    npext_btpe_tabulate(hat_for(law, law->n, law->rarer), &trials);
    npext_try_counts(exact, &trials, source, out, count);
}

void npext_binomials(const npext_method_law *unused, npext_source *source,
                     const npext_parameters *parameters, void *out, size_t count) {
    (void)unused;
    const double n = parameters->values[0][0], p = parameters->values[1][0];
    binomial law;
    law.n = n, law.p = p, law.rarer = rarer_chance(p), law.is_legacy = source->spare != NULL;
    law.hat.n = 0; /* It has no hat yet. */
    memset(&law.cache, 0, sizeof law.cache);
    const npext_exact_count exact = {draw_exactly, &law, p > 0.5 ? (int64_t)n : 0,
                                     p > 0.5 ? -1 : 1};
    const int may_tabulate = !parameters->vary && count >= FEWEST_FOR_A_CDF &&
                             n <= MOST_TABULATED && takes_uniforms(law.is_legacy, n, p);
    if (may_tabulate && is_inverted(n, law.rarer)) fill_by_cdf(&law, &exact, source, out, count);
    else if (may_tabulate && npext_masses_pay(sqrt(n * p * (1 - p)), count))
        fill_by_trials(&law, &exact, source, out, count);
    else if (parameters->vary || n <= MOST_TABULATED || !is_inverted(n, law.rarer))
        fill_one_by_one(&law, parameters, source, out, count);
    else
        for (size_t i = 0; i < count; i++)
            ((int64_t *)out)[i] = draw_exactly(&source->bitgen, &law);
}
