/* The gamma variates of a RandomState, and the laws that are made of them. NumPy exports no
   function for them, and has frozen their streams. Every shape is positive. */
#include <string.h>

#include "kernels.h"

static double uniform(npext_source *source) { return npext_next_double(&source->bitgen); }

static double exponential(npext_source *source) { return -log(1 - uniform(source)); }

/* Rejection from a hat that is a power up to 1 - shape, and an exponential beyond. */
static double gamma_below_one(npext_source *source, double shape) {
    for (;;) {
        const double u = uniform(source), level = exponential(source);
        const int is_in_tail = u > 1 - shape;
        const double depth = is_in_tail ? -log((1 - u) / shape) : 0;
        const double base = is_in_tail ? npext_multiply_and_add(shape, depth, 1 - shape) : u;
        const double x = pow(base, 1 / shape);
        if (!(x > level + depth)) return x;
    }
}

/* Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables", with the paper's
   squeeze. */
static double gamma_above_one(npext_source *source, double shape) {
    const double d = shape - 1.0 / 3, slope = 1 / sqrt(9 * d);
    for (;;) {
        const double x = npext_legacy_normal(source), s = npext_multiply_and_add(slope, x, 1);
        if (s <= 0) continue;
        const double cube = s * s * s, u = uniform(source), square = x * x;
        if (u < 1 - 0.0331 * square * square || log(u) < 0.5 * x * x + d * (1 - cube + log(cube)))
            return d * cube;
    }
}

double npext_legacy_standard_gamma(npext_source *source, double shape) {
    return shape == 1  ? exponential(source)
           : shape < 1 ? gamma_below_one(source, shape)
                       : gamma_above_one(source, shape);
}

double npext_legacy_gamma(npext_source *source, double shape, double scale) {
    return scale * npext_legacy_standard_gamma(source, shape);
}

double npext_legacy_chisquare(npext_source *source, double freedom) {
    return npext_legacy_gamma(source, freedom / 2, 2);
}

double npext_legacy_student(npext_source *source, double freedom) {
    const double normal = npext_legacy_normal(source);
    return sqrt(freedom / 2) * normal / sqrt(npext_legacy_standard_gamma(source, freedom / 2));
}

/* Johnk's method: two powers of uniforms, given that their sum is at most 1. */
static double beta_up_to_one(npext_source *source, double a, double b) {
    for (;;) {
        const double u = uniform(source), v = uniform(source);
        const double x = pow(u, 1 / a), y = pow(v, 1 / b);
        if (x + y > 1) continue;
        if (x + y > 0) return x / (x + y);
        /* Both powers have underflowed, so their logarithms are compared. */
        const double log_x = log(u) / a, log_y = log(v) / b, top = log_x > log_y ? log_x : log_y;
        return exp(log_x - top - log(exp(log_x - top) + exp(log_y - top)));
    }
}

double npext_legacy_beta(npext_source *source, double a, double b) {
    if (a <= 1 && b <= 1) return beta_up_to_one(source, a, b);
    const double first = npext_legacy_standard_gamma(source, a);
    return first / (first + npext_legacy_standard_gamma(source, b));
}

/* Each variate takes at least one uniform, so a block is used up if as many variates are left. */
void npext_each_from_blocks(const npext_method_law *law, npext_source *source,
                            const npext_parameters *parameters, void *out, size_t count) {
    _Alignas(64) double block[SOURCE_BLOCK];
    npext_double_queue queue = {block, block, source};
    npext_source queued = {npext_replay_doubles(&queue), NULL, source->spare};
    /* Without a fill of its own, the generator is as fast as the queue. */
    const int gains = source->algorithm && source->algorithm->fill_doubles;
    /* A variate seldom takes more than eight uniforms, so a run seldom goes beyond its block. */
    enum { RUN = SOURCE_BLOCK / 8 };
    size_t done = 0;
    for (; gains && count - done >= SOURCE_BLOCK; done += RUN) {
        const size_t kept = (size_t)(queue.end - queue.next);
        memmove(block, queue.next, kept * sizeof *block);
        npext_take_doubles(source, block + kept, SOURCE_BLOCK - kept);
        queue.next = block, queue.end = block + SOURCE_BLOCK;
        const npext_parameters rest = npext_parameters_from(parameters, done);
        npext_draw_each(law, &queued, &rest, (double *)out + done, RUN);
    }
    const npext_parameters rest = npext_parameters_from(parameters, done);
    npext_draw_each(law, done ? &queued : source, &rest, (double *)out + done, count - done);
}
