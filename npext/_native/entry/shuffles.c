/* `shuffle`, `permutation` and `permuted`. */
#include "arguments.h"
#include "broadcast.h"
#include "drawing.h"

#include "bulk/shuffle.h"

#define ODD_ITEMS "the items are not a plain list, or a plain array in a simple order"

static int can_shuffle(npext_items items, size_t length) {
    const size_t distance = (size_t)(items.stride < 0 ? -items.stride : items.stride);
    return length < 2 || (length <= UINT32_MAX && items.bytes && distance >= items.bytes);
}

static int holds_references(const npext_array *array) {
    return array->dtype->flags & DTYPE_HOLDS_REFERENCES;
}

static int is_writable_array(PyObject *object) {
    return npext_is_plain_array(object) && ((npext_array *)object)->flags & ARRAY_WRITABLE;
}

typedef struct {
    npext_items items;
    size_t length;
} line_job;

static void run_line(void *any_job, npext_source *source, size_t start, size_t count) {
    const line_job *job = any_job;
    npext_shuffle(source, NPEXT_BY_MASK, job->items, job->length - 1 - start, count);
}

/* Returns 0 with an exception, or after declining. Other threads must not see references move. */
static int shuffle_line(npext_call *call, npext_items items, size_t length, int needs_gil) {
    if (!can_shuffle(items, length)) return npext_declined(call, ODD_ITEMS);
    line_job job = {items, length};
    return npext_do_work(call, (npext_work){run_line, &job, length ? length - 1 : 0, 1, needs_gil});
}

/* Shuffles along the first axis, where each item must be one piece of memory. */
static int shuffle_array(npext_call *call, npext_array *array) {
    npext_items items = {array->data, array->strides[0], (size_t)array->dtype->item_size};
    for (int axis = array->ndim - 1; axis > 0; axis--) {
        if (array->lengths[axis] != 1 && array->strides[axis] != (Py_ssize_t)items.bytes)
            return npext_declined(call, ODD_ITEMS);
        items.bytes *= (size_t)array->lengths[axis];
    }
    /* NumPy copies rows by their values, and so leaves the gaps between a record's fields alone. */
    if (array->ndim > 1 && array->dtype->kind == 'V') return npext_declined(call, ODD_ITEMS);
    return shuffle_line(call, items, (size_t)array->lengths[0], holds_references(array));
}

/* A copy of the references is shuffled, since the list may change while the lock is awaited. */
static int shuffle_list(npext_call *call, PyObject *list) {
    PyObject *owner = PyList_AsTuple(list);
    const Py_ssize_t length = owner ? PyTuple_Size(owner) : 0;
    PyObject **order = owner ? PyMem_Malloc((size_t)length * sizeof *order) : NULL;
    if (!order) {
        Py_XDECREF(owner);
        return npext_declined(call, NO_MEMORY);
    }
    for (Py_ssize_t i = 0; i < length; i++) order[i] = PyTuple_GetItem(owner, i);
    const npext_items items = {(char *)order, sizeof *order, sizeof *order};
    int is_done = shuffle_line(call, items, (size_t)length, 0);
    for (Py_ssize_t i = 0; is_done && i < length; i++)
        is_done = PyList_SetItem(list, i, Py_NewRef(order[i])) == 0;
    PyMem_Free(order);
    Py_DECREF(owner);
    return is_done;
}

/* Says whether a call works along the first axis, as all of a RandomState's do. */
static int takes_first_axis(const npext_call *call, int ndim) {
    int axis = 0;
    return ndim > 0 && (call->is_legacy || npext_read_axis(call->arguments[1], ndim, &axis)) &&
           !axis;
}

PyObject *npext_handle_shuffle(npext_call *call) {
    PyObject *items = call->arguments[0];
    int64_t axis = 0;
    int is_done;
    /* For a list, NumPy takes an axis of 0 but not of -1. */
    if (PyList_CheckExact(items) &&
        (call->is_legacy || npext_read_integer(call->arguments[1], &axis)) && !axis)
        is_done = shuffle_list(call, items);
    else if (is_writable_array(items) && takes_first_axis(call, ((npext_array *)items)->ndim))
        is_done = shuffle_array(call, (npext_array *)items);
    else return npext_decline(call, ODD_ITEMS);
    return is_done ? Py_NewRef(Py_None) : NULL;
}

static int is_flat_sequence(PyObject *object) {
    if (!PyList_CheckExact(object) && !PyTuple_CheckExact(object)) return PyRange_Check(object);
    PyObject *first = PySequence_GetItem(object, 0);
    const int is_flat = first && (PyUnicode_Check(first) || !PySequence_Check(first));
    Py_XDECREF(first);
    return is_flat;
}

/* Returns a new array of one dimension with the items that `permutation` is given, or NULL. */
static npext_array *items_to_permute(const npext_call *call) {
    PyObject *given = call->arguments[0];
    const int type = call->is_legacy ? TYPE_LONG : TYPE_INT64;
    int64_t count;
    if (PyLong_CheckExact(given) || Py_TYPE(given) == npext_dtypes[type]->scalar_type)
        return npext_read_integer(given, &count) && count >= 0 && count <= INT32_MAX
                   ? npext_new_progression(type, 0, 1, (size_t)count)
                   : NULL;
    if (!takes_first_axis(call, 1)) return NULL;
    /* NumPy returns an empty array itself, and not a copy. */
    npext_array *array = (npext_array *)given;
    if (npext_is_plain_array(given))
        return array->ndim == 1 && array->lengths[0] ? npext_copy_array(array) : NULL;
    return is_flat_sequence(given) ? npext_read_items(given) : NULL;
}

PyObject *npext_handle_permutation(npext_call *call) {
    if (!npext_is_of_faithful_class(call->self)) return npext_decline(call, OF_A_SUBCLASS);
    npext_array *array = items_to_permute(call);
    if (!array || array->ndim != 1)
        npext_decline(call, "NumPy arranges these items, and then shuffles");
    else if (shuffle_array(call, array)) return (PyObject *)array;
    Py_XDECREF((PyObject *)array);
    return NULL;
}

/* Every line of an array along one axis. The other axes say where each line starts. */
typedef struct {
    npext_items items;
    size_t length;
    npext_shape others;
    Py_ssize_t strides[MOST_DIMENSIONS];
} lines_job;

static void run_lines(void *any_job, npext_source *source, size_t start, size_t count) {
    const lines_job *job = any_job;
    npext_short_shuffler shuffler;
    npext_start_short_shuffles(&shuffler, source, job->length, count);
    for (size_t line = start; line < start + count; line++) {
        npext_items items = job->items;
        size_t rest = line;
        for (int axis = job->others.ndim - 1; axis > 0; axis--) {
            items.first +=
                (Py_ssize_t)(rest % (size_t)job->others.lengths[axis]) * job->strides[axis];
            rest /= (size_t)job->others.lengths[axis];
        }
        if (rest) items.first += (Py_ssize_t)rest * job->strides[0];
        if (job->length <= LONGEST_SHORT_SHUFFLE) npext_shuffle_short(&shuffler, items);
        else npext_shuffle(source, NPEXT_BY_MASK, items, job->length - 1, job->length - 1);
    }
}

static int shuffle_lines(npext_call *call, npext_array *array, int along) {
    lines_job job = {.items = {array->data, array->strides[along], (size_t)array->dtype->item_size},
                     .length = (size_t)array->lengths[along],
                     .others = {.ndim = 0, .count = 1}};
    int is_plain = can_shuffle(job.items, job.length);
    for (int axis = 0; is_plain && axis < array->ndim; axis++)
        if (axis != along && (is_plain = npext_add_dimension(&job.others, array->lengths[axis])))
            job.strides[job.others.ndim - 1] = array->strides[axis];
    if (!is_plain) return npext_declined(call, ODD_ITEMS);
    return npext_do_work(
        call, (npext_work){run_lines, &job, job.others.count, job.length, holds_references(array)});
}

/* With no axis, NumPy shuffles all the items in the order of their memory. */
static int shuffle_memory(npext_call *call, npext_array *array) {
    npext_shape shape = {.ndim = 0, .count = 1};
    if (!npext_widen_shape(&shape, array)) return npext_declined(call, ODD_ITEMS);
    const Py_ssize_t size = array->dtype->item_size;
    return shuffle_line(call, (npext_items){array->data, size, (size_t)size}, shape.count,
                        holds_references(array));
}

/* The arguments are x, axis and out. */
PyObject *npext_handle_permuted(npext_call *call) {
    PyObject *given = call->arguments[0], *axis_given = call->arguments[1],
             *out = call->arguments[2];
    npext_array *array = (npext_array *)given;
    if (!npext_is_plain_array(given) || !array->ndim) return npext_decline(call, ODD_ITEMS);
    int axis = -1;
    if (axis_given == Py_None) {
        if (!npext_is_of_faithful_class(call->self)) return npext_decline(call, OF_A_SUBCLASS);
        if (!(array->flags & (ARRAY_IN_C_ORDER | ARRAY_IN_FORTRAN_ORDER)))
            return npext_decline(call, ODD_ITEMS);
    } else if (!npext_read_axis(axis_given, array->ndim, &axis)) {
        return npext_decline(call, ODD_OPTION);
    }
    if (out != Py_None && (out != given || !is_writable_array(out)))
        return npext_decline(call, ODD_OPTION);
    array = out == Py_None ? npext_copy_array(array) : (npext_array *)Py_NewRef(out);
    if (!array) return npext_decline(call, NO_MEMORY);
    if (axis < 0 ? shuffle_memory(call, array) : shuffle_lines(call, array, axis))
        return (PyObject *)array;
    Py_DECREF((PyObject *)array);
    return NULL;
}
