/* Two ways to draw many counts of one law from a table. Both judge each draw with a margin, and
   leave one that is too close to call to the law's exact function. */
#ifndef NPEXT_COUNTS_H
#define NPEXT_COUNTS_H

#include "source.h"

typedef struct {
    /* Draws one count as NumPy does, from doubles alone. */
    int64_t (*draw)(npext_bitgen *bitgen, void *constants);
    void *constants;
    /* Entry k of the table stands for the count origin + direction * k. */
    int64_t origin, direction;
} npext_exact_count;

/* Inversion: one uniform gives the first entry of the CDF that is at least as large. */
enum { LONGEST_CDF = 128 };
/* A uniform that is closer to 1 than this is left to the exact function, so a CDF can end there. */
#define UNTABULATED_TAIL 1e-7
/* Fewer draws than this do not pay for a CDF and its guide. */
enum { FEWEST_FOR_A_CDF = 48 };

/* No entry of `cdf` is further than `margin` from where the exact function changes its count. */
void npext_invert_cdf(const npext_exact_count *exact, const double *cdf, size_t length,
                      double margin, npext_source *source, int64_t *out, size_t count);

/* Rejection: two uniforms propose a count and a level, and it stands if its mass is that high. */
enum { LONGEST_MASSES = 2048 };
/* Levels that settle a trial whatever its count. */
#define SURELY_ACCEPTED (-1.0)
#define SURELY_REJECTED 2.0
/* Rounding may move a position by this share of its size. */
#define POSITION_DOUBT 1e-14

typedef struct {
    /* Writes, for each pair of uniforms, a level and a position whose whole part is the count. */
    void (*propose)(const void *constants, const double *uniforms, size_t trials,
                    double *positions, double *levels);
    /* The masses of the counts from `first` on, none above 1. Entries 0 and length - 1 stand for
       all counts beyond the others. */
    int32_t first, length;
    struct {
        double at_least, at_most;
    } masses[LONGEST_MASSES];
} npext_count_trials;

/* A table reaches this many standard deviations, and a few counts, to each side of the mode. */
static inline double npext_reach_of_masses(double deviation) { return 6 * deviation + 4; }

/* Says whether a table of masses fits, and would pay for itself in `count` draws. */
static inline int npext_masses_pay(double deviation, size_t count) {
    const double length = 2 * npext_reach_of_masses(deviation) + 4;
    return length <= LONGEST_MASSES && length <= (double)count;
}

/* Here the direction and the origin apply to the count, not to the entry. */
void npext_try_counts(const npext_exact_count *exact, npext_count_trials *trials,
                      npext_source *source, int64_t *out, size_t count);

#endif
