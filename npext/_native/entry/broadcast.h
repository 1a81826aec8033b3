/* The parameters of a law, laid out for each variate of the result. */
#ifndef NPEXT_BROADCAST_H
#define NPEXT_BROADCAST_H

#include "arrays.h"

typedef struct {
    double value;       /* if there is no array */
    npext_array *array; /* of float64; an owned reference, or NULL */
    /* Set by npext_fit_operand. Another thread may reshape the array, but not these. */
    const char *data;
    Py_ssize_t strides[MOST_DIMENSIONS];
    int is_in_order; /* whether memory already holds a value for each variate, in order */
} npext_operand;

/* Widens a shape, as broadcasting does, to take an array's. Returns 0 if they do not agree. */
int npext_widen_shape(npext_shape *shape, const npext_array *array);

/* Returns 0 if the operand's array does not broadcast to this very shape. */
int npext_fit_operand(npext_operand *operand, const npext_shape *shape);

/* Returns the values of an operand that has an array, for `count` variates from `start` on. They
   are copied to `room` if need be. */
const double *npext_operand_values(const npext_operand *operand, const npext_shape *shape,
                                   size_t start, size_t count, double *room);

#endif
