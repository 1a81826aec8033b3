/* `choice`: indices are drawn, and then the items are taken from the population. */
#include <float.h>

#include "arguments.h"
#include "drawing.h"

#include "bulk/integers.h"
#include "bulk/shuffle.h"
#include "bulk/weighted.h"

/* Each way of drawing fills `out` with `count` indices below `population`. It returns 0 with an
   exception, or after declining. */
typedef struct {
    size_t population, count;
    int64_t *out;
    npext_weights weights;
    uint32_t *scratch;
    size_t slots; /* of the set in `scratch` */
    enum npext_rejection rejection;
} choice_job;

static void run_evenly(void *any_job, npext_source *source, size_t start, size_t count) {
    const choice_job *job = any_job;
    npext_integers_fill(source, (npext_range){0, job->population - 1, 8, 0}, job->out + start,
                        count);
}

static void run_weighted(void *any_job, npext_source *source, size_t start, size_t count) {
    const choice_job *job = any_job;
    npext_choose(source, &job->weights, job->out + start, count);
}

/* NumPy lets the weights' sum miss 1 by the root of their type's precision. */
static double tolerance_of_sum(PyObject *weights) {
    const int is_single = npext_is_plain_array(weights) &&
                          ((npext_array *)weights)->dtype == npext_dtypes[TYPE_FLOAT32];
    return 0.999 * sqrt(is_single ? FLT_EPSILON : DBL_EPSILON);
}

/* Returns whether NumPy surely takes these weights. */
static int add_up_weights(const double *weights, size_t length, double tolerance, double *sums) {
    double total = 0;
    int has_negative = 0;
    for (size_t i = 0; i < length; i++) {
        const double weight = weights[i];
        has_negative |= weight < 0;
        sums[i] = total += weight;
    }
    return !has_negative && fabs(total - 1) + (double)length * DBL_EPSILON <= tolerance;
}

static int choose_by_weight(npext_call *call, choice_job *job, PyObject *given) {
    const Py_ssize_t length = (Py_ssize_t)job->population;
    npext_array *array = length <= INT32_MAX && PyObject_Size(given) == length
                             ? npext_read_reals(given, 0, ARRAY_IN_C_ORDER)
                             : NULL;
    if (!array || array->ndim != 1 || array->lengths[0] != length) {
        Py_XDECREF((PyObject *)array);
        return npext_declined(call, ODD_PARAMETER);
    }
    const uint32_t slots = npext_slots_for_guide((uint32_t)length, job->count);
    double *sums = PyMem_Malloc((size_t)length * sizeof *sums + (slots + 1) * sizeof(uint32_t));
    int is_done = sums && add_up_weights((double *)array->data, job->population,
                                         tolerance_of_sum(given), sums);
    Py_DECREF((PyObject *)array);
    if (is_done) {
        job->weights = (npext_weights){sums, (uint32_t)length, (uint32_t *)(sums + length), slots};
        if (slots) npext_build_guide(&job->weights);
        is_done = npext_do_work(call, (npext_work){run_weighted, job, job->count, 1, 0});
    } else {
        npext_decline(call, sums ? ODD_VALUE : NO_MEMORY);
    }
    PyMem_Free(sums);
    return is_done;
}

static void run_on_population(void *any_job, npext_source *source, size_t start, size_t count) {
    const choice_job *job = any_job;
    const npext_items all = {(char *)job->scratch, sizeof(uint32_t), sizeof(uint32_t)};
    npext_shuffle(source, job->rejection, all, job->population - 1 - start, count);
}

/* A RandomState shuffles the whole population and takes its start. A Generator shuffles only the
   end that it takes. */
static int choose_by_shuffling(npext_call *call, choice_job *job) {
    const size_t population = job->population, count = job->count;
    const size_t steps = call->is_legacy ? population - 1 : npext_at_most(count, population - 1);
    if (!(job->scratch = PyMem_Malloc(population * sizeof(uint32_t))))
        return npext_declined(call, NO_MEMORY);
    for (size_t i = 0; i < population; i++) job->scratch[i] = (uint32_t)i;
    job->rejection = call->is_legacy ? NPEXT_BY_MASK : NPEXT_BY_PRODUCT;
    const int is_done = npext_do_work(call, (npext_work){run_on_population, job, steps, 1, 0});
    const uint32_t *taken = job->scratch + (call->is_legacy ? 0 : population - count);
    for (size_t i = 0; is_done && i < count; i++) job->out[i] = taken[i];
    PyMem_Free(job->scratch);
    return is_done;
}

/* The first `count` steps pick the sample, and any others shuffle it. */
static void run_on_sample(void *any_job, npext_source *source, size_t start, size_t count) {
    const choice_job *job = any_job;
    const size_t picks = start < job->count ? npext_at_most(job->count - start, count) : 0;
    if (picks)
        npext_sample_distinct(source, job->scratch, job->slots,
                              job->population - job->count + start, job->out + start, picks);
    if (picks == count) return;
    const npext_items sample = {(char *)job->out, sizeof(int64_t), sizeof(int64_t)};
    const size_t swapped = start + picks - job->count;
    npext_shuffle(source, NPEXT_BY_PRODUCT, sample, job->count - 1 - swapped, count - picks);
}

static int choose_by_set(npext_call *call, choice_job *job, int shuffles) {
    job->slots = npext_slots_for_set(job->count);
    if (!(job->scratch = PyMem_Calloc(job->slots, sizeof(uint32_t))))
        return npext_declined(call, NO_MEMORY);
    const size_t steps = shuffles ? 2 * job->count - 1 : job->count;
    const int is_done = npext_do_work(call, (npext_work){run_on_sample, job, steps, 1, 0});
    PyMem_Free(job->scratch);
    return is_done;
}

static int choose_distinct(npext_call *call, choice_job *job, int shuffles) {
    if (job->count > job->population || job->population > INT32_MAX)
        return npext_declined(call, ODD_VALUE);
    /* A Generator turns to the shuffle for more than this share of a large population. */
    const size_t large = 10000, one_in = shuffles ? 50 : 20;
    return call->is_legacy || (job->population > large && job->count > job->population / one_in)
               ? choose_by_shuffling(call, job)
               : choose_by_set(call, job, shuffles);
}

typedef struct {
    npext_shape shape;
    PyObject *weights;
    int replaces, shuffles;
} choice_options;

static int choose(npext_call *call, const choice_options *options, size_t population,
                  int64_t *out) {
    choice_job job = {.population = population, .count = options->shape.count, .out = out};
    if (options->weights != Py_None) return choose_by_weight(call, &job, options->weights);
    if (!options->replaces) return choose_distinct(call, &job, options->shuffles);
    return npext_do_work(call, (npext_work){run_evenly, &job, job.count, 1, 0});
}

/* Returns a Python int, or an array of int64. */
static PyObject *draw_indices(npext_call *call, const choice_options *options, size_t population) {
    if (options->shape.ndim < 0) {
        int64_t index;
        return choose(call, options, population, &index) ? PyLong_FromLongLong(index) : NULL;
    }
    npext_array *indices = npext_new_array(TYPE_INT64, &options->shape);
    if (!indices) return npext_decline(call, NO_MEMORY);
    if (choose(call, options, population, (int64_t *)indices->data)) return (PyObject *)indices;
    Py_DECREF((PyObject *)indices);
    return NULL;
}

static PyObject *draw_items(npext_call *call, const choice_options *options, npext_array *items) {
    int axis = 0;
    const int has_axis = call->is_legacy ? items->ndim == 1
                                         : npext_read_axis(call->arguments[4], items->ndim, &axis);
    if (!has_axis || !items->lengths[axis]) return npext_decline(call, ODD_PARAMETER);
    PyObject *indices = draw_indices(call, options, (size_t)items->lengths[axis]);
    if (!indices) return NULL;
    /* Indexing is faster than `take`. But it gives a view of a record, where a Generator copies. */
    const int indexes = options->shape.ndim < 0 && items->ndim == 1 &&
                        (call->is_legacy || items->dtype->kind != 'V');
    PyObject *result =
        indexes ? PyObject_GetItem((PyObject *)items, indices)
                : PyObject_CallMethodObjArgs((PyObject *)items, npext_names.take, indices,
                                             call->is_legacy ? NULL : call->arguments[4], NULL);
    Py_DECREF(indices);
    return result;
}

/* The arguments are a, size, replace, p and, for a Generator, axis and shuffle. */
PyObject *npext_handle_choice(npext_call *call) {
    PyObject *const *arguments = call->arguments;
    if (!npext_is_of_faithful_class(call->self)) return npext_decline(call, OF_A_SUBCLASS);
    choice_options options;
    options.weights = arguments[3], options.shuffles = 1;
    if (!npext_read_size(arguments[1], &options.shape) || !options.shape.ndim ||
        !options.shape.count)
        return npext_decline(call, ODD_SIZE);
    if (!npext_read_flag(arguments[2], &options.replaces) ||
        (!call->is_legacy && !npext_read_flag(arguments[5], &options.shuffles)))
        return npext_decline(call, ODD_OPTION);
    if (options.weights != Py_None && !options.replaces)
        return npext_decline(call, "weights without replacement have no fast path");

    if (npext_is_integer(arguments[0])) {
        int64_t population;
        if (!npext_read_integer(arguments[0], &population) || population <= 0 ||
            (call->is_legacy && population > LONG_MAX))
            return npext_decline(call, ODD_VALUE);
        PyObject *indices = draw_indices(call, &options, (size_t)population);
        return options.shape.ndim < 0 ? indices : npext_as_counts(call, indices);
    }
    npext_array *items = npext_read_items(arguments[0]);
    if (!items) return npext_decline(call, ODD_PARAMETER);
    PyObject *result = draw_items(call, &options, items);
    Py_DECREF((PyObject *)items);
    return result;
}
