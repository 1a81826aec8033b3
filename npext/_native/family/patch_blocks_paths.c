/* Quantiles of many members, in short passes over a block that the compiler vectorises. */
#include <float.h>

#include "patches.h"
#include "vector/paths.h"

/* The arrays of one block stay in the first-level cache. */
enum { BLOCK = 128 };
/* Up to this |z|, a tail is larger than FAR_TAIL. */
#define USUAL_Z 23.0

typedef struct {
    _Alignas(64) double u[BLOCK], z[BLOCK], t[BLOCK], p[BLOCK], q[BLOCK], a[BLOCK], b[BLOCK];
    double folded[BLOCK][NPEXT_PATCH_TERMS / 2];
    int32_t cell_slot[BLOCK], patch_slot[BLOCK];
    const double *patch[BLOCK];
    size_t unusual[BLOCK], unusual_count; /* the draws that are left to npext_member_function */
} block;

NPEXT_INLINE void find_positions(const npext_patches *table, int axis, npext_column values,
                                 double *restrict out, size_t count) {
    const npext_affine map = table->position[axis];
    if (!values.step) {
        const double position = position_of(table, axis, values.values[0]);
        for (size_t i = 0; i < count; i++) out[i] = position;
    } else if (table->spacing[axis] == NPEXT_LOG_SPACING)
        for (size_t i = 0; i < count; i++)
            out[i] = mapped(map, spaced(NPEXT_LOG_SPACING, values.values[i]));
    else if (table->spacing[axis] == NPEXT_LOGIT_SPACING)
        for (size_t i = 0; i < count; i++)
            out[i] = mapped(map, spaced(NPEXT_LOGIT_SPACING, values.values[i]));
    else
        for (size_t i = 0; i < count; i++) out[i] = mapped(map, values.values[i]);
}

/* Clamping has a pass of its own: within a longer loop, compilers turn it into branches. */
NPEXT_INLINE void clamp_all(double *values, double low, double high, size_t count) {
    for (size_t i = 0; i < count; i++) values[i] = clamped(values[i], low, high);
}

/* The slots are those of grid_slot. */
NPEXT_INLINE void add_slots(const double *restrict values, double scale, double shift,
                            int32_t slots, int32_t stride, int32_t *restrict out, size_t count) {
    double scaled[BLOCK];
    const double last = slots - 1;
    for (size_t i = 0; i < count; i++) scaled[i] = clamped(values[i] * scale + shift, 0, last);
    for (size_t i = 0; i < count; i++) out[i] += stride * (int32_t)scaled[i];
}

/* A u that is not within (0, 1) gives a |z| of several hundred, and so is never covered. */
NPEXT_INLINE int covers(const npext_extent *extent, double z) {
    return z >= extent->start && z < extent->stop && fabs(z) < USUAL_Z;
}

NPEXT_INLINE void find_patches(const npext_patches *table, int dimension, npext_column first,
                               npext_column second, block *restrict work, size_t count) {
    const size_t length = NPEXT_PATCH_TERMS * (size_t)term_count(dimension, NPEXT_PATCH_DEGREE);
    const int fixed_frame = table->fixed_frame, usual_ends = table->usual_ends;
    size_t unusual_count = 0;
    for (size_t i = 0; i < count; i++) {
        const double z = work->z[i], across = dimension == 2 ? work->q[i] : 0;
        const npext_family_cell *cell = cell_at(table, work->cell_slot[i], work->p[i], across);
        size_t patch = cell->guide[work->patch_slot[i]];
        const npext_extent *extents = cell->extents;
        if (!(covers(extents + patch, z) && cell->ends == usual_ends && !cell->knot_count)) {
            while (patch > 0 && z < extents[patch].start) patch--;
            while (patch + 1 < (size_t)cell->patch_count && z >= extents[patch].stop) patch++;
            if (!covers(extents + patch, z) || cell->ends != usual_ends || cell->knot_count)
                work->unusual[unusual_count++] = i;
        }
        work->patch[i] = cell->coefficients + length * patch;
        work->t[i] = within(extents + patch, z);
        work->p[i] = mapped(cell->local[0], work->p[i]);
        if (dimension == 2) work->q[i] = mapped(cell->local[1], across);
        if (!fixed_frame)
            frame_at(cell, dimension, element(first, i), element(second, i), work->a + i,
                     work->b + i);
    }
    work->unusual_count = unusual_count;
}

NPEXT_INLINE void evaluate_patches(int dimension, block *restrict work, double *restrict y,
                                   size_t count) {
    for (size_t i = 0; i < count; i++) {
        double c[NPEXT_PATCH_TERMS];
        collapse(work->patch[i], dimension, work->p[i], dimension == 2 ? work->q[i] : 0, c);
        fold(c, work->t[i], work->folded[i]);
    }
    for (size_t i = 0; i < count; i++) y[i] = folded_value(work->folded[i], work->t[i]);
}

NPEXT_INLINE void leave_frames(int ends, const block *restrict work, double *restrict y,
                               size_t count) {
    for (size_t i = 0; i < count; i++) y[i] = from_frame(ends, work->a[i], work->b[i], y[i]);
}

NPEXT_INLINE void map_block(const npext_patches *table, int dimension, npext_column first,
                            npext_column second, block *restrict work, double *restrict out,
                            size_t count) {
    for (size_t i = 0; i < count; i++) work->z[i] = spaced(NPEXT_LOGIT_SPACING, work->u[i]);
    for (size_t i = 0; i < count; i++) work->cell_slot[i] = work->patch_slot[i] = 0;
    add_slots(work->z, NPEXT_SLOTS_PER_UNIT, NPEXT_SLOTS / 2, NPEXT_SLOTS, 1, work->patch_slot,
              count);
    find_positions(table, 0, first, work->p, count);
    add_slots(work->p, table->grid, 0, table->grid, 1, work->cell_slot, count);
    if (dimension == 2) {
        find_positions(table, 1, second, work->q, count);
        add_slots(work->q, table->grid, 0, table->grid, table->grid, work->cell_slot, count);
    }
    find_patches(table, dimension, first, second, work, count);
    evaluate_patches(dimension, work, out, count);
    clamp_all(out, -LARGEST_EXPONENT, LARGEST_EXPONENT, count);
    switch (table->usual_ends) {
    case NPEXT_NO_END: leave_frames(NPEXT_NO_END, work, out, count); break;
    case NPEXT_LOW_END: leave_frames(NPEXT_LOW_END, work, out, count); break;
    case NPEXT_HIGH_END: leave_frames(NPEXT_HIGH_END, work, out, count); break;
    default: leave_frames(NPEXT_BOTH_ENDS, work, out, count);
    }
    clamp_all(out, -DBL_MAX, DBL_MAX, count);
}

NPEXT_ON_EACH_PATH(npext_patch_of, (const npext_member *member, int32_t patch, double *c),
                   (member, patch, c)) {
    const size_t length =
        NPEXT_PATCH_TERMS * (size_t)term_count(member->dimension, NPEXT_PATCH_DEGREE);
    const double *terms = member->cell->coefficients + length * (size_t)patch;
    if (member->dimension == 1)
        collapse(terms, 1, member->p, 0, c);
    else
        collapse(terms, 2, member->p, member->q, c);
}

NPEXT_ON_EACH_PATH_RETURNING(size_t, npext_patch_quantiles,
                             (const npext_patches *table, enum npext_function function,
                              npext_column first, npext_column second, const double *u, double *out,
                              size_t count),
                             (table, function, first, second, u, out, count)) {
    block work;
    size_t beyond = 0;
    for (size_t i = 0; i < BLOCK && i < count && table->fixed_frame; i++)
        work.a[i] = table->cells->frame[0], work.b[i] = table->cells->frame[1];
    for (size_t done = 0; done < count; done += BLOCK) {
        const size_t size = count - done < BLOCK ? count - done : BLOCK;
        const npext_column firsts = advanced(first, done), seconds = advanced(second, done);
        memcpy(work.u, u + done, size * sizeof *u);
        if (table->dimension == 1)
            map_block(table, 1, firsts, seconds, &work, out + done, size);
        else
            map_block(table, 2, firsts, seconds, &work, out + done, size);
        for (size_t k = 0; k < work.unusual_count; k++) {
            const size_t i = work.unusual[k];
            const npext_member member =
                npext_member_at(table, element(firsts, i), element(seconds, i));
            out[done + i] = npext_member_function(&member, function, work.u[i], &beyond);
        }
    }
    return beyond;
}
