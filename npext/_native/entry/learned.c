/* The plain calls of a Distribution's `sample`, and of a Generator's method that is named for one. */
#include "arguments.h"
#include "drawing.h"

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

static PyObject *draw_from_table(npext_call *call, const npext_table *table, PyObject *size) {
    npext_shape shape;
    if (!npext_read_size(size, &shape)) return npext_decline(call, ODD_SIZE);
    if (shape.ndim < 0) {
        double value;
        table_job job = {table, &value};
        if (!npext_do_work(call, (npext_work){run_one, &job, 1, 1, 0})) return NULL;
        return table->integer ? PyLong_FromDouble(value) : PyFloat_FromDouble(value);
    }
    npext_array *array = npext_new_array(table->integer ? TYPE_INT64 : TYPE_FLOAT64, &shape);
    if (!array) return npext_decline(call, NO_MEMORY);
    table_job job = {table, array->data};
    return npext_result_of_work(call, (npext_work){run_many, &job, shape.count, 1, 0}, array);
}

/* The distribution's `_table` owns an npext_table, and holds its `address`. */
static PyObject *draw_from(npext_call *call, PyObject *distribution, PyObject *size) {
    PyObject *owner = PyObject_GetAttr(distribution, npext_names.table);
    PyObject *address = owner ? PyObject_GetAttr(owner, npext_names.address) : NULL;
    const npext_table *table = address ? PyLong_AsVoidPtr(address) : NULL;
    PyObject *result = table ? draw_from_table(call, table, size)
                             : npext_decline(call, "the distribution has no table");
    Py_XDECREF(address);
    Py_XDECREF(owner);
    return result;
}

/* The arguments are size and rng. */
PyObject *npext_handle_sample(npext_call *call) {
    PyObject *distribution = call->self;
    if (!PyObject_TypeCheck(call->arguments[1], npext_layouts[0].type))
        return npext_decline(call, "rng is not a Generator");
    call->self = call->arguments[1];
    return draw_from(call, distribution, call->arguments[0]);
}

/* The argument is size. */
PyObject *npext_handle_named_method(npext_call *call) {
    return draw_from(call, call->distribution, call->arguments[0]);
}
