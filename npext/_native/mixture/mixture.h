/* A mixture of normal distributions, given what is known about some of its coordinates.

   A row knows three kinds of thing: `exact` normal scores, `ranged` scores of which only an
   interval is known, and `labels`, which are a copula's discrete choices. To draw the rest of the
   row, one needs a component, the entry of each label, and the independent normal variates (the
   latents) that lie behind the known scores. This kernel draws those, and gives the density. */
#ifndef NPEXT_MIXTURE_H
#define NPEXT_MIXTURE_H

#include "copula/draw.h"

/* cffi: begin */
/* Arrays over the components are padded to a multiple of this, with components of no weight. */
#define NPEXT_MIXTURE_LANES 8

/* A choice of the copula that is known, or on which a known one depends. */
typedef struct {
    const npext_copula_choice *choice;
    size_t entries;
    int32_t parent;          /* an earlier label, or -1 for the component */
    int32_t known;           /* where a row has its interval of shares, or -1 */
    const double *chances;   /* [entry]: within its context */
    const double *continues; /* [entry]: 0 for the first of a context, and otherwise 1 */
} npext_label;

/* The exact scores come first, and the ranged ones after them. The component is the last index of
   each array, so that loops over the components vectorise. */
typedef struct {
    size_t components, stride; /* their number, and that with the padding */
    size_t exact, ranged, label_count;
    const double *log_weights; /* each component's chance, times the peak of its exact scores */
    const double *means;       /* [score] */
    const double *factors;     /* [score][score]: Cholesky's, with the diagonal inverted */
    const double *sharpness;   /* [ranged score]: 1 / its deviation given the exact scores */
    const npext_label *labels;
} npext_mixture;

/* A row holds its exact scores, the two ends of each ranged one, and then two for each known label,
   which are NaN for a missing cell. All scores are finite. */
typedef struct {
    const double *values;
    size_t width, step; /* the step from one row to the next is 0 if all are the same */
} npext_known;

/* Lists the rows so that similar ones are adjacent, which lets the next two functions share work
   among them. No result depends on the order. `scratch` has room for 2 * count. */
void npext_mixture_order(const npext_mixture *mixture, const npext_known *known, size_t count,
                         int32_t *order, int32_t *scratch);

/* The doubles of scratch space that the next two functions need. */
size_t npext_mixture_scratch(const npext_mixture *mixture);

/* Draws for the `count` rows that `order` lists, none of which may have probability 0. A row's
   draw is a function of what it knows and of its seed, which is a uniform. It gets a row of
   `entries`, which are the component and then the labels, and a row of `latents`. */
void npext_mixture_draw(const npext_mixture *mixture, const npext_known *known,
                        const int32_t *order, size_t count, const double *seeds, size_t seed_step,
                        int32_t *entries, double *latents, double *scratch);

/* Writes the log of the density of each listed row's exact scores, times the probability of the
   rest. With several ranged scores that is an integral, which is taken as a mean over `lattice`:
   `points` rows, each of `ranged` uniforms. */
void npext_mixture_density(const npext_mixture *mixture, const npext_known *known,
                           const int32_t *order, size_t count, const double *lattice, size_t points,
                           double *logs, double *scratch);
/* cffi: end */

static inline const double *npext_known_row(const npext_known *known, int32_t row) {
    return known->values + (size_t)row * known->step;
}

static inline size_t npext_scores_of(const npext_mixture *mixture) {
    return mixture->exact + mixture->ranged;
}

/* The number of a row's values that describe its scores. */
static inline size_t npext_score_values(const npext_mixture *mixture) {
    return mixture->exact + 2 * mixture->ranged;
}

/* Rows share a table of components if their exact scores lie in the same cube, and they agree in
   the rest. Smaller cubes waste fewer trials but need more tables. With more than three exact
   scores no size pays, and each row is weighed by itself. */
static inline double npext_cubes_per_unit(const npext_mixture *mixture) {
    const size_t exact = mixture->exact;
    return exact <= 1 ? 16 : exact == 2 ? 4 : exact == 3 ? 2 : 0;
}

/* Returns the index of the cube that holds a score. The offset makes the conversion round down. */
static inline int64_t npext_cube_of(double score, double cubes_per_unit) {
    enum { OFFSET = 1 << 20 };
    const double place = score * cubes_per_unit + OFFSET;
    return (int64_t)(place > 0 ? (place < 2 * OFFSET ? place : 2 * OFFSET) : 0) - OFFSET;
}

#endif
