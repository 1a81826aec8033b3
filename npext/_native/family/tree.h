/* The tree that halves the ranges of one or two parameters into cells. */
#ifndef NPEXT_TREE_H
#define NPEXT_TREE_H

#include "elementary.h"

/* cffi: begin */
/* A parameter is halved and fitted along itself, its logarithm, or its logit. */
enum npext_spacing { NPEXT_EVEN_SPACING, NPEXT_LOG_SPACING, NPEXT_LOGIT_SPACING };

/* Maps a value to (value - origin) * scale. */
typedef struct {
    double origin, scale;
} npext_affine;

/* A leaf has the axis -1, and `next` is its cell. Elsewhere `next` is the first of two nodes. */
typedef struct {
    double middle;
    int32_t axis, next;
} npext_branch;

typedef struct {
    int dimension;
    int spacing[2];
    npext_affine position[2]; /* from a spaced parameter to [0, 1] */
    int32_t grid;             /* slots along each axis; a power of two */
    const int32_t *entries;   /* for each slot a cell, or the complement of a node above it */
    const npext_branch *nodes;
} npext_tree;

double npext_spaced(enum npext_spacing spacing, double value);
/* cffi: end */

NPEXT_INLINE double mapped(npext_affine map, double value) {
    return (value - map.origin) * map.scale;
}

NPEXT_INLINE double spaced(int spacing, double value) {
    if (spacing == NPEXT_EVEN_SPACING) return value;
    return log_of_normal(spacing == NPEXT_LOG_SPACING ? value : value / (1 - value));
}

NPEXT_INLINE double position_of(const npext_tree *tree, int axis, double value) {
    return mapped(tree->position[axis], spaced(tree->spacing[axis], value));
}

NPEXT_INLINE int32_t grid_slot(double position, int32_t grid) {
    return (int32_t)clamped(position * grid, 0, grid - 1);
}

/* The cell of two positions that lie in this slot of the grid. */
NPEXT_INLINE int32_t cell_in_slot(const npext_tree *tree, int32_t slot, double along,
                                  double across) {
    const int32_t entry = tree->entries[slot];
    if (entry >= 0) return entry;
    const npext_branch *node = tree->nodes + ~entry;
    while (node->axis >= 0)
        node = tree->nodes + node->next + ((node->axis ? across : along) >= node->middle);
    return node->next;
}

/* Returns the cell of a member, and writes the positions of its parameters in their ranges. */
static inline int32_t find_cell(const npext_tree *tree, double first, double second,
                                double positions[2]) {
    const double along = positions[0] = position_of(tree, 0, first);
    const double across = positions[1] = tree->dimension == 2 ? position_of(tree, 1, second) : 0;
    const int32_t slot = grid_slot(along, tree->grid) + tree->grid * grid_slot(across, tree->grid);
    return cell_in_slot(tree, slot, along, across);
}

#endif
