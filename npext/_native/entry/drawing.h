/* Runs a kernel on the bit generator of a Generator or a RandomState, under its lock. */
#ifndef NPEXT_DRAWING_H
#define NPEXT_DRAWING_H

#include "call.h"

/* Where one of NumPy's two classes keeps its fields, as Python has measured. The methods read them
   at each call, as NumPy's do, so they follow set_bit_generator and serve NumPy's own instances. */
typedef struct {
    PyTypeObject *type;
    Py_ssize_t bit_generator, bitgen, lock, spare;
} npext_layout;

extern npext_layout npext_layouts[2]; /* of Generator, then of RandomState */

/* Called with a bit generator and the addresses of its three functions, when one of its kind first
   draws. It returns the address of an npext_algorithm, or 0. */
extern PyObject *npext_describe_algorithm;

/* Notes a class whose methods all draw as NumPy's do. */
int npext_add_faithful_class(PyObject *type);
int npext_is_of_faithful_class(PyObject *self);

typedef struct {
    /* Does `count` steps from `start` on. It may run without the GIL. */
    void (*run)(void *job, npext_source *source, size_t start, size_t count);
    void *job;
    size_t steps;
    size_t values_per_step; /* roughly, to size the parts between which Ctrl-C is noticed */
    int needs_gil;
} npext_work;

/* Returns 1 when the work is done. Returns 0 with an exception, or after declining the call. */
int npext_do_work(npext_call *call, npext_work work);

/* Does the work and returns `result`, or else drops that reference and returns NULL. */
PyObject *npext_result_of_work(npext_call *call, npext_work work, npext_array *result);

/* Takes over an array of int64. A RandomState returns C's long, which is narrower on Windows. */
PyObject *npext_as_counts(const npext_call *call, PyObject *array);

#endif
