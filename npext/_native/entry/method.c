#include "method.h"

#include <structmember.h>

PyTypeObject *npext_method_type;
npext_vectorcall npext_call_object;
PyObject *(*npext_call_with_tuple)(PyObject *, PyObject *, PyObject *);
PyObject *npext_bound_method_type, *npext_unwritable_array, *npext_observer;

/* The limited API names these from 3.12 on. They are the same in 3.11. */
#define HAS_VECTORCALL (1UL << 11)
#define COUNT_OF_ARGUMENTS(count_and_flag) ((Py_ssize_t)((count_and_flag) << 1 >> 1))

static int place_of_keyword(const npext_method *method, PyObject *keyword) {
    for (int i = 0; i < method->argument_count; i++)
        if (keyword == method->names[i]) return i;
    for (int i = 0; PyUnicode_CheckExact(keyword) && i < method->argument_count; i++)
        if (!PyUnicode_Compare(keyword, method->names[i])) return i;
    return -1;
}

/* Returns 0 if the arguments, which start with `self`, do not fit the signature. */
static int bind_arguments(const npext_method *method, PyObject *const *arguments, Py_ssize_t count,
                          PyObject *keywords, npext_call *call) {
    if (count < 1) return 0;
    call->self = *arguments++, count--;
    const Py_ssize_t keyword_count = keywords ? PyTuple_Size(keywords) : 0;
    if (method->positional_count < 0) {
        call->given = arguments, call->given_count = count;
        return !keyword_count;
    }
    if (count > method->positional_count) return 0;
    call->argument_count = method->argument_count;
    for (int i = 0; i < method->argument_count; i++)
        call->arguments[i] = i < count ? arguments[i] : method->defaults[i];
    for (Py_ssize_t i = 0; i < keyword_count; i++) {
        const int place = place_of_keyword(method, PyTuple_GetItem(keywords, i));
        if (place < count || i >= method->argument_count - count) return 0;
        call->arguments[place] = arguments[count + i];
    }
    for (int i = 0; i < method->required_count; i++)
        if (!call->arguments[i]) return 0;
    return 1;
}

static PyObject *handle(const npext_method *method, npext_call *call) {
    /* NumPy's own methods do not check this, and may crash. */
    if (method->type_of_self && !PyObject_TypeCheck(call->self, method->type_of_self))
        return PyErr_Format(PyExc_TypeError, "call this method on an instance of %R, not on %R",
                            method->type_of_self, Py_TYPE(call->self));
    call->laws = method->laws;
    call->distribution = method->distribution;
    call->is_legacy = method->is_legacy;
    return method->handler(call);
}

PyObject *npext_attempt(npext_method *method, PyObject *const *arguments, Py_ssize_t count,
                        PyObject *keywords) {
    npext_call call;
    const int fits = method->handler && bind_arguments(method, arguments, count, keywords, &call);
    PyObject *result = fits ? handle(method, &call) : NULL;
    return result || PyErr_Occurred() ? result : Py_NewRef(Py_NotImplemented);
}

static PyObject *out_of(const npext_method *method, const npext_call *call) {
    return method->guards_out ? call->arguments[method->argument_count - 1] : Py_None;
}

static void add_note_on_out(PyObject *out) {
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    PyObject *note = PyUnicode_FromFormat("out must be a NumPy array, not a %R", Py_TYPE(out));
    Py_XDECREF(note ? PyObject_CallMethodObjArgs(error, npext_names.add_note, note, NULL) : NULL);
    Py_XDECREF(note);
    PyErr_Restore(type, error, traceback);
}

/* NumPy reads any `out` as if it were an array. That mostly ends in its error for an unfit array,
   but can crash. So it is handed an array that is sure to get that error. */
static PyObject *refuse_out(const npext_method *method, PyObject *const *arguments,
                            Py_ssize_t count, PyObject *keywords, PyObject *out) {
    PyObject *safe[MOST_ARGUMENTS + 1];
    for (Py_ssize_t i = 0; i < count + (keywords ? PyTuple_Size(keywords) : 0); i++) {
        const Py_ssize_t place =
            i < count ? i - 1 : place_of_keyword(method, PyTuple_GetItem(keywords, i - count));
        safe[i] = place == method->argument_count - 1 ? npext_unwritable_array : arguments[i];
    }
    PyObject *result = npext_call_object(method->original, safe, (size_t)count, keywords);
    if (!result) add_note_on_out(out);
    return result;
}

static PyObject *observed(PyObject *observer, PyObject *method, const char *why_declined,
                          PyObject *result, PyObject *first_argument) {
    PyObject *answer =
        PyObject_CallFunction(observer, "OzOO", method, why_declined, result, first_argument);
    if (!answer) Py_CLEAR(result);
    Py_XDECREF(answer);
    return result;
}

static const char *const WHY_NOT_TRUSTED[] = {
    [NPEXT_UNTRIED] = "another fast path was on trial at the time",
    [NPEXT_TRUSTED] = "the arguments do not fit the signature",
    [NPEXT_DISTRUSTED] = "the fast path does not agree with the installed NumPy",
    [NPEXT_NO_FAST_PATH] = "the method has no fast path",
};

static PyObject *enter(PyObject *callable, PyObject *const *arguments, size_t count_and_flag,
                       PyObject *keywords) {
    npext_method *method = (npext_method *)callable;
    const Py_ssize_t count = COUNT_OF_ARGUMENTS(count_and_flag);
    if (npext_read_shared(&method->trust) == NPEXT_UNTRIED) {
        PyObject *answer = PyObject_CallFunctionObjArgs(method->prepare, callable, NULL);
        if (!answer) return NULL;
        Py_DECREF(answer);
    }
    const int trust = npext_read_shared(&method->trust);
    npext_call call;
    call.why_declined = WHY_NOT_TRUSTED[trust];
    const int fits = bind_arguments(method, arguments, count, keywords, &call);
    PyObject *result = fits && trust == NPEXT_TRUSTED ? handle(method, &call) : NULL;
    if (result) {
        call.why_declined = NULL;
    } else {
        if (PyErr_Occurred()) return NULL;
        PyObject *out = fits ? out_of(method, &call) : Py_None;
        if (out != Py_None && !PyObject_TypeCheck(out, npext_array_type))
            return refuse_out(method, arguments, count, keywords, out);
        result = npext_call_object(method->original, arguments, count_and_flag, keywords);
    }
    PyObject *observer = npext_observer, *first_argument = count > 1 ? arguments[1] : Py_None;
    if (!observer || !result) return result;
    return observed(observer, callable, call.why_declined, result, first_argument);
}

/* Takes the original, `prepare`, a signature and a distribution. The signature holds the names, the
   defaults of the last ones, how many may be given by position, and whether to guard `out`. */
static PyObject *new_method(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    PyObject *original, *prepare, *signature, *distribution, *names, *defaults;
    int positional_count, guards_out;
    (void)keywords;
    if (!PyArg_ParseTuple(arguments, "OOO!O", &original, &prepare, &PyTuple_Type, &signature,
                          &distribution) ||
        !PyArg_ParseTuple(signature, "O!O!ip", &PyTuple_Type, &names, &PyTuple_Type, &defaults,
                          &positional_count, &guards_out))
        return NULL;
    const Py_ssize_t count = PyTuple_Size(names), required = count - PyTuple_Size(defaults);
    if (count > MOST_ARGUMENTS || required < 0 || positional_count > count ||
        (guards_out && (!count || positional_count < 0))) {
        PyErr_SetString(PyExc_ValueError, "the signature is too long, or its parts do not agree");
        return NULL;
    }
    npext_method *method = (npext_method *)PyType_GenericAlloc(type, 0);
    if (!method) return NULL;
    method->enter = enter;
    method->original = Py_NewRef(original);
    method->prepare = Py_NewRef(prepare);
    method->signature = Py_NewRef(signature);
    method->distribution = Py_NewRef(distribution);
    method->argument_count = (int)count, method->required_count = (int)required;
    method->positional_count = positional_count, method->guards_out = guards_out;
    method->trust = prepare == Py_None ? NPEXT_NO_FAST_PATH : NPEXT_UNTRIED;
    for (Py_ssize_t i = 0; i < count; i++) {
        method->names[i] = PyTuple_GetItem(names, i);
        method->defaults[i] = i < required ? NULL : PyTuple_GetItem(defaults, i - required);
    }
    return (PyObject *)method;
}

/* There is no tp_clear. Every cycle through a method also runs through a dict, which has one. */
static int traverse_method(PyObject *object, visitproc visit, void *arg) {
    npext_method *method = (npext_method *)object;
    Py_VISIT(Py_TYPE(object));
    Py_VISIT(method->attributes);
    Py_VISIT(method->original);
    Py_VISIT(method->prepare);
    Py_VISIT(method->signature);
    Py_VISIT(method->distribution);
    return 0;
}

static void free_method(PyObject *object) {
    npext_method *method = (npext_method *)object;
    PyObject *type = (PyObject *)Py_TYPE(object);
    PyObject_GC_UnTrack(object);
    if (method->weak_references) PyObject_ClearWeakRefs(object);
    Py_XDECREF(method->attributes);
    Py_XDECREF(method->original);
    Py_XDECREF(method->prepare);
    Py_XDECREF(method->signature);
    Py_XDECREF(method->distribution);
    PyObject_GC_Del(object);
    Py_DECREF(type);
}

static PyObject *call_method(PyObject *method, PyObject *arguments, PyObject *keywords) {
    return npext_call_with_tuple(method, arguments, keywords);
}

static PyObject *bind_method(PyObject *method, PyObject *self, PyObject *type) {
    (void)type;
    if (!self || self == Py_None) return Py_NewRef(method);
    return PyObject_CallFunctionObjArgs(npext_bound_method_type, method, self, NULL);
}

static PyObject *original_of(PyObject *object) {
    return Py_TYPE(object) == npext_method_type ? ((npext_method *)object)->original : object;
}

static PyObject *compare_method(PyObject *method, PyObject *other, int operation) {
    return PyObject_RichCompare(original_of(method), original_of(other), operation);
}

static Py_hash_t hash_method(PyObject *method) { return PyObject_Hash(original_of(method)); }

static PyObject *show_method(PyObject *method) { return PyObject_Repr(original_of(method)); }

static PyObject *reduce_method(PyObject *method, PyObject *unused) {
    (void)unused;
    return PyObject_CallMethod(method, "_reduce", NULL);
}

int npext_create_method_type(void) {
    static PyMemberDef members[] = {
        {"__vectorcalloffset__", T_PYSSIZET, offsetof(npext_method, enter), READONLY, NULL},
        {"__dictoffset__", T_PYSSIZET, offsetof(npext_method, attributes), READONLY, NULL},
        {"__weaklistoffset__", T_PYSSIZET, offsetof(npext_method, weak_references), READONLY, NULL},
        {NULL, 0, 0, 0, NULL},
    };
    static PyGetSetDef properties[] = {
        {"__dict__", PyObject_GenericGetDict, NULL, NULL, NULL},
        {NULL, NULL, NULL, NULL, NULL},
    };
    static PyMethodDef methods[] = {
        {"__reduce__", reduce_method, METH_NOARGS, NULL},
        {NULL, NULL, 0, NULL},
    };
    static PyType_Slot slots[] = {
        {Py_tp_new, (void *)new_method},
        {Py_tp_dealloc, (void *)free_method},
        {Py_tp_traverse, (void *)traverse_method},
        {Py_tp_call, (void *)call_method},
        {Py_tp_descr_get, (void *)bind_method},
        {Py_tp_richcompare, (void *)compare_method},
        {Py_tp_hash, (void *)hash_method},
        {Py_tp_repr, (void *)show_method},
        {Py_tp_members, members},
        {Py_tp_getset, properties},
        {Py_tp_methods, methods},
        {0, NULL},
    };
    /* As a method descriptor, it is called with `self` in front, and no bound method is made. */
    static PyType_Spec spec = {
        "npext.function", sizeof(npext_method), 0,
        Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_IMMUTABLETYPE |
            Py_TPFLAGS_METHOD_DESCRIPTOR | HAS_VECTORCALL,
        slots};
    npext_method_type = (PyTypeObject *)PyType_FromSpec(&spec);
    return npext_method_type != NULL;
}
