/* One call of a method, and the handlers that serve it.

   A handler returns the result, or NULL with an exception, or declines: it returns NULL with no
   exception and no number drawn, and the original method then takes the call. So every error about
   an argument is the original's own. */
#ifndef NPEXT_CALL_H
#define NPEXT_CALL_H

#include "arrays.h"
#include "bulk/law.h"

enum { MOST_ARGUMENTS = 6 };
/* A method's laws: the usual one, then for float32, then both again for method="inv". */
enum { MOST_LAWS = 4 };

typedef struct {
    PyObject *self;
    /* In the order of the signature, with defaults for those not given. All are borrowed. */
    PyObject *arguments[MOST_ARGUMENTS];
    int argument_count;
    /* For a method that takes any number of positional arguments, those arguments. */
    PyObject *const *given;
    Py_ssize_t given_count;
    const npext_method_law *const *laws;
    PyObject *distribution; /* of a named method */
    int is_legacy;          /* whether `self` is a RandomState */
    const char *why_declined;
} npext_call;

typedef PyObject *npext_handler(npext_call *call);

/* laws.c */
npext_handler npext_handle_law, npext_handle_dimensions, npext_handle_alias;
/* integers.c */
npext_handler npext_handle_integers;
/* shuffles.c */
npext_handler npext_handle_shuffle, npext_handle_permutation, npext_handle_permuted;
/* choice.c */
npext_handler npext_handle_choice;
/* vectors.c */
npext_handler npext_handle_dirichlet, npext_handle_multinomial;
/* learned.c */
npext_handler npext_handle_sample, npext_handle_named_method;

/* Draws a law with these parameters. `size` and `out` may be None. */
PyObject *npext_call_law(npext_call *call, const npext_method_law *law, PyObject *const *parameters,
                         PyObject *size, PyObject *out);

/* Declines, and returns NULL. An ordinary exception on the way, as from a conversion, is dropped,
   since the original will meet it again. One such as KeyboardInterrupt stands. */
static inline void *npext_decline(npext_call *call, const char *why) {
    if (PyErr_Occurred() && PyErr_ExceptionMatches(PyExc_Exception)) PyErr_Clear();
    call->why_declined = why;
    return NULL;
}

/* The same for a step that returns whether it succeeded. */
static inline int npext_declined(npext_call *call, const char *why) {
    npext_decline(call, why);
    return 0;
}

/* The reasons that several handlers give. A report shows them to the user. */
#define ODD_SIZE "the size is not plain integers"
#define ODD_PARAMETER "a parameter is not a plain number or array"
#define ODD_VALUE "a parameter has an extreme or invalid value"
#define ODD_DTYPE "the dtype has no fast path"
#define ODD_OPTION "an option has no fast path"
#define NO_MEMORY "the result does not fit in memory"
#define OF_A_SUBCLASS "a subclass may have replaced the methods that this one calls"

/* Names that the handlers look up, made once by module.c. */
typedef struct {
    PyObject *acquire, *release, *take, *astype, *table, *address, *start, *step, *add_note;
    PyObject *bounded_law, *no_arguments;
} npext_constants;

extern npext_constants npext_names;

/* A flag or a count that one thread sets for the others. With a GIL, that lock orders them. */
#ifdef Py_GIL_DISABLED
#define npext_read_shared(place) _Py_atomic_load_int_acquire(place)
#define npext_publish(place, value) _Py_atomic_store_int_release(place, value)
#else
#define npext_read_shared(place) (*(place))
#define npext_publish(place, value) (*(place) = (value))
#endif

#endif
