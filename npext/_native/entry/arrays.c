#include "arrays.h"

PyTypeObject *npext_array_type, *npext_dtype_type;
npext_dtype *npext_dtypes[TYPE_COUNT];

/* Places in NumPy's table of functions, as numpy/__multiarray_api.h lists them. */
enum {
    ABI_VERSION = 0, ARRAY_TYPE = 2, DTYPE_TYPE = 3, DTYPE_FROM_NUMBER = 45, NEW_SCALAR = 60,
    ARRAY_FROM_ANY = 69, NEW_COPY = 85, NEW_ARRAY = 94,
};
enum { ABI_OF_NUMPY_2 = 0x02000000, KEEP_ORDER = 2 };

typedef void (*any_function)(void);
static any_function *functions;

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
    return table[ARRAY_TYPE] == npext_array_type;
}

/* NumPy's functions use up a reference to the dtype that they are given. */
static PyObject *reference_to_dtype(int type) {
    return type < 0 ? NULL : Py_NewRef((PyObject *)npext_dtypes[type]);
}

npext_array *npext_new_array(int type, const npext_shape *shape) {
    typedef npext_array *(*function)(PyTypeObject *, PyObject *, int, const Py_ssize_t *,
                                     const Py_ssize_t *, void *, int, PyObject *);
    return ((function)functions[NEW_ARRAY])(npext_array_type, reference_to_dtype(type), shape->ndim,
                                            shape->lengths, NULL, NULL, 0, NULL);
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
