/* Readers of plain arguments. Each returns 0 for anything else, and may then leave an exception for
   npext_decline to drop. They take exact types only, since a subclass may behave in any way. */
#ifndef NPEXT_ARGUMENTS_H
#define NPEXT_ARGUMENTS_H

#include "arrays.h"

/* Says whether this is a Python int or one of NumPy's integers. */
int npext_is_integer(PyObject *object);
int npext_read_integer(PyObject *object, int64_t *value);
/* Takes integers too. */
int npext_read_real(PyObject *object, double *value);
int npext_read_flag(PyObject *object, int *value);
/* Reads an axis of an array, which may count from the end. */
int npext_read_axis(PyObject *object, int ndim, int *axis);

/* Reads None, an integer, or a tuple or list of them. */
int npext_read_size(PyObject *object, npext_shape *shape);
/* Adds a dimension to a shape whose ndim is not -1. */
int npext_add_dimension(npext_shape *shape, int64_t length);

/* Returns the number of a dtype of plain numbers in the machine's byte order, or -1. */
int npext_read_dtype(PyObject *object);

/* Converts parameters to an aligned array of float64, as NumPy does. Returns a new reference to an
   array of no subclass, or NULL. */
npext_array *npext_read_reals(PyObject *object, int is_whole, int demands);
/* Returns a new reference to what numpy.asarray gives, or NULL. */
npext_array *npext_read_items(PyObject *object);

/* Returns an array of the integers from `first` on, or NULL. */
npext_array *npext_new_progression(int type, int64_t first, int64_t step, size_t count);

#endif
