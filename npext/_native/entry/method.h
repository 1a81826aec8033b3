/* A method that is entered in C. It stands in a class as a function does.

   It tries its handler, and passes any call that the handler declines to the original function,
   with no Python frame between. It compares equal to that function, and so a library that knows the
   original, as numba does, knows this one too. */
#ifndef NPEXT_METHOD_H
#define NPEXT_METHOD_H

#include "call.h"

typedef PyObject *(*npext_vectorcall)(PyObject *, PyObject *const *, size_t, PyObject *);

enum npext_trust { NPEXT_UNTRIED, NPEXT_TRUSTED, NPEXT_DISTRUSTED, NPEXT_NO_FAST_PATH };

typedef struct {
    PyObject_HEAD
    npext_vectorcall enter;
    PyObject *attributes, *weak_references;
    PyObject *original;
    PyObject *prepare;      /* called with the method while it is untried */
    PyObject *signature;    /* owns `names` and `defaults` */
    PyObject *distribution; /* of a named method, or None */
    PyObject *names[MOST_ARGUMENTS], *defaults[MOST_ARGUMENTS];
    int argument_count, required_count;
    int positional_count; /* -1 for any number, and no keywords */
    int guards_out;       /* whether NumPy would take its last argument for an array unchecked */
    int trust;
    /* Set before the trial. */
    npext_handler *handler;
    const npext_method_law *laws[MOST_LAWS];
    PyTypeObject *type_of_self; /* NULL if the handler checks that itself */
    int is_legacy;
} npext_method;

extern PyTypeObject *npext_method_type;

/* What Python hands over at import. The limited API of 3.11 has none of the first three. */
extern npext_vectorcall npext_call_object;
extern PyObject *(*npext_call_with_tuple)(PyObject *, PyObject *, PyObject *);
extern PyObject *npext_bound_method_type, *npext_unwritable_array;

/* If not NULL, it is called after each call with the method, the reason for declining or None, the
   result, and the first argument or None. */
extern PyObject *npext_observer;

int npext_create_method_type(void);

/* Runs the handler whether or not it is trusted. Returns NotImplemented if it declines. */
PyObject *npext_attempt(npext_method *method, PyObject *const *arguments, Py_ssize_t count,
                        PyObject *keywords);

#endif
