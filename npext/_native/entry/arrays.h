/* The few parts of NumPy's C interface that the methods use.

   They are declared here, so that building npext needs no NumPy. All are fixed for every NumPy 2,
   and npext_connect_arrays refuses any other. */
#ifndef NPEXT_ARRAYS_H
#define NPEXT_ARRAYS_H

#include <Python.h>

#include <stdint.h>
#include <string.h>

typedef struct {
    PyObject_HEAD
    PyTypeObject *scalar_type;
    char kind, letter, byte_order, unused;
    int number;
    uint64_t flags;
    Py_ssize_t item_size;
} npext_dtype;

typedef struct {
    PyObject_HEAD
    char *data;
    int ndim;
    Py_ssize_t *lengths, *strides;
    PyObject *base;
    npext_dtype *dtype;
    int flags;
} npext_array;

/* NumPy's numbers for its types. */
enum {
    TYPE_BOOL, TYPE_INT8, TYPE_UINT8, TYPE_INT16, TYPE_UINT16, TYPE_INT, TYPE_UINT, TYPE_LONG,
    TYPE_ULONG, TYPE_LONGLONG, TYPE_ULONGLONG, TYPE_FLOAT32, TYPE_FLOAT64, TYPE_COUNT,
    TYPE_INT64 = sizeof(long) == 8 ? TYPE_LONG : TYPE_LONGLONG,
};

/* Flags of an array, which also serve as demands on a conversion. */
enum {
    ARRAY_IN_C_ORDER = 0x1, ARRAY_IN_FORTRAN_ORDER = 0x2, ARRAY_OF_NO_SUBCLASS = 0x40,
    ARRAY_ALIGNED = 0x100, ARRAY_WRITABLE = 0x400,
};
/* A flag of a dtype. */
enum { DTYPE_HOLDS_REFERENCES = 0x1 };

/* A call with more dimensions than this is left to NumPy. */
enum { MOST_DIMENSIONS = 32 };

typedef struct {
    int ndim; /* -1 for a size of None */
    Py_ssize_t lengths[MOST_DIMENSIONS];
    size_t count;
} npext_shape;

extern PyTypeObject *npext_array_type, *npext_dtype_type;
extern npext_dtype *npext_dtypes[TYPE_COUNT];

/* Takes NumPy's capsule of functions. Returns 0 if it is of an unknown version. */
int npext_connect_arrays(PyObject *capsule);

/* Each of these returns a new reference, or NULL with an exception. */
npext_array *npext_new_array(int type, const npext_shape *shape);
/* Converts without loss to `type`, or for -1 to the type that NumPy chooses. */
npext_array *npext_convert_to_array(PyObject *object, int type, int demands);
/* Keeps the order of the axes in memory. */
npext_array *npext_copy_array(npext_array *array);
PyObject *npext_new_scalar(int type, void *value);

static inline int npext_is_plain_array(PyObject *object) {
    return Py_TYPE(object) == npext_array_type;
}

static inline npext_shape npext_line_of(size_t count) {
    npext_shape shape;
    shape.ndim = 1, shape.lengths[0] = (Py_ssize_t)count, shape.count = count;
    return shape;
}

#endif
