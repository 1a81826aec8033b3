/* Quantiles of many members, in short passes over a block that the compiler vectorises. */
#include <float.h>

#include "blocks.h"
#include "patches.h"
#include "vector/paths.h"

/* Up to this |z|, a tail is larger than FAR_TAIL. */
#define USUAL_Z 23.0

typedef struct {
    located at;
    _Alignas(64) double t[BLOCK], a[BLOCK], b[BLOCK];
    double folded[BLOCK][NPEXT_PATCH_TERMS / 2];
    const double *patch[BLOCK];
    size_t unusual[BLOCK], unusual_count; /* the draws that are left to npext_member_function */
} block;

/* Clamping has a pass of its own: within a longer loop, compilers turn it into branches. */
NPEXT_INLINE void clamp_all(double *values, double low, double high, size_t count) {
    for (size_t i = 0; i < count; i++) values[i] = clamped(values[i], low, high);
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
        const double z = work->at.z[i], across = dimension == 2 ? work->at.q[i] : 0;
        const npext_family_cell *cell =
            table->cells + cell_in_slot(&table->tree, work->at.cell_slot[i], work->at.p[i], across);
        size_t patch = cell->guide[work->at.z_slot[i]];
        const npext_extent *extents = cell->extents;
        if (!(covers(extents + patch, z) && cell->ends == usual_ends && !cell->knot_count)) {
            while (patch > 0 && z < extents[patch].start) patch--;
            while (patch + 1 < (size_t)cell->patch_count && z >= extents[patch].stop) patch++;
            if (!covers(extents + patch, z) || cell->ends != usual_ends || cell->knot_count)
                work->unusual[unusual_count++] = i;
        }
        work->patch[i] = cell->coefficients + length * patch;
        work->t[i] = within(extents + patch, z);
        work->at.p[i] = mapped(cell->local[0], work->at.p[i]);
        if (dimension == 2) work->at.q[i] = mapped(cell->local[1], across);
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
        collapse(work->patch[i], dimension, work->at.p[i], dimension == 2 ? work->at.q[i] : 0, c);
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
    locate_block(&table->tree, dimension, first, second, &work->at, count);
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
        memcpy(work.at.u, u + done, size * sizeof *u);
        if (table->tree.dimension == 1)
            map_block(table, 1, firsts, seconds, &work, out + done, size);
        else
            map_block(table, 2, firsts, seconds, &work, out + done, size);
        for (size_t k = 0; k < work.unusual_count; k++) {
            const size_t i = work.unusual[k];
            const npext_member member =
                npext_member_at(table, element(firsts, i), element(seconds, i));
            out[done + i] = npext_member_function(&member, function, work.at.u[i], &beyond);
        }
    }
    return beyond;
}
