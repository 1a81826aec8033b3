/* NumPy's Poisson variates. */
#include "counts.h"
#include "define_kernel.h"

/* Below this mean, NumPy counts the uniforms whose running product stays above exp(-mean). From
   here on it follows Hormann, "The Transformed Rejection Method for Generating Poisson Random
   Variables". */
#define LEAST_FOR_REJECTION 10
/* Beyond this mean, rounding leaves too many of those trials in doubt. */
#define LARGEST_MEAN 1e9

/* Products are formed for this many starting places at once. */
enum { LANES = 16 };
/* Without AVX2, that costs more than the branch that it saves from about this mean on. */
#define LARGEST_FOR_LANES (NPEXT_IN_AVX2 ? LEAST_FOR_REJECTION : 2)
/* No mean below LEAST_FOR_REJECTION looks further ahead than this. */
enum { LONGEST_REACH = 24 };

/* Writes the count that would start at each of LANES places, or `reach` if it is no less. */
NPEXT_INLINE void count_from_each_place(const double *uniforms, double limit, int reach,
                                        int64_t *counts) {
#if NPEXT_IN_AVX2
    enum { VECTORS = LANES / 4 };
    const __m256d limits = _mm256_set1_pd(limit);
    __m256d products[VECTORS];
    __m256i above[VECTORS];
    for (int i = 0; i < VECTORS; i++)
        products[i] = _mm256_set1_pd(1), above[i] = _mm256_setzero_si256();
    for (int step = 0; step < reach; step++)
        for (int i = 0; i < VECTORS; i++) {
            products[i] = _mm256_mul_pd(products[i], _mm256_loadu_pd(uniforms + step + 4 * i));
            const __m256d minus_one_if_above = _mm256_cmp_pd(products[i], limits, _CMP_GT_OQ);
            above[i] = _mm256_sub_epi64(above[i], _mm256_castpd_si256(minus_one_if_above));
        }
    for (int i = 0; i < VECTORS; i++) _mm256_storeu_si256((__m256i *)counts + i, above[i]);
#else
    double products[LANES], above[LANES];
    for (int lane = 0; lane < LANES; lane++) products[lane] = 1, above[lane] = 0;
    for (int step = 0; step < reach; step++) {
        NPEXT_NO_UNROLLING
        for (int lane = 0; lane < LANES; lane++) {
            products[lane] *= uniforms[step + lane];
            above[lane] += products[lane] > limit ? 1.0 : 0.0;
        }
    }
    for (int lane = 0; lane < LANES; lane++) counts[lane] = (int64_t)above[lane];
#endif
}

/* The count at every place is found in vector lanes, and then a walk hops from each to the next. */
static void fill_by_products(double mean, npext_source *source, int64_t *out, size_t count) {
    _Alignas(64) double uniforms[SOURCE_BLOCK + LANES + LONGEST_REACH];
    _Alignas(64) int64_t counts[SOURCE_BLOCK];
    const double limit = exp(-mean);
    const int reach = (int)(mean + 2.5 * sqrt(mean)) + 3;
    npext_double_queue queue = {uniforms, uniforms, source};
    npext_bitgen replay = npext_replay_doubles(&queue);
    size_t done = 0;
    while (count - done >= LANES) {
        const size_t size = npext_at_most(count - done, SOURCE_BLOCK);
        npext_take_doubles(source, uniforms, size);
        /* Ones keep a product that runs past the end from ever stopping. */
        for (size_t i = 0; i < LANES + LONGEST_REACH; i++) uniforms[size + i] = 1;
        for (size_t i = 0; i < size; i += LANES)
            count_from_each_place(uniforms + i, limit, reach, counts + i);
        for (size_t place = 0; place < size;) {
            if (counts[place] < reach) {
                out[done++] = counts[place];
                place += (size_t)counts[place] + 1;
            } else {
                queue.next = uniforms + place, queue.end = uniforms + size;
                out[done++] = npext_numpy.poisson(&replay, mean);
                place = (size_t)(queue.next - uniforms);
            }
        }
    }
    for (; done < count; done++) out[done] = npext_numpy.poisson(&source->bitgen, mean);
}

/* The constants of the paper's algorithm PTRS, under its names. */
typedef struct {
    double mean, a, b, inverse_alpha, v_r;
} hat;

NPEXT_INLINE hat hat_of(double mean) {
    const double b = 0.931 + 2.53 * sqrt(mean);
    return (hat){mean, -0.059 + 0.02483 * b, b, 1.1239 + 1.1328 / (b - 3.4),
                 0.9277 - 3.6224 / (b - 2)};
}

typedef struct {
    double position, level;
    int is_squeezed_in, is_squeezed_out; /* whether the paper's quick tests settle it */
} trial;

NPEXT_INLINE trial trial_of(hat h, const double *uniforms) {
    const double u = uniforms[0] - 0.5, v = uniforms[1];
    const double inside = 0.5 - fabs(u), square = inside * inside;
    const double position = (2 * h.a / inside + h.b) * u + h.mean + 0.43;
    return (trial){position, v * h.inverse_alpha * square / (h.a + h.b * square),
                   (inside >= 0.07) & (v <= h.v_r),
                   (position < -1e-9) | ((inside < 0.013) & (v > inside))};
}

static void propose(const void *constants, const double *uniforms, size_t trials,
                    double *positions, double *levels) {
    const hat h = *(const hat *)constants;
    for (size_t i = 0; i < trials; i++) {
        const trial t = trial_of(h, uniforms + 2 * i);
        const double level = t.is_squeezed_out ? SURELY_REJECTED : t.level;
        positions[i] = t.position;
        levels[i] = t.is_squeezed_in ? SURELY_ACCEPTED : level;
    }
}

static int64_t draw_exactly(npext_bitgen *bitgen, void *constants) {
    return npext_numpy.poisson(bitgen, ((hat *)constants)->mean);
}

/* Stirling's series is good to 1e-10 from this count on. */
enum { LEAST_FOR_STIRLING = 10 };

/* Returns the log of the mass at k, less log(level). */
NPEXT_INLINE double log_mass_over(double level, double mean, double k) {
    static const double factorials[LEAST_FOR_STIRLING] = {1,   1,   2,    6,     24,
                                                          120, 720, 5040, 40320, 362880};
    if (k < LEAST_FOR_STIRLING) return k * log(mean) - mean - log(level * factorials[(int)k]);
    const double inverse = 1 / k, square = inverse * inverse, two_pi = 6.283185307179586;
    const double series = inverse * (1.0 / 12 - square * (1.0 / 360 - square * (1.0 / 1260)));
    return k - mean + k * log(mean * inverse) - series - log(two_pi * k * level * level) / 2;
}

/* How far NumPy's log of a mass, or ours, may be off. Its terms grow with the mean. */
NPEXT_INLINE double doubt_of_log_mass(double mean) { return 1e-9 + mean * 1e-13; }

static void fill_by_table(double mean, npext_source *source, int64_t *out, size_t count) {
    const double reach = npext_reach_of_masses(sqrt(mean));
    npext_count_trials trials;
    trials.propose = propose;
    trials.first = (int32_t)fmax(mean - reach, 0) - 1;
    trials.length = (int32_t)(mean + reach) - trials.first + 1;
    const double margin = doubt_of_log_mass(mean);
    double mass = exp(log_mass_over(1, mean, trials.first + 1));
    for (int32_t entry = 1; entry < trials.length - 1; entry++) {
        trials.masses[entry].at_least = mass * (1 - margin);
        trials.masses[entry].at_most = mass * (1 + margin);
        mass *= mean / (trials.first + entry + 1);
    }
    hat constants = hat_of(mean);
    npext_try_counts(&(npext_exact_count){draw_exactly, &constants, 0, 1}, &trials, source, out,
                     count);
}

/* Sets the count of a trial. Returns 1 or 0 if it surely stands or falls, and -1 in doubt. */
NPEXT_INLINE int judge_trial(hat h, const double *uniforms, int64_t *count) {
    const trial t = trial_of(h, uniforms);
    if (!t.is_squeezed_in && t.is_squeezed_out) return 0;
    if (!(t.position > 0 && t.position < 2 * LARGEST_MEAN && h.mean <= LARGEST_MEAN)) return -1;
    const double k = (double)(*count = (int64_t)t.position);
    if (!(fabs(t.position - k - 0.5) < 0.5 - (h.mean + k) * POSITION_DOUBT)) return -1;
    if (t.is_squeezed_in) return 1;
    const double excess = log_mass_over(t.level, h.mean, k);
    return fabs(excess) > doubt_of_log_mass(h.mean + k) ? excess > 0 : -1;
}

/* Each of these two moves `next` past the uniforms that it has settled. It returns the count, or -1
   if it is in doubt or has run out. */
NPEXT_INLINE int64_t one_by_rejection(hat h, const double **next, const double *end) {
    for (int64_t count = -1; end - *next >= 2;) {
        const int verdict = judge_trial(h, *next, &count);
        if (verdict < 0) break;
        *next += 2;
        if (verdict) return count;
    }
    return -1;
}

/* The share by which rough_limit may be off. */
#define LIMIT_DOUBT 1e-7

NPEXT_INLINE int64_t one_by_products(double limit, const double **next, const double *end) {
    const double surely_above = limit * (1 + LIMIT_DOUBT);
    const double *last = *next;
    double product = 1;
    while (last < end && (product *= *last) > surely_above) last++;
    if (last == end || !(product < limit * (1 - LIMIT_DOUBT))) return -1;
    const int64_t count = last - *next;
    *next = last + 1;
    return count;
}

/* Returns about exp(-mean) for a mean below LEAST_FOR_REJECTION, in a way that vectorises: the
   series of its 128th root, squared seven times. */
NPEXT_INLINE double rough_limit(double mean) {
    const double x = (mean < LEAST_FOR_REJECTION ? mean : 0) * (-1.0 / 128);
    const double rest = 1.0 / 6 + x * (1.0 / 24 + x * (1.0 / 120 + x * (1.0 / 720)));
    double root = 1 + x * (1 + x * (0.5 + x * rest));
    for (int i = 0; i < 7; i++) root *= root;
    return root;
}

/* The constants of a run of means. They are formed in vector lanes, ahead of the draws, since a
   mispredicted branch would otherwise leave each draw waiting for its own. */
enum { RUN = 256 };
typedef struct {
    double mean[RUN], a[RUN], b[RUN], inverse_alpha[RUN], v_r[RUN], limit[RUN];
} run_of_means;

static void complete_run(run_of_means *run, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const hat h = hat_of(run->mean[i]);
        run->a[i] = h.a, run->b[i] = h.b, run->inverse_alpha[i] = h.inverse_alpha;
        run->v_r[i] = h.v_r, run->limit[i] = rough_limit(h.mean);
    }
}

static void fill_one_by_one(const npext_parameters *means, npext_source *source, int64_t *out,
                            size_t count) {
    _Alignas(64) double block[SOURCE_BLOCK];
    npext_double_queue queue = {block, block, source};
    npext_bitgen replay = npext_replay_doubles(&queue);
    /* A mean of 0 takes no uniform, and any other at least one. */
    size_t owed = means->vary ? 0 : count;
    for (size_t i = 0; means->vary && i < count; i++) owed += means->values[0][i] > 0;
    const double *next = block, *end = block;
    run_of_means run;
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, RUN);
        if (means->vary || !done) {
            for (size_t i = 0; i < size; i++) run.mean[i] = npext_parameter(means, 0, done + i);
            complete_run(&run, size);
        }
        for (size_t i = 0; i < size; i++) {
            const hat h = {run.mean[i], run.a[i], run.b[i], run.inverse_alpha[i], run.v_r[i]};
            if (!(h.mean > 0)) {
                out[done + i] = 0;
                continue;
            }
            if (next == end && owed >= FEWEST_IN_BULK) {
                npext_take_doubles(source, block, npext_at_most(owed, SOURCE_BLOCK));
                next = block, end = block + npext_at_most(owed, SOURCE_BLOCK);
            }
            owed -= owed > 0;
            int64_t drawn = h.mean >= LEAST_FOR_REJECTION
                                ? one_by_rejection(h, &next, end)
                                : one_by_products(run.limit[i], &next, end);
            if (drawn < 0) {
                queue.next = next, queue.end = end;
                drawn = npext_numpy.poisson(&replay, h.mean);
                next = queue.next;
            }
            out[done + i] = drawn;
        }
    }
}

NPEXT_KERNEL(npext_poissons) {
    const double mean = parameters->values[0][0];
    if (parameters->vary) fill_one_by_one(parameters, source, out, count);
    else if (!(mean > 0 && mean <= LARGEST_MEAN))
        npext_draw_each(law, source, parameters, out, count);
    else if (mean < LARGEST_FOR_LANES) fill_by_products(mean, source, out, count);
    else if (mean >= LEAST_FOR_REJECTION && npext_masses_pay(sqrt(mean), count))
        fill_by_table(mean, source, out, count);
    else fill_one_by_one(parameters, source, out, count);
}
