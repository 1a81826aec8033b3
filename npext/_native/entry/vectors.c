/* A Generator's `dirichlet` and `multinomial`, which draw a row for one vector of parameters. */
#include <float.h>

#include "arguments.h"
#include "drawing.h"

#include "bulk/ziggurat.h"

typedef struct {
    const double *parameters;
    size_t length;
    int64_t trials; /* of a multinomial */
    char *out;
} rows_job;

typedef struct {
    int type_of_result;
    int (*accepts)(const double *parameters, size_t length);
    void (*run)(void *job, npext_source *source, size_t start, size_t count);
} vector_law;

static PyObject *draw_rows(npext_call *call, vector_law law, rows_job job, PyObject *given,
                           PyObject *size) {
    npext_shape shape;
    if (!npext_read_size(size, &shape)) return npext_decline(call, ODD_SIZE);
    if (shape.ndim < 0) shape.ndim = 0;
    const size_t rows = shape.count;
    const Py_ssize_t length = PyObject_Size(given);
    npext_array *vector = length > 0 ? npext_read_reals(given, 0, ARRAY_IN_C_ORDER) : NULL, *array;
    PyObject *result = NULL;
    if (!vector || vector->ndim != 1 || vector->lengths[0] != length) {
        npext_decline(call, "the parameters are not one plain vector");
    } else if (!law.accepts((double *)vector->data, (size_t)length)) {
        npext_decline(call, ODD_VALUE);
    } else if (!npext_add_dimension(&shape, length) ||
               !(array = npext_new_array(law.type_of_result, &shape))) {
        npext_decline(call, NO_MEMORY);
    } else {
        job.parameters = (double *)vector->data, job.length = (size_t)length, job.out = array->data;
        result =
            npext_result_of_work(call, (npext_work){law.run, &job, rows, job.length, 0}, array);
    }
    Py_XDECREF((PyObject *)vector);
    return result;
}

/* NumPy has another method for alphas that are all below 0.1. */
static int accepts_alphas(const double *alphas, size_t length) {
    int has_large = 0;
    for (size_t i = 0; i < length; i++) {
        if (!(alphas[i] >= 0 && alphas[i] <= DBL_MAX)) return 0;
        has_large |= alphas[i] >= 0.1;
    }
    return has_large;
}

static void run_dirichlet(void *any_job, npext_source *source, size_t start, size_t count) {
    const rows_job *job = any_job;
    double *out = (double *)job->out + start * job->length;
    npext_dirichlet_fill(source, job->parameters, job->length, out, count);
}

/* The arguments are alpha and size. */
PyObject *npext_handle_dirichlet(npext_call *call) {
    return draw_rows(call, (vector_law){TYPE_FLOAT64, accepts_alphas, run_dirichlet},
                     (rows_job){.trials = 0}, call->arguments[0], call->arguments[1]);
}

/* The last chance is whatever the others leave, and NumPy lets those exceed 1 by 1e-12. */
static int accepts_chances(const double *chances, size_t length) {
    double total = 0;
    for (size_t i = 0; i < length; i++) {
        if (!(chances[i] >= 0 && chances[i] <= 1)) return 0;
        total += i + 1 < length ? chances[i] : 0;
    }
    return total + (double)length * DBL_EPSILON < 1 + 1e-12;
}

static void run_multinomial(void *any_job, npext_source *source, size_t start, size_t count) {
    const rows_job *job = any_job;
    npext_binomial_cache cache = {{0}};
    for (size_t row = start; row < start + count; row++) {
        int64_t *out = (int64_t *)job->out + row * job->length;
        memset(out, 0, job->length * sizeof *out);
        npext_numpy.multinomial(&source->bitgen, job->trials, out, job->parameters,
                                (ptrdiff_t)job->length, &cache);
    }
}

/* The arguments are n, pvals and size. */
PyObject *npext_handle_multinomial(npext_call *call) {
    rows_job job = {.trials = 0};
    if (!npext_read_integer(call->arguments[0], &job.trials) || job.trials < 0)
        return npext_decline(call, "n is not one plain integer from 0 up");
    return draw_rows(call, (vector_law){TYPE_INT64, accepts_chances, run_multinomial}, job,
                     call->arguments[1], call->arguments[2]);
}
