/* The methods that draw one variate for each set of parameters. */
#include "arguments.h"
#include "broadcast.h"
#include "drawing.h"

#include "vector/compiler.h"

/* Parameters that are not in order in memory are copied this many at a time. */
enum { COPIED_AT_ONCE = 1024 };

typedef struct {
    const npext_method_law *law;
    npext_operand operands[NPEXT_MOST_PARAMETERS];
    npext_parameters fixed; /* the operands' single values; `vary` says whether any has an array */
    npext_shape shape;
    char *out;
    double (*room)[COPIED_AT_ONCE]; /* for each parameter, if they vary */
    size_t longest;                 /* variates whose parameters can be had at once */
} law_job;

static int type_of_result(const npext_method_law *law) {
    return law->result == NPEXT_DOUBLES  ? TYPE_FLOAT64
           : law->result == NPEXT_FLOATS ? TYPE_FLOAT32
                                         : TYPE_INT64;
}

static void *place_of(const law_job *job, size_t index) {
    return job->out + index * (job->law->result == NPEXT_FLOATS ? sizeof(float) : sizeof(double));
}

static npext_parameters varying_parameters(const law_job *job, size_t start, size_t count,
                                           int skips_free_ones) {
    npext_parameters parameters = {{NULL}, 1};
    for (int i = 0; i < job->law->parameter_count; i++) {
        const npext_operand *operand = &job->operands[i];
        if (!operand->array) parameters.values[i] = job->room[i];
        else if (!(skips_free_ones && job->law->domains[i].is_free))
            parameters.values[i] =
                npext_operand_values(operand, &job->shape, start, count, job->room[i]);
    }
    return parameters;
}

static void run_fixed(void *any_job, npext_source *source, size_t start, size_t count) {
    const law_job *job = any_job;
    npext_draw_law(job->law, source, &job->fixed, place_of(job, start), count);
}

static void run_varying(void *any_job, npext_source *source, size_t start, size_t count) {
    const law_job *job = any_job;
    for (size_t end = start + count, size; start < end; start += size) {
        size = npext_at_most(end - start, job->longest);
        const npext_parameters parameters = varying_parameters(job, start, size, 0);
        npext_draw_law(job->law, source, &parameters, place_of(job, start), size);
    }
}

static int accepts_varying(const law_job *job) {
    for (size_t start = 0, size; start < job->shape.count; start += size) {
        size = npext_at_most(job->shape.count - start, job->longest);
        const npext_parameters parameters =
            varying_parameters(job, start, size, !job->law->accepts);
        if (!npext_law_accepts(job->law, &parameters, size)) return 0;
    }
    return 1;
}

static inline int accepts_all(const law_job *job) {
    return job->fixed.vary ? accepts_varying(job) : npext_law_accepts_one(job->law, &job->fixed);
}

static npext_work work_of(law_job *job) {
    return (npext_work){job->fixed.vary ? run_varying : run_fixed, job, job->shape.count, 1, 0};
}

static PyObject *draw_one(npext_call *call, law_job *job) {
    union {
        double real;
        float single;
        int64_t count;
    } value;
    job->out = (char *)&value;
    if (!accepts_all(job)) return npext_decline(call, ODD_VALUE);
    if (!npext_do_work(call, work_of(job))) return NULL;
    if (job->law->result == NPEXT_COUNTS) return PyLong_FromLongLong(value.count);
    return PyFloat_FromDouble(job->law->result == NPEXT_FLOATS ? value.single : value.real);
}

/* The parameters are checked once there is memory for the result, as NumPy's `loc` is never read
   before then. */
static PyObject *draw_array(npext_call *call, law_job *job, npext_array *array) {
    if (!array) return npext_decline(call, NO_MEMORY);
    if (!accepts_all(job)) {
        Py_DECREF((PyObject *)array);
        return npext_decline(call, ODD_VALUE);
    }
    job->out = array->data;
    PyObject *result = npext_result_of_work(call, work_of(job), array);
    return job->law->result == NPEXT_COUNTS ? npext_as_counts(call, result) : result;
}

static PyObject *draw_into(npext_call *call, law_job *job, PyObject *out) {
    const npext_array *array = (npext_array *)out;
    const int demands = ARRAY_ALIGNED | ARRAY_WRITABLE;
    /* NumPy fills a Fortran array in the order of its memory, unless the law has parameters. */
    const int orders = ARRAY_IN_C_ORDER | (job->law->parameter_count ? 0 : ARRAY_IN_FORTRAN_ORDER);
    npext_shape shape = {.ndim = 0, .count = 1};
    int fits = npext_is_plain_array(out) &&
               array->dtype == npext_dtypes[type_of_result(job->law)] &&
               (array->flags & demands) == demands && array->flags & orders &&
               npext_widen_shape(&shape, array);
    if (fits && job->shape.ndim >= 0)
        fits = job->shape.ndim == shape.ndim &&
               !memcmp(job->shape.lengths, shape.lengths, (size_t)shape.ndim * sizeof(Py_ssize_t));
    if (!fits) return npext_decline(call, "out is not a plain array of the right type and shape");
    job->shape = shape;
    return draw_array(call, job, (npext_array *)Py_NewRef(out));
}

/* Out of line, so that the other calls do not pay for its large frame. */
NPEXT_NOINLINE static PyObject *draw_varying(npext_call *call, law_job *job) {
    const int count = job->law->parameter_count;
    int agree = 1;
    if (job->shape.ndim < 0) {
        job->shape.ndim = 0;
        for (int i = 0; i < count; i++)
            if (job->operands[i].array)
                agree = agree && npext_widen_shape(&job->shape, job->operands[i].array);
    }
    double room[NPEXT_MOST_PARAMETERS][COPIED_AT_ONCE];
    job->room = room;
    job->longest = SIZE_MAX;
    for (int i = 0; agree && i < count; i++) {
        npext_operand *operand = &job->operands[i];
        if (operand->array) agree = npext_fit_operand(operand, &job->shape);
        else
            for (size_t j = 0; j < npext_at_most(job->shape.count, COPIED_AT_ONCE); j++)
                room[i][j] = operand->value;
        if (!operand->array || !operand->is_in_order) job->longest = COPIED_AT_ONCE;
    }
    /* NumPy checks the parameters even where no variate uses them. */
    if (!agree || !job->shape.count)
        return npext_decline(call, "the shapes are empty, or do not broadcast");
    return draw_array(call, job, npext_new_array(type_of_result(job->law), &job->shape));
}

static int read_array_operand(PyObject *object, int is_whole, npext_operand *operand) {
    npext_array *array = PyErr_Occurred() ? NULL : npext_read_reals(object, is_whole, 0);
    if (!array) return 0;
    if (array->ndim) {
        operand->array = array;
    } else {
        operand->value = *(double *)array->data;
        Py_DECREF((PyObject *)array);
    }
    return 1;
}

static int read_operands(law_job *job, PyObject *const *parameters, int may_vary) {
    const npext_method_law *law = job->law;
    for (int i = 0; i < law->parameter_count; i++) {
        npext_operand *operand = &job->operands[i];
        const int is_whole = law->domains[i].is_whole;
        const int is_plain = npext_read_real(parameters[i], &operand->value)
                                 ? !is_whole || npext_is_integer(parameters[i])
                                 : may_vary && read_array_operand(parameters[i], is_whole, operand);
        if (!is_plain) return 0;
        job->fixed.values[i] = &operand->value;
        if (operand->array) job->fixed.vary = 1;
    }
    return 1;
}

static PyObject *draw_job(npext_call *call, law_job *job, PyObject *const *parameters,
                          PyObject *out) {
    job->fixed = (npext_parameters){{NULL}, 0};
    for (int i = 0; i < NPEXT_MOST_PARAMETERS; i++) job->operands[i].array = NULL;
    PyObject *result;
    /* An array of parameters might overlap `out`, where the order of reading and writing shows. */
    if (!read_operands(job, parameters, out == Py_None))
        result = npext_decline(call, ODD_PARAMETER);
    else if (job->fixed.vary) result = draw_varying(call, job);
    else if (out != Py_None) result = draw_into(call, job, out);
    else if (job->shape.ndim < 0) result = draw_one(call, job);
    else result = draw_array(call, job, npext_new_array(type_of_result(job->law), &job->shape));
    for (int i = 0; job->fixed.vary && i < NPEXT_MOST_PARAMETERS; i++)
        Py_XDECREF((PyObject *)job->operands[i].array);
    return result;
}

PyObject *npext_call_law(npext_call *call, const npext_method_law *law, PyObject *const *parameters,
                         PyObject *size, PyObject *out) {
    law_job job;
    job.law = law;
    if (!npext_read_size(size, &job.shape)) return npext_decline(call, ODD_SIZE);
    return draw_job(call, &job, parameters, out);
}

static int is_text(PyObject *object, const char *text) {
    return PyUnicode_CheckExact(object) && !PyUnicode_CompareWithASCIIString(object, text);
}

/* The arguments are the parameters and `size`. A method with a law for float32 then has `dtype`,
   `method` if it has laws for that too, and `out`. */
PyObject *npext_handle_law(npext_call *call) {
    const npext_method_law *const *laws = call->laws;
    PyObject *const *arguments = call->arguments;
    PyObject *const *size = arguments + laws[0]->parameter_count;
    if (!laws[1]) return npext_call_law(call, laws[0], arguments, *size, Py_None);
    const int type = npext_read_dtype(size[1]);
    if (type != TYPE_FLOAT64 && type != TYPE_FLOAT32) return npext_decline(call, ODD_DTYPE);
    const int inverts = laws[2] && !is_text(size[2], "zig");
    if (inverts && !is_text(size[2], "inv")) return npext_decline(call, ODD_OPTION);
    return npext_call_law(call, laws[2 * inverts + (type == TYPE_FLOAT32)], arguments, *size,
                          arguments[call->argument_count - 1]);
}

/* For `rand` and `randn`, whose arguments are the lengths of the result. */
PyObject *npext_handle_dimensions(npext_call *call) {
    if (!npext_is_of_faithful_class(call->self)) return npext_decline(call, OF_A_SUBCLASS);
    law_job job;
    job.law = call->laws[0];
    job.shape.ndim = call->given_count ? 0 : -1;
    job.shape.count = 1;
    for (Py_ssize_t i = 0; i < call->given_count; i++) {
        int64_t length;
        if (!npext_read_integer(call->given[i], &length) ||
            !npext_add_dimension(&job.shape, length))
            return npext_decline(call, ODD_SIZE);
    }
    return draw_job(call, &job, NULL, Py_None);
}

/* For a RandomState's `random`, which NumPy passes on to `random_sample`. */
PyObject *npext_handle_alias(npext_call *call) {
    if (!npext_is_of_faithful_class(call->self)) return npext_decline(call, OF_A_SUBCLASS);
    return npext_handle_law(call);
}
