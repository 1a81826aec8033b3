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
enum { LANES = 32 };
/* No mean below LEAST_FOR_REJECTION looks further ahead than this. */
enum { LONGEST_REACH = 24 };

/* Writes the count that would start at each of LANES places, or `reach` if it is no less. */
NPEXT_INLINE void count_from_each_place(const double *uniforms, double limit, int reach,
                                        int64_t *counts) {
    double products[LANES];
    int64_t above[LANES];
    for (int lane = 0; lane < LANES; lane++) products[lane] = 1, above[lane] = 0;
    NPEXT_NO_UNROLLING
    for (int step = 0; step < reach; step++)
        for (int lane = 0; lane < LANES; lane++) {
            products[lane] *= uniforms[step + lane];
            above[lane] += products[lane] > limit;
        }
    for (int lane = 0; lane < LANES; lane++) counts[lane] = above[lane];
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
    while (count - done >= LANES / 2) {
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

/* Sets a trial's position, and returns its level. */
NPEXT_INLINE double propose_one(hat h, double first, double v, double *position) {
    const double u = first - 0.5, inside = 0.5 - fabs(u), square = inside * inside;
    *position = (2 * h.a / inside + h.b) * u + h.mean + 0.43;
    double level = v * h.inverse_alpha * square / (h.a + h.b * square);
    level = (*position < -1e-9) | ((inside < 0.013) & (v > inside)) ? SURELY_REJECTED : level;
    return (inside >= 0.07) & (v <= h.v_r) ? SURELY_ACCEPTED : level;
}

static void propose(const void *constants, const double *uniforms, size_t trials,
                    double *positions, double *levels) {
    const hat h = *(const hat *)constants;
    for (size_t i = 0; i < trials; i++)
        levels[i] = propose_one(h, uniforms[2 * i], uniforms[2 * i + 1], positions + i);
}

static int64_t draw_exactly(npext_bitgen *bitgen, void *constants) {
    return npext_numpy.poisson(bitgen, ((hat *)constants)->mean);
}

/* Stirling's series is good to 1e-10 from this count on. */
enum { LEAST_FOR_STIRLING = 10 };

/* Returns the log of the mass at k, less log(level). */
NPEXT_INLINE double log_mass_over(double level, double mean, double k) {
    if (k < LEAST_FOR_STIRLING) {
        double ratio = 1 / level;
        for (int i = 1; i <= (int)k; i++) ratio *= mean / i;
        return log(ratio) - mean;
    }
    const double inverse = 1 / k, square = inverse * inverse, two_pi = 6.283185307179586;
    const double series = inverse * (1.0 / 12 - square * (1.0 / 360 - square * (1.0 / 1260)));
    return k - mean + k * log(mean * inverse) - series - log(two_pi * k * level * level) / 2;
}

/* How far NumPy's log of a mass, or ours, may be off. Its terms are as large as mean * log(mean). */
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
    double position;
    const double level = propose_one(h, uniforms[0], uniforms[1], &position);
    if (level == SURELY_REJECTED) return 0;
    if (!(position > 0 && position < 2 * LARGEST_MEAN && level != 0)) return -1;
    const double k = (double)(*count = (int64_t)position);
    if (!(fabs(position - k - 0.5) < 0.5 - (h.mean + k) * 1e-14)) return -1;
    if (level == SURELY_ACCEPTED) return 1;
    const double excess = log_mass_over(level, h.mean, k);
    return fabs(excess) > doubt_of_log_mass(h.mean + k) ? excess > 0 : -1;
}

/* In these two, `later` uniforms are sure to be used after this variate's. */
NPEXT_INLINE int64_t one_by_rejection(double mean, npext_double_queue *queue, double *block,
                                      size_t later) {
    const hat h = hat_of(mean);
    for (int64_t count = 0;;) {
        if (queue->end - queue->next < 2) npext_refill_doubles(queue, block, 2, later);
        const int verdict = mean <= LARGEST_MEAN ? judge_trial(h, queue->next, &count) : -1;
        if (verdict < 0) {
            npext_bitgen replay = npext_replay_doubles(queue);
            return npext_numpy.poisson(&replay, mean);
        }
        queue->next += 2;
        if (verdict) return count;
    }
}

NPEXT_INLINE int64_t one_by_products(double mean, npext_double_queue *queue, double *block,
                                     size_t later) {
    const double limit = exp(-mean);
    double product = 1;
    for (int64_t count = 0;; npext_refill_doubles(queue, block, 1, later)) {
        for (const double *next = queue->next, *end = queue->end; next < end; count++)
            if (!((product *= *next++) > limit)) {
                queue->next = next;
                return count;
            }
        queue->next = queue->end;
    }
}

static void fill_one_by_one(const npext_parameters *means, npext_source *source, int64_t *out,
                            size_t count) {
    _Alignas(64) double block[SOURCE_BLOCK];
    npext_double_queue queue = {block, block, source};
    /* A mean of 0 takes no uniform, and any other at least one. */
    size_t later = 0;
    for (size_t i = 0; i < count; i++) later += npext_parameter(means, 0, i) > 0;
    for (size_t i = 0; i < count; i++) {
        const double mean = npext_parameter(means, 0, i);
        later -= mean > 0 && later;
        out[i] = mean >= LEAST_FOR_REJECTION ? one_by_rejection(mean, &queue, block, later)
                 : mean > 0                  ? one_by_products(mean, &queue, block, later)
                                             : 0;
    }
}

NPEXT_KERNEL(npext_poissons) {
    const double mean = parameters->values[0][0];
    if (parameters->vary) fill_one_by_one(parameters, source, out, count);
    else if (!(mean > 0 && mean <= LARGEST_MEAN)) npext_draw_each(law, source, parameters, out, count);
    else if (mean < LEAST_FOR_REJECTION) fill_by_products(mean, source, out, count);
    else if (npext_masses_pay(sqrt(mean), count)) fill_by_table(mean, source, out, count);
    else fill_one_by_one(parameters, source, out, count);
}
