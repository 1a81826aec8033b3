/* The plain calls of a Distribution's `sample`, and of a Generator's method that is named for
   one. */
#include "arguments.h"
#include "drawing.h"

#include "bounds/bounds.h"
#include "table/table.h"

typedef struct {
    const npext_table *table;
    void *out;
} table_job;

static void run_one(void *any_job, npext_source *source, size_t start, size_t count) {
    const table_job *job = any_job;
    (void)start, (void)count;
    *(double *)job->out = npext_sample_one(job->table, &source->bitgen);
}

static void run_many(void *any_job, npext_source *source, size_t start, size_t count) {
    const table_job *job = any_job;
    npext_sample(job->table, npext_take_doubles, source, job->out, start, count,
                 job->table->integer ? NPEXT_INT64 : NPEXT_FLOAT64);
}

static PyObject *as_number(const npext_table *table, double value) {
    return table->integer ? PyLong_FromDouble(value) : PyFloat_FromDouble(value);
}

static PyObject *draw_from_table(npext_call *call, const npext_table *table, PyObject *size) {
    npext_shape shape;
    if (!npext_read_size(size, &shape)) return npext_decline(call, ODD_SIZE);
    if (shape.ndim < 0) {
        double value;
        table_job job = {table, &value};
        if (!npext_do_work(call, (npext_work){run_one, &job, 1, 1, 0})) return NULL;
        return as_number(table, value);
    }
    npext_array *array = npext_new_array(table->integer ? TYPE_INT64 : TYPE_FLOAT64, &shape);
    if (!array) return npext_decline(call, NO_MEMORY);
    table_job job = {table, array->data};
    return npext_result_of_work(call, (npext_work){run_many, &job, shape.count, 1, 0}, array);
}

typedef struct {
    const npext_law *law;
    double low, high, value;
} bounded_job;

static void run_bounded(void *any_job, npext_source *source, size_t start, size_t count) {
    bounded_job *job = any_job;
    (void)start, (void)count;
    job->value = npext_bounded_sample_one(job->law, job->low, job->high, &source->bitgen);
}

/* Returns the struct that an attribute of the distribution owns, and whose `address` it holds. Sets
   `owner` to a new reference, or to NULL. */
static const void *struct_of(PyObject *distribution, PyObject *name, PyObject **owner) {
    *owner = PyObject_GetAttr(distribution, name);
    PyObject *address = *owner ? PyObject_GetAttr(*owner, npext_names.address) : NULL;
    const void *found = address ? PyLong_AsVoidPtr(address) : NULL;
    Py_XDECREF(address);
    return found;
}

static PyObject *draw_within(npext_call *call, PyObject *distribution, const npext_table *table,
                             PyObject *low, PyObject *high) {
    bounded_job job = {NULL, -INFINITY, INFINITY, NAN};
    if ((low != Py_None && !npext_read_real(low, &job.low)) ||
        (high != Py_None && !npext_read_real(high, &job.high)))
        return npext_decline(call, ODD_PARAMETER);
    PyObject *owner;
    job.law = struct_of(distribution, npext_names.bounded_law, &owner);
    if (job.law) npext_do_work(call, (npext_work){run_bounded, &job, 1, 1, 0});
    Py_XDECREF(owner);
    /* NaN stands for a fault in the bounds, which Python puts into words. */
    return isnan(job.value) ? npext_decline(call, ODD_VALUE) : as_number(table, job.value);
}

static PyObject *draw_from(npext_call *call, PyObject *distribution, PyObject *size, PyObject *low,
                           PyObject *high) {
    const int is_bounded = low != Py_None || high != Py_None;
    if (is_bounded && size != Py_None) return npext_decline(call, ODD_OPTION);
    PyObject *owner;
    const npext_table *table = struct_of(distribution, npext_names.table, &owner);
    PyObject *result = !table       ? npext_decline(call, "the distribution has no table")
                       : is_bounded ? draw_within(call, distribution, table, low, high)
                                    : draw_from_table(call, table, size);
    Py_XDECREF(owner);
    return result;
}

/* The arguments are size, rng, low and high. */
PyObject *npext_handle_sample(npext_call *call) {
    PyObject *distribution = call->self, *const *arguments = call->arguments;
    if (!PyObject_TypeCheck(arguments[1], npext_layouts[0].type))
        return npext_decline(call, "rng is not a Generator");
    call->self = arguments[1];
    return draw_from(call, distribution, arguments[0], arguments[2], arguments[3]);
}

/* The arguments are size, low and high. */
PyObject *npext_handle_named_method(npext_call *call) {
    PyObject *const *arguments = call->arguments;
    return draw_from(call, call->distribution, arguments[0], arguments[1], arguments[2]);
}
