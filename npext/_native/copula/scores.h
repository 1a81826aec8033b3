/* A mixture's normal scores, and the distribution functions that make them uniform again. */
#ifndef NPEXT_COPULA_SCORES_H
#define NPEXT_COPULA_SCORES_H

#include "vector/common.h"

/* cffi: begin */
/* Scores that are summed side by side. */
#define NPEXT_COPULA_LANES 8

/* A distribution function on equal cells, each divided into equal cubic pieces. */
typedef struct {
    double low, cell_width;
    size_t cells;          /* at most 2^16 */
    const int32_t *starts; /* [cells + 1]: each cell's first knot, rising */
    const double *knots;   /* [knot][2]: the value, and its slope for each cell width */
} npext_copula_curve;

/* Writes the curve's value at each of `count` scores that are `stride` apart. */
void npext_copula_shares(const npext_copula_curve *curve, const double *scores, size_t stride,
                         double *shares, size_t count);
/* cffi: end */

/* Maps `normals` to `scores`, both [count][width] with room for a group of lanes after them.
   `rounded` holds the normals as floats, and `chosen` each row's component.

   A component has `size` floats. For each group of lanes, they are the means, the weights of each
   lane's own normal, and then those of each normal before the group's last. The own normal is added
   in double precision, so that scores do not repeat. */
void npext_copula_mix(const float *components, size_t size, const int32_t *chosen,
                      const double *normals, const float *rounded, size_t width, double *scores,
                      size_t count);

/* Keeps a share where the quantile tables take it, also a NaN. */
static inline double npext_copula_inside(double share) {
    share = share > 0x1p-53 ? share : 0x1p-53;
    return share < 1.0 - 0x1p-53 ? share : 1.0 - 0x1p-53;
}

#endif
