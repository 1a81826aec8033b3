#include "broadcast.h"

#include "arguments.h"

/* Returns the length of an axis that is counted from the end, which is 1 beyond the first. */
static Py_ssize_t length_from_end(const Py_ssize_t *lengths, int ndim, int place) {
    return place < ndim ? lengths[ndim - 1 - place] : 1;
}

int npext_widen_shape(npext_shape *shape, const npext_array *array) {
    const npext_shape old = *shape;
    const int ndim = old.ndim > array->ndim ? old.ndim : array->ndim;
    shape->ndim = 0, shape->count = 1;
    for (int place = ndim - 1; place >= 0; place--) {
        const Py_ssize_t ours = length_from_end(old.lengths, old.ndim, place);
        const Py_ssize_t theirs = length_from_end(array->lengths, array->ndim, place);
        if (ours != theirs && ours != 1 && theirs != 1) return 0;
        if (!npext_add_dimension(shape, ours == 1 ? theirs : ours)) return 0;
    }
    return 1;
}

int npext_fit_operand(npext_operand *operand, const npext_shape *shape) {
    const npext_array *array = operand->array;
    const int missing = shape->ndim - array->ndim;
    if (missing < 0) return 0;
    Py_ssize_t stride_in_order = sizeof(double);
    operand->data = array->data;
    operand->is_in_order = 1;
    for (int axis = shape->ndim - 1; axis >= 0; axis--) {
        const Py_ssize_t length = axis < missing ? 1 : array->lengths[axis - missing];
        if (length != 1 && length != shape->lengths[axis]) return 0;
        operand->strides[axis] = length == 1 ? 0 : array->strides[axis - missing];
        if (shape->lengths[axis] > 1 && operand->strides[axis] != stride_in_order)
            operand->is_in_order = 0;
        stride_in_order *= shape->lengths[axis];
    }
    return 1;
}

const double *npext_operand_values(const npext_operand *operand, const npext_shape *shape,
                                   size_t start, size_t count, double *room) {
    if (operand->is_in_order) return (const double *)operand->data + start;
    const int last = shape->ndim - 1;
    const Py_ssize_t *lengths = shape->lengths, *strides = operand->strides;
    Py_ssize_t index[MOST_DIMENSIONS], offset = 0;
    for (int axis = last; axis >= 0; axis--) {
        index[axis] = (Py_ssize_t)(start % (size_t)lengths[axis]);
        start /= (size_t)lengths[axis];
        offset += index[axis] * strides[axis];
    }
    const Py_ssize_t row_length = lengths[last], stride = strides[last];
    Py_ssize_t column = index[last];
    for (size_t i = 0; i < count; i++) {
        room[i] = *(const double *)(operand->data + offset);
        offset += stride;
        if (++column < row_length) continue;
        /* The row has ended, so the earlier axes count on as an odometer does. */
        offset -= row_length * stride;
        column = 0;
        for (int axis = last - 1; axis >= 0; axis--) {
            offset += strides[axis];
            if (++index[axis] < lengths[axis]) break;
            offset -= lengths[axis] * strides[axis];
            index[axis] = 0;
        }
    }
    return room;
}
