/* A Generator's `integers` and a RandomState's `randint`. */
#include "arguments.h"
#include "drawing.h"

#include "bulk/integers.h"

/* An integer from -2^63 to 2^64 - 1. */
typedef struct {
    uint64_t bits;
    int is_negative;
} bound;

static int is_at_most(bound a, bound b) {
    return a.is_negative != b.is_negative ? a.is_negative : a.bits <= b.bits;
}

static int read_bound(PyObject *object, bound *value) {
    int64_t small;
    if (npext_read_integer(object, &small)) {
        *value = (bound){(uint64_t)small, small < 0};
        return 1;
    }
    if (!PyLong_CheckExact(object)) return 0;
    *value = (bound){PyLong_AsUnsignedLongLong(object), 0};
    return !PyErr_Occurred();
}

/* Returns 0 if the range is empty, or not within the type's. */
static int find_range(bound low, bound high, int includes_high, const npext_dtype *dtype,
                      npext_range *range) {
    if (!is_at_most(low, high) || (!includes_high && is_at_most(high, low))) return 0;
    const bound top = includes_high ? high : (bound){high.bits - 1, high.is_negative || !high.bits};
    const int is_signed = dtype->kind == 'i', is_bool = dtype->kind == 'b';
    const uint64_t largest = is_bool ? 1 : UINT64_MAX >> (64 - 8 * dtype->item_size + is_signed);
    const bound least = is_signed ? (bound){~largest, 1} : (bound){0, 0};
    *range = (npext_range){low.bits, top.bits - low.bits, (int)dtype->item_size, is_bool};
    return is_at_most(least, low) && is_at_most(top, (bound){largest, 0});
}

/* Two of C's types have the same size, and NumPy returns the one that `long` is. */
static int type_of_result(int type) {
    const int twin = sizeof(long) == 8 ? TYPE_LONGLONG : TYPE_INT;
    return type == twin ? TYPE_LONG : type == twin + 1 ? TYPE_ULONG : type;
}

typedef struct {
    npext_range range;
    char *out;
    size_t count;
} integers_job;

static void run_integers(void *any_job, npext_source *source, size_t start, size_t count) {
    const integers_job *job = any_job;
    npext_integers_fill(source, job->range, job->out + start * (size_t)job->range.bytes, count);
}

/* Small integers share their draws, so they are made in one step. */
static void run_small_integers(void *any_job, npext_source *source, size_t start, size_t count) {
    const integers_job *job = any_job;
    (void)start, (void)count;
    npext_integers_fill(source, job->range, job->out, job->count);
}

static npext_work work_of(integers_job *job) {
    return job->range.bytes < 4 ? (npext_work){run_small_integers, job, 1, job->count, 0}
                                : (npext_work){run_integers, job, job->count, 1, 0};
}

static PyObject *draw_one(npext_call *call, npext_range range, int type, PyObject *dtype) {
    union {
        int64_t wide;
        int32_t narrow;
        uint8_t flag;
    } value;
    integers_job job = {range, (char *)&value, 1};
    if (!npext_do_work(call, work_of(&job))) return NULL;
    if (dtype == (PyObject *)&PyBool_Type) return PyBool_FromLong(value.flag);
    if (dtype == (PyObject *)&PyLong_Type)
        return PyLong_FromLongLong(range.bytes == 8 ? value.wide : value.narrow);
    return npext_new_scalar(type, &value);
}

static int is_sequence(PyObject *object) {
    return PyList_CheckExact(object) || PyTuple_CheckExact(object) ||
           (npext_is_plain_array(object) && ((npext_array *)object)->ndim);
}

/* Bounds that are arrays make a law with two parameters. */
static PyObject *draw_between_arrays(npext_call *call, int type, int includes_high) {
    PyObject *low = call->arguments[0], *high = call->arguments[1];
    if (!is_sequence(low) && !is_sequence(high)) return npext_decline(call, ODD_PARAMETER);
    if (type != (call->is_legacy ? TYPE_LONG : TYPE_INT64)) return npext_decline(call, ODD_DTYPE);
    if (includes_high) return npext_decline(call, ODD_OPTION);
    PyObject *zero = PyLong_FromLong(0);
    if (!zero) return NULL;
    PyObject *bounds[2] = {high == Py_None ? zero : low, high == Py_None ? low : high};
    PyObject *result = npext_call_law(call, call->laws[0], bounds, call->arguments[2], Py_None);
    Py_DECREF(zero);
    return result;
}

/* The arguments are low, high, size, dtype and, for a Generator, endpoint. */
PyObject *npext_handle_integers(npext_call *call) {
    PyObject *const *arguments = call->arguments, *dtype = arguments[3];
    const int python_int = call->is_legacy ? TYPE_LONG : TYPE_INT64;
    const int type =
        dtype == (PyObject *)&PyLong_Type ? python_int : type_of_result(npext_read_dtype(dtype));
    if (type < 0 || type >= TYPE_FLOAT32) return npext_decline(call, ODD_DTYPE);
    int includes_high = 0;
    if (!call->is_legacy && !npext_read_flag(arguments[4], &includes_high))
        return npext_decline(call, ODD_OPTION);

    bound low = {0, 0}, high;
    const int has_low = arguments[1] != Py_None;
    if ((has_low && !read_bound(arguments[0], &low)) || !read_bound(arguments[has_low], &high))
        return PyErr_Occurred() ? npext_decline(call, ODD_VALUE)
                                : draw_between_arrays(call, type, includes_high);
    npext_range range;
    npext_shape shape;
    if (!find_range(low, high, includes_high, npext_dtypes[type], &range))
        return npext_decline(call, ODD_VALUE);
    if (!npext_read_size(arguments[2], &shape)) return npext_decline(call, ODD_SIZE);
    if (shape.ndim < 0) return draw_one(call, range, type, dtype);

    npext_array *array = npext_new_array(type, &shape);
    if (!array) return npext_decline(call, NO_MEMORY);
    integers_job job = {range, array->data, shape.count};
    return npext_result_of_work(call, work_of(&job), array);
}
