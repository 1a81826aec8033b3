#include "arguments.h"

#include "call.h"

/* No memory holds this many values, and NumPy has the error for it. */
#define TOO_MANY ((int64_t)1 << 48)

static int is_scalar_of(PyObject *object, int first_type, int last_type) {
    for (int type = last_type; type >= first_type; type--)
        if (Py_TYPE(object) == npext_dtypes[type]->scalar_type) return 1;
    return 0;
}

int npext_is_integer(PyObject *object) {
    return PyLong_CheckExact(object) || is_scalar_of(object, TYPE_INT8, TYPE_ULONGLONG);
}

int npext_read_integer(PyObject *object, int64_t *value) {
    if (!npext_is_integer(object)) return 0;
    int overflows;
    *value = PyLong_AsLongLongAndOverflow(object, &overflows);
    return !overflows && !(*value == -1 && PyErr_Occurred());
}

int npext_read_real(PyObject *object, double *value) {
    if (PyFloat_CheckExact(object) ||
        (!PyLong_CheckExact(object) && is_scalar_of(object, TYPE_FLOAT32, TYPE_FLOAT64))) {
        *value = PyFloat_AsDouble(object);
        return !(*value == -1 && PyErr_Occurred());
    }
    int64_t whole = object == Py_True;
    if (!PyBool_Check(object) && !npext_read_integer(object, &whole)) return 0;
    *value = (double)whole;
    return 1;
}

int npext_read_flag(PyObject *object, int *value) {
    if (!PyBool_Check(object) && !PyLong_CheckExact(object) &&
        !is_scalar_of(object, TYPE_BOOL, TYPE_BOOL))
        return 0;
    return (*value = PyObject_IsTrue(object)) >= 0;
}

int npext_read_axis(PyObject *object, int ndim, int *axis) {
    int64_t given;
    if (!npext_read_integer(object, &given) || given < -ndim || given >= ndim) return 0;
    *axis = (int)(given < 0 ? given + ndim : given);
    return 1;
}

int npext_add_dimension(npext_shape *shape, int64_t length) {
    if (shape->ndim == MOST_DIMENSIONS || length < 0 || length >= TOO_MANY ||
        (double)length * (double)shape->count >= (double)TOO_MANY)
        return 0;
    shape->lengths[shape->ndim++] = (Py_ssize_t)length;
    shape->count *= (size_t)length;
    return 1;
}

static int read_dimension(PyObject *object, npext_shape *shape) {
    int64_t length;
    return npext_read_integer(object, &length) && npext_add_dimension(shape, length);
}

int npext_read_size(PyObject *object, npext_shape *shape) {
    shape->ndim = object == Py_None ? -1 : 0;
    shape->count = 1;
    if (object == Py_None) return 1;
    if (!PyTuple_CheckExact(object) && !PyList_CheckExact(object))
        return read_dimension(object, shape);
    PyObject *lengths = PySequence_Tuple(object);
    int is_plain = lengths != NULL;
    for (Py_ssize_t i = 0; is_plain && i < PyTuple_Size(lengths); i++)
        is_plain = read_dimension(PyTuple_GetItem(lengths, i), shape);
    Py_XDECREF(lengths);
    return is_plain;
}

static int number_of_dtype(PyObject *object) {
    for (int type = TYPE_COUNT - 1; type >= 0; type--)
        if (object == (PyObject *)npext_dtypes[type]->scalar_type ||
            object == (PyObject *)npext_dtypes[type])
            return type;
    return -1;
}

int npext_read_dtype(PyObject *object) {
    int type = object == Py_None ? TYPE_FLOAT64 : number_of_dtype(object);
    if (type >= 0 || !(PyUnicode_CheckExact(object) || PyType_CheckExact(object))) return type;
    PyObject *dtype = PyObject_CallFunctionObjArgs((PyObject *)npext_dtype_type, object, NULL);
    type = dtype ? number_of_dtype(dtype) : -1;
    Py_XDECREF(dtype);
    return type;
}

static npext_array *dropped(npext_array *array) {
    Py_XDECREF((PyObject *)array);
    return NULL;
}

static npext_array *convert_integers(PyObject *object, int demands) {
    npext_array *given = npext_convert_to_array(object, -1, 0);
    /* NumPy refuses uint64 where it wants whole numbers, since int64 does not hold them all. */
    if (!given || !(given->dtype->kind == 'i' ||
                    (given->dtype->kind == 'u' && given->dtype->item_size < 8)))
        return dropped(given);
    npext_array *reals = npext_convert_to_array((PyObject *)given, TYPE_FLOAT64, demands);
    Py_DECREF((PyObject *)given);
    return reals;
}

npext_array *npext_read_reals(PyObject *object, int is_whole, int demands) {
    const int is_plain = npext_is_plain_array(object);
    /* A number of another type, such as a Fraction, would be converted only to be declined. */
    if (!is_plain && (!PySequence_Check(object) || PyObject_TypeCheck(object, npext_array_type)))
        return NULL;
    demands |= ARRAY_ALIGNED;
    npext_array *array = is_whole ? convert_integers(object, demands)
                                  : npext_convert_to_array(object, TYPE_FLOAT64, demands);
    /* NumPy reads a single value from the object itself, and may get another one or an error. */
    if (!array || !npext_is_plain_array((PyObject *)array) || (array->ndim == 0 && !is_plain) ||
        array->ndim > MOST_DIMENSIONS)
        return dropped(array);
    return array;
}

npext_array *npext_new_progression(int type, int64_t first, int64_t step, size_t count) {
    const npext_shape shape = npext_line_of(count);
    npext_array *array = npext_new_array(type, &shape);
    if (array && npext_dtypes[type]->item_size == 8) {
        int64_t *values = (int64_t *)array->data;
        for (size_t i = 0; i < count; i++, first += step) values[i] = first;
    } else if (array) {
        int32_t *values = (int32_t *)array->data;
        for (size_t i = 0; i < count; i++, first += step) values[i] = (int32_t)first;
    }
    return array;
}

static int read_small_attribute(PyObject *object, PyObject *name, int64_t *value) {
    PyObject *attribute = PyObject_GetAttr(object, name);
    const int is_small = attribute && npext_read_integer(attribute, value) &&
                         *value >= -INT32_MAX && *value <= INT32_MAX;
    Py_XDECREF(attribute);
    return is_small;
}

npext_array *npext_read_items(PyObject *object) {
    /* NumPy would make a Python int of each number in a range. */
    if (PyRange_Check(object)) {
        int64_t first, step;
        const Py_ssize_t count = PyObject_Size(object);
        if (count <= 0 || count > INT32_MAX ||
            !read_small_attribute(object, npext_names.start, &first) ||
            !read_small_attribute(object, npext_names.step, &step))
            return NULL;
        return npext_new_progression(TYPE_INT64, first, step, (size_t)count);
    }
    return npext_convert_to_array(object, -1, ARRAY_OF_NO_SUBCLASS);
}
