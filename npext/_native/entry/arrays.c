#include "arrays.h"

#include "recycling.h"

PyTypeObject *npext_array_type, *npext_dtype_type;
npext_dtype *npext_dtypes[TYPE_COUNT];

/* Places in NumPy's table of functions, as numpy/__multiarray_api.h lists them. */
enum {
    ABI_VERSION = 0, ARRAY_TYPE = 2, DTYPE_TYPE = 3, DTYPE_FROM_NUMBER = 45, NEW_SCALAR = 60,
    ARRAY_FROM_ANY = 69, NEW_COPY = 85, NEW_ARRAY = 94, SET_HANDLER = 304, GET_HANDLER = 305,
    DEFAULT_HANDLER = 306,
};
enum { ABI_OF_NUMPY_2 = 0x02000000, KEEP_ORDER = 2 };

typedef void (*any_function)(void);
static any_function *functions;
static PyObject *default_handler, *recycler;

int npext_connect_arrays(PyObject *capsule) {
    void **table = PyCapsule_GetPointer(capsule, NULL);
    if (!table) {
        PyErr_Clear();
        return 0;
    }
    functions = (any_function *)table;
    if (((unsigned (*)(void))functions[ABI_VERSION])() != ABI_OF_NUMPY_2) return 0;
    npext_dtype_type = table[DTYPE_TYPE];
    for (int type = 0; type < TYPE_COUNT; type++)
        npext_dtypes[type] = ((npext_dtype *(*)(int))functions[DTYPE_FROM_NUMBER])(type);
    default_handler = *(PyObject **)table[DEFAULT_HANDLER];
    if (!recycler && !(recycler = npext_new_recycler(default_handler))) PyErr_Clear();
    return table[ARRAY_TYPE] == npext_array_type;
}

/* NumPy's functions use up a reference to the dtype that they are given. */
static PyObject *reference_to_dtype(int type) {
    return type < 0 ? NULL : Py_NewRef((PyObject *)npext_dtypes[type]);
}

static npext_array *new_array(int type, const npext_shape *shape) {
    typedef npext_array *(*function)(PyTypeObject *, PyObject *, int, const Py_ssize_t *,
                                     const Py_ssize_t *, void *, int, PyObject *);
    return ((function)functions[NEW_ARRAY])(npext_array_type, reference_to_dtype(type), shape->ndim,
                                            shape->lengths, NULL, NULL, 0, NULL);
}

/* Sets the memory handler of the arrays that this context makes. Returns whether it could. */
static int set_handler(PyObject *handler) {
    PyObject *earlier = ((PyObject *(*)(PyObject *))functions[SET_HANDLER])(handler);
    Py_XDECREF(earlier);
    return earlier != NULL;
}

static npext_array *new_recycled_array(int type, const npext_shape *shape) {
    PyObject *handler = ((PyObject *(*)(void))functions[GET_HANDLER])();
    if (!handler) return NULL;
    const int is_users_own = handler != default_handler;
    Py_DECREF(handler);
    if (is_users_own) return new_array(type, shape);

    if (!set_handler(recycler)) return NULL;
    npext_array *array = new_array(type, shape);
    PyObject *kind, *error, *traceback;
    PyErr_Fetch(&kind, &error, &traceback);
    set_handler(default_handler); /* If this fails, the recycler still serves any array. */
    PyErr_Restore(kind, error, traceback);
    return array;
}

npext_array *npext_new_array(int type, const npext_shape *shape) {
    const size_t bytes = shape->count * (size_t)npext_dtypes[type]->item_size;
    return npext_is_recycled(bytes) && recycler ? new_recycled_array(type, shape)
                                                : new_array(type, shape);
}

npext_array *npext_convert_to_array(PyObject *object, int type, int demands) {
    typedef npext_array *(*function)(PyObject *, PyObject *, int, int, int, PyObject *);
    return ((function)functions[ARRAY_FROM_ANY])(object, reference_to_dtype(type), 0, 0, demands,
                                                 NULL);
}

npext_array *npext_copy_array(npext_array *array) {
    return ((npext_array *(*)(npext_array *, int))functions[NEW_COPY])(array, KEEP_ORDER);
}

PyObject *npext_new_scalar(int type, void *value) {
    typedef PyObject *(*function)(void *, npext_dtype *, PyObject *);
    return ((function)functions[NEW_SCALAR])(value, npext_dtypes[type], NULL);
}
