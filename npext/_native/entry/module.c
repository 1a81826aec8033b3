/* The module npext._native._entry, through which Python sets the methods up. This folder holds all
   the C that uses Python's API. It shares a library with the kernels, and so their vector path. */
#include "drawing.h"
#include "locks.h"
#include "method.h"

npext_constants npext_names;

static const struct {
    const char *name;
    npext_handler *handler;
} HANDLERS[] = {
    {"law", npext_handle_law},
    {"dimensions", npext_handle_dimensions},
    {"alias", npext_handle_alias},
    {"integers", npext_handle_integers},
    {"shuffle", npext_handle_shuffle},
    {"permutation", npext_handle_permutation},
    {"permuted", npext_handle_permuted},
    {"choice", npext_handle_choice},
    {"dirichlet", npext_handle_dirichlet},
    {"multinomial", npext_handle_multinomial},
    {"sample", npext_handle_sample},
    {"named_method", npext_handle_named_method},
};

#define PYTHON_FUNCTION(name)                                                                      \
    static PyObject *name(PyObject *Py_UNUSED(module), PyObject *arguments)

/* start(address of PyObject_Vectorcall, address of PyVectorcall_Call, MethodType, a read-only
   array) */
PYTHON_FUNCTION(start) {
    unsigned long long call_object, call_with_tuple;
    PyObject *bound_method_type, *unwritable_array;
    if (!PyArg_ParseTuple(arguments, "KKOO", &call_object, &call_with_tuple, &bound_method_type,
                          &unwritable_array))
        return NULL;
    npext_call_object = (npext_vectorcall)(uintptr_t)call_object;
    npext_call_with_tuple = (ternaryfunc)(uintptr_t)call_with_tuple;
    npext_bound_method_type = Py_NewRef(bound_method_type);
    npext_unwritable_array = Py_NewRef(unwritable_array);
    npext_array_type = Py_TYPE(unwritable_array);
    return Py_NewRef(Py_None);
}

static int read_layout(PyObject *fields, npext_layout *layout) {
    return PyArg_ParseTuple(fields, "O!nnnn", &PyType_Type, &layout->type, &layout->bit_generator,
                            &layout->bitgen, &layout->lock, &layout->spare);
}

/* connect(NumPy's capsule, layout of Generator, of RandomState, describe, (a Lock, its mark),
   (an RLock, its mark)) returns whether the handlers can work with this NumPy. */
PYTHON_FUNCTION(connect_numpy) {
    PyObject *capsule, *generator, *random_state, *describe, *lock, *reentrant_lock;
    Py_ssize_t mark, reentrant_mark;
    if (!PyArg_ParseTuple(arguments, "OOOO(On)(On)", &capsule, &generator, &random_state, &describe,
                          &lock, &mark, &reentrant_lock, &reentrant_mark) ||
        !read_layout(generator, &npext_layouts[0]) ||
        !read_layout(random_state, &npext_layouts[1]) ||
        !npext_learn_lock(reentrant_lock, reentrant_mark) || !npext_learn_lock(lock, mark))
        return NULL;
    npext_describe_algorithm = Py_NewRef(describe);
    return PyBool_FromLong(sizeof(Py_ssize_t) == 8 && npext_connect_arrays(capsule));
}

/* configure(method, handler, whether it is a RandomState's, the address of each of its laws) */
PYTHON_FUNCTION(configure) {
    npext_method *method;
    const char *name;
    int is_legacy;
    unsigned long long laws[MOST_LAWS] = {0};
    if (!PyArg_ParseTuple(arguments, "O!sp|KKKK", npext_method_type, &method, &name, &is_legacy,
                          &laws[0], &laws[1], &laws[2], &laws[3]))
        return NULL;
    for (size_t i = 0; i < sizeof HANDLERS / sizeof *HANDLERS; i++) {
        if (strcmp(name, HANDLERS[i].name)) continue;
        method->handler = HANDLERS[i].handler;
        method->is_legacy = is_legacy;
        for (int j = 0; j < MOST_LAWS; j++) method->laws[j] = (void *)(uintptr_t)laws[j];
        method->type_of_self =
            method->handler == npext_handle_sample ? NULL : npext_layouts[is_legacy].type;
        return Py_NewRef(Py_None);
    }
    return PyErr_Format(PyExc_ValueError, "there is no handler called %s", name);
}

/* attempt(method, self, ...) */
static PyObject *attempt(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t count,
                         PyObject *keywords) {
    if (count < 1 || Py_TYPE(arguments[0]) != npext_method_type)
        return PyErr_Format(PyExc_TypeError, "the first argument must be a method");
    return npext_attempt((npext_method *)arguments[0], arguments + 1, count - 1, keywords);
}

/* settle(method, whether its handler is trusted, or None to have it tried again) */
PYTHON_FUNCTION(settle) {
    npext_method *method;
    PyObject *verdict;
    if (!PyArg_ParseTuple(arguments, "O!O", npext_method_type, &method, &verdict)) return NULL;
    const int trust = verdict == Py_None                      ? NPEXT_UNTRIED
                      : verdict == Py_True && method->handler ? NPEXT_TRUSTED
                                                              : NPEXT_DISTRUSTED;
    npext_publish(&method->trust, trust);
    return Py_NewRef(Py_None);
}

/* verdict(method) returns what `settle` was given. */
PYTHON_FUNCTION(verdict) {
    npext_method *method;
    if (!PyArg_ParseTuple(arguments, "O!", npext_method_type, &method)) return NULL;
    const int trust = npext_read_shared(&method->trust);
    return trust == NPEXT_UNTRIED ? Py_NewRef(Py_None) : PyBool_FromLong(trust == NPEXT_TRUSTED);
}

/* add_faithful_class(type) */
PYTHON_FUNCTION(add_faithful_class) {
    PyObject *type;
    if (!PyArg_ParseTuple(arguments, "O!", &PyType_Type, &type)) return NULL;
    return PyBool_FromLong(npext_add_faithful_class(type));
}

/* observe(observer or None). An old observer is kept alive, since a thread may be about to use
   it. */
PYTHON_FUNCTION(observe) {
    PyObject *observer;
    if (!PyArg_ParseTuple(arguments, "O", &observer)) return NULL;
    npext_observer = observer == Py_None ? NULL : Py_NewRef(observer);
    return Py_NewRef(Py_None);
}

static int create_names(void) {
    npext_constants *names = &npext_names;
    return (names->acquire = PyUnicode_InternFromString("acquire")) &&
           (names->release = PyUnicode_InternFromString("release")) &&
           (names->take = PyUnicode_InternFromString("take")) &&
           (names->astype = PyUnicode_InternFromString("astype")) &&
           (names->table = PyUnicode_InternFromString("_table")) &&
           (names->address = PyUnicode_InternFromString("address")) &&
           (names->start = PyUnicode_InternFromString("start")) &&
           (names->step = PyUnicode_InternFromString("step")) &&
           (names->add_note = PyUnicode_InternFromString("add_note")) &&
           (names->bounded_law = PyUnicode_InternFromString("_native_law")) &&
           (names->no_arguments = PyTuple_New(0));
}

/* The state is the process's, as NumPy's is, so a second import shares the first one's. */
static int fill_module(PyObject *module) {
    if (!npext_method_type && !(create_names() && npext_create_method_type())) return -1;
    return PyModule_AddObjectRef(module, "Method", (PyObject *)npext_method_type);
}

static PyMethodDef functions[] = {
    {"start", start, METH_VARARGS, NULL},
    {"connect", connect_numpy, METH_VARARGS, NULL},
    {"configure", configure, METH_VARARGS, NULL},
    {"attempt", (PyCFunction)(void (*)(void))attempt, METH_FASTCALL | METH_KEYWORDS, NULL},
    {"settle", settle, METH_VARARGS, NULL},
    {"verdict", verdict, METH_VARARGS, NULL},
    {"add_faithful_class", add_faithful_class, METH_VARARGS, NULL},
    {"observe", observe, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {
    {Py_mod_exec, (void *)fill_module},
#ifdef Py_GIL_DISABLED
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    {0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "npext._native._entry",
    .m_methods = functions,
    .m_slots = slots,
};

PyMODINIT_FUNC PyInit__entry(void) { return PyModuleDef_Init(&definition); }
