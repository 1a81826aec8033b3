/* The first steps of finding many quantiles, in short passes that the compiler vectorises. */
#ifndef NPEXT_BLOCKS_H
#define NPEXT_BLOCKS_H

#include "logits.h"
#include "tree.h"

/* The arrays of one block stay in the first-level cache. */
enum { BLOCK = 128 };

/* For each uniform: its logit, the positions of its parameters in their ranges, its slot in the
 * grid of the tree, and the slot of the logit in a cell's guide. */
typedef struct {
    _Alignas(64) double u[BLOCK], z[BLOCK], p[BLOCK], q[BLOCK];
    int32_t cell_slot[BLOCK], z_slot[BLOCK];
} located;

NPEXT_INLINE void find_positions(const npext_tree *tree, int axis, npext_column values,
                                 double *restrict out, size_t count) {
    const npext_affine map = tree->position[axis];
    if (!values.step) {
        const double position = position_of(tree, axis, values.values[0]);
        for (size_t i = 0; i < count; i++) out[i] = position;
    } else if (tree->spacing[axis] == NPEXT_LOG_SPACING)
        for (size_t i = 0; i < count; i++)
            out[i] = mapped(map, spaced(NPEXT_LOG_SPACING, values.values[i]));
    else if (tree->spacing[axis] == NPEXT_LOGIT_SPACING)
        for (size_t i = 0; i < count; i++)
            out[i] = mapped(map, spaced(NPEXT_LOGIT_SPACING, values.values[i]));
    else
        for (size_t i = 0; i < count; i++) out[i] = mapped(map, values.values[i]);
}

/* The slots are those of grid_slot. */
NPEXT_INLINE void add_slots(const double *restrict values, double scale, double shift,
                            int32_t slots, int32_t stride, int32_t *restrict out, size_t count) {
    double scaled[BLOCK];
    const double last = slots - 1;
    for (size_t i = 0; i < count; i++) scaled[i] = clamped(values[i] * scale + shift, 0, last);
    for (size_t i = 0; i < count; i++) out[i] += stride * (int32_t)scaled[i];
}

/* Fills in all that follows from the uniforms and the parameters. */
NPEXT_INLINE void locate_block(const npext_tree *tree, int dimension, npext_column first,
                               npext_column second, located *restrict at, size_t count) {
    for (size_t i = 0; i < count; i++) at->z[i] = spaced(NPEXT_LOGIT_SPACING, at->u[i]);
    for (size_t i = 0; i < count; i++) at->cell_slot[i] = at->z_slot[i] = 0;
    add_slots(at->z, NPEXT_SLOTS_PER_UNIT, NPEXT_SLOTS / 2, NPEXT_SLOTS, 1, at->z_slot, count);
    find_positions(tree, 0, first, at->p, count);
    add_slots(at->p, tree->grid, 0, tree->grid, 1, at->cell_slot, count);
    if (dimension == 2) {
        find_positions(tree, 1, second, at->q, count);
        add_slots(at->q, tree->grid, 0, tree->grid, tree->grid, at->cell_slot, count);
    }
}

#endif
