#include "locks.h"

/* Python has a plain lock and a reentrant one. */
enum { MOST_LOCK_TYPES = 2 };

typedef struct {
    PyCFunction function;
    int flags;
} direct_method;

static struct {
    PyTypeObject *type;
    direct_method acquire, release;
    Py_ssize_t mark;
} lock_types[MOST_LOCK_TYPES];
static int lock_type_count;

static int find_direct_method(PyObject *lock, PyObject *name, direct_method *found) {
    PyObject *method = PyObject_GetAttr(lock, name);
    if (!method) return 0;
    const int is_direct =
        Py_IS_TYPE(method, &PyCFunction_Type) && PyCFunction_GetSelf(method) == lock;
    if (is_direct)
        *found = (direct_method){PyCFunction_GetFunction(method), PyCFunction_GetFlags(method)};
    Py_DECREF(method);
    return is_direct && (found->flags == METH_NOARGS ||
                         found->flags == (METH_VARARGS | METH_KEYWORDS) ||
                         found->flags == (METH_FASTCALL | METH_KEYWORDS));
}

int npext_learn_lock(PyObject *lock, Py_ssize_t mark) {
    const int count = lock_type_count;
    if (count < MOST_LOCK_TYPES &&
        find_direct_method(lock, npext_names.acquire, &lock_types[count].acquire) &&
        find_direct_method(lock, npext_names.release, &lock_types[count].release)) {
        lock_types[count].type = (PyTypeObject *)Py_NewRef((PyObject *)Py_TYPE(lock));
        lock_types[count].mark = mark;
        npext_publish(&lock_type_count, count + 1);
    }
    return !PyErr_Occurred();
}

static PyObject *call_directly(direct_method method, PyObject *lock) {
    typedef PyObject *(*fast)(PyObject *, PyObject *const *, Py_ssize_t, PyObject *);
    void (*function)(void) = (void (*)(void))method.function;
    if (method.flags == METH_NOARGS) return method.function(lock, NULL);
    if (method.flags & METH_FASTCALL) return ((fast)function)(lock, &lock, 0, NULL);
    return ((PyCFunctionWithKeywords)function)(lock, npext_names.no_arguments, NULL);
}

/* Returns the place of the lock's type among those that were learned, or -1. */
static int place_of(PyObject *lock) {
    int place = npext_read_shared(&lock_type_count) - 1;
    while (place >= 0 && lock_types[place].type != Py_TYPE(lock)) place--;
    return place;
}

int npext_gil_serves_for(PyObject *lock) {
#ifdef Py_GIL_DISABLED
    (void)lock;
    return 0;
#else
    const int place = place_of(lock);
    const Py_ssize_t mark = place < 0 ? -1 : lock_types[place].mark;
    uint64_t word = 1;
    if (mark >= 0) memcpy(&word, (char *)lock + mark, sizeof word);
    return !word;
#endif
}

static int turn_lock(PyObject *lock, int acquires) {
    const int i = place_of(lock);
    PyObject *result =
        i >= 0 ? call_directly(acquires ? lock_types[i].acquire : lock_types[i].release, lock)
               : PyObject_CallMethodObjArgs(
                     lock, acquires ? npext_names.acquire : npext_names.release, NULL);
    Py_XDECREF(result);
    return result != NULL;
}

int npext_acquire(PyObject *lock) { return turn_lock(lock, 1); }

int npext_release(PyObject *lock) { return turn_lock(lock, 0); }

void npext_release_after_failure(PyObject *lock) {
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    turn_lock(lock, 0);
    PyErr_Restore(type, value, traceback);
}
