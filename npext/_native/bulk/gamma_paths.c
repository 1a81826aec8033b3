/* Laws that are made of gamma variates whose shape changes from one to the next. */
#include "define_kernel.h"
#include "layers.h"
#include "ziggurat.h"

/* In place of a shape, this asks for a standard normal variate. */
#define NORMAL (-1.0)

enum { PLAN_LENGTH = SOURCE_BLOCK };

/* The shapes of a run of variates, and the constants of each. */
typedef struct {
    double shapes[PLAN_LENGTH];
    double d[PLAN_LENGTH], slope[PLAN_LENGTH], steepness[PLAN_LENGTH], ceiling[PLAN_LENGTH];
    /* How many words the variates before each one take at the least. */
    uint32_t words_before[PLAN_LENGTH + 1];
} plan;

static void complete_plan(plan *run, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const double shape = run->shapes[i];
        const gamma_constants gamma = gamma_constants_of(shape > 1 ? shape : 1);
        run->d[i] = gamma.d, run->slope[i] = gamma.slope, run->steepness[i] = gamma.steepness;
        run->ceiling[i] = gamma.ceiling;
        run->words_before[i + 1] = 2 - (fabs(shape) == 1) - 2 * (shape == 0);
    }
    uint32_t words = run->words_before[0] = 0;
    for (size_t i = 1; i <= count; i++) run->words_before[i] = words += run->words_before[i];
}

/* Draws variates from `i` on while the queue's words surely decide them. Returns the next index. */
NPEXT_INLINE size_t decided_run(const plan *run, int fuses, npext_word_queue *queue, double *out,
                                size_t i, size_t count) {
    const uint64_t *next = queue->next, *last = queue->end - 1;
    for (; i < count && next < last; i++) {
        const double shape = run->shapes[i];
        if (shape > 1) {
            const gamma_constants gamma = {run->d[i], run->slope[i], run->steepness[i],
                                           run->ceiling[i]};
            if (!pair_decides_gamma(gamma, fuses, next, out + i)) break;
            next += 2;
        } else if (shape == 1 ? word_decides(0, *next, out + i)
                              : shape == NORMAL && word_decides(1, *next, out + i)) {
            next++;
        } else {
            break;
        }
    }
    queue->next = next;
    return i;
}

static void draw_plan(const plan *run, npext_source *source, double *out, size_t count) {
    _Alignas(64) uint64_t words[2 * PLAN_LENGTH + 1];
    /* The queue starts one word in, so that the place before its end always exists. */
    npext_word_queue queue = {words + 1, words + 1, source};
    npext_bitgen replay = npext_replay_words(&queue);
    for (size_t i = 0; i < count; i++) {
        if (queue.next == queue.end) {
            const size_t size = run->words_before[count] - run->words_before[i];
            npext_take_words(source, words + 1, size);
            queue.next = words + 1, queue.end = words + 1 + size;
        }
        i = npext_numpy.fuses ? decided_run(run, 1, &queue, out, i, count)
                              : decided_run(run, 0, &queue, out, i, count);
        if (i == count) break;
        out[i] = run->shapes[i] == NORMAL ? npext_numpy.standard_normal(&replay)
                                          : npext_numpy.standard_gamma(&replay, run->shapes[i]);
    }
}

/* How a law's variate is made from one or two of a plan. */
typedef enum { GAMMA, CHISQUARE, BETA, STUDENT, FISHER, CAUCHY } recipe;

NPEXT_INLINE size_t ingredients_of(recipe kind) {
    return kind == GAMMA || kind == CHISQUARE ? 1 : 2;
}

NPEXT_INLINE void write_shapes(recipe kind, const double *a, const double *b, double *shapes,
                               size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (kind == GAMMA) shapes[i] = a[i];
        if (kind == CHISQUARE) shapes[i] = a[i] / 2;
        if (kind == BETA) shapes[2 * i] = a[i], shapes[2 * i + 1] = b[i];
        if (kind == STUDENT) shapes[2 * i] = NORMAL, shapes[2 * i + 1] = a[i] / 2;
        if (kind == FISHER) shapes[2 * i] = a[i] / 2, shapes[2 * i + 1] = b[i] / 2;
        if (kind == CAUCHY) shapes[2 * i] = shapes[2 * i + 1] = NORMAL;
    }
}

NPEXT_INLINE void combine(recipe kind, const double *a, const double *b, const double *x,
                          double *out, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (kind == GAMMA) out[i] = b[i] * x[i];
        if (kind == CHISQUARE) out[i] = 2 * x[i];
        if (kind == BETA) out[i] = x[2 * i] / (x[2 * i] + x[2 * i + 1]);
        if (kind == STUDENT) out[i] = sqrt(a[i] / 2) * x[2 * i] / sqrt(x[2 * i + 1]);
        if (kind == FISHER) out[i] = 2 * x[2 * i] * b[i] / (2 * x[2 * i + 1] * a[i]);
        if (kind == CAUCHY) out[i] = x[2 * i] / x[2 * i + 1];
    }
}

/* NumPy has another method for a beta whose shapes are both at most 1. And below a shape of 1 its
   time goes to a power, which a plan would need as well. */
NPEXT_INLINE int plan_serves(recipe kind, const double *shapes, size_t count) {
    size_t small = 0, small_pairs = 0;
    for (size_t i = 0; i < count; i++) small += fabs(shapes[i]) < 1;
    for (size_t i = 0; kind == BETA && i < count / 2; i++)
        small_pairs += (shapes[2 * i] <= 1) & (shapes[2 * i + 1] <= 1);
    return !small_pairs && 4 * small <= 3 * count;
}

NPEXT_INLINE void draw_recipe(recipe kind, const npext_method_law *law, npext_source *source,
                              const npext_parameters *parameters, double *out, size_t count) {
    const size_t ingredients = ingredients_of(kind);
    const size_t longest = npext_at_most(count, PLAN_LENGTH / ingredients);
    /* A parameter that does not vary is repeated here, and one that the law lacks is 1. */
    double repeated[2][PLAN_LENGTH], variates[PLAN_LENGTH];
    for (int which = 0; which < 2; which++) {
        const double value = which < law->parameter_count ? parameters->values[which][0] : 1;
        for (size_t i = 0; i < longest; i++) repeated[which][i] = value;
    }
    plan run;
    int has_plan = 0;
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, longest);
        const npext_parameters rest = npext_parameters_from(parameters, done);
        const double *a = rest.vary ? rest.values[0] : repeated[0];
        const double *b = rest.vary && law->parameter_count > 1 ? rest.values[1] : repeated[1];
        if (rest.vary || !done) {
            write_shapes(kind, a, b, run.shapes, size);
            has_plan = plan_serves(kind, run.shapes, ingredients * size);
            if (has_plan) complete_plan(&run, ingredients * size);
        }
        if (has_plan) {
            draw_plan(&run, source, variates, ingredients * size);
            combine(kind, a, b, variates, out + done, size);
        } else {
            npext_draw_each(law, source, &rest, out + done, size);
        }
    }
}

/* Draws with one shape, and returns 0 if that shape has no faster way than a plan. */
static int draw_one_shape(double shape, const double *scale, npext_source *source, double *out,
                          size_t count) {
    const npext_rescaling rescaling = {NULL, scale, 0, 0};
    if (!(shape >= 1 && shape <= LARGEST_GAMMA_SHAPE)) return 0;
    if (shape == 1) npext_ziggurat_fill(0, source, &rescaling, out, count);
    else npext_gamma_fill(shape, source, &rescaling, out, count);
    return 1;
}

NPEXT_KERNEL(npext_gammas) {
    const double *shape = parameters->values[0];
    const double *scale = law->parameter_count > 1 ? parameters->values[1] : NULL;
    if (parameters->vary || !draw_one_shape(*shape, scale, source, out, count))
        draw_recipe(GAMMA, law, source, parameters, out, count);
}

NPEXT_KERNEL(npext_chisquares) {
    const double two = 2;
    if (parameters->vary || !draw_one_shape(parameters->values[0][0] / 2, &two, source, out, count))
        draw_recipe(CHISQUARE, law, source, parameters, out, count);
}

NPEXT_KERNEL(npext_betas) { draw_recipe(BETA, law, source, parameters, out, count); }
NPEXT_KERNEL(npext_students) { draw_recipe(STUDENT, law, source, parameters, out, count); }
NPEXT_KERNEL(npext_fishers) { draw_recipe(FISHER, law, source, parameters, out, count); }
NPEXT_KERNEL(npext_cauchys) { draw_recipe(CAUCHY, law, source, parameters, out, count); }

/* Draws a gamma variate for each entry of `rows` rows that all have these shapes. */
static void draw_rows(npext_source *source, const double *shapes, size_t length, double *out,
                      size_t rows) {
    const size_t count = rows * length;
    /* Where whole rows fit in a plan, one plan serves every run. */
    const int repeats = length <= PLAN_LENGTH;
    const size_t longest = repeats ? PLAN_LENGTH - PLAN_LENGTH % length : PLAN_LENGTH;
    plan run;
    int has_plan = 0;
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, longest);
        if (!repeats || !done) {
            for (size_t i = 0, column = done % length; i < size; i++) {
                run.shapes[i] = shapes[column];
                column = column + 1 < length ? column + 1 : 0;
            }
            has_plan = source->algorithm && plan_serves(GAMMA, run.shapes, size);
            if (has_plan) complete_plan(&run, size);
        }
        if (has_plan) draw_plan(&run, source, out + done, size);
        else
            for (size_t i = 0; i < size; i++)
                out[done + i] = npext_numpy.standard_gamma(&source->bitgen, run.shapes[i]);
    }
}

NPEXT_ON_EACH_PATH(npext_dirichlet_fill,
                   (npext_source *source, const double *alphas, size_t length, double *out,
                    size_t rows),
                   (source, alphas, length, out, rows)) {
    draw_rows(source, alphas, length, out, rows);
    for (double *row = out; row < out + rows * length; row += length) {
        double total = 0;
        for (size_t i = 0; i < length; i++) total += row[i];
        const double inverse = 1 / total;
        NPEXT_NO_UNROLLING
        for (size_t i = 0; i < length; i++) row[i] *= inverse;
    }
}
