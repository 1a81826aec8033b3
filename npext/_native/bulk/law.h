/* A method that draws one variate for each set of parameters, as most of NumPy's do. */
#ifndef NPEXT_LAW_H
#define NPEXT_LAW_H

#include "numpy.h"

/* cffi: begin */
#define NPEXT_MOST_PARAMETERS 3

/* Either one value of each parameter, or one of each for every variate. Whole numbers are held as
   doubles too. Another thread may change the values, so no kernel's safety rests on them. */
typedef struct {
    const double *values[NPEXT_MOST_PARAMETERS];
    int vary;
} npext_parameters;

/* The values that a parameter may have on the fast path. NumPy judges all others. */
typedef struct {
    double least, most; /* -0.0 counts as negative, as it does in NumPy */
    int is_free;        /* NumPy does not look at it, and so NaN passes too */
    int is_whole;
} npext_domain;

enum npext_result { NPEXT_DOUBLES, NPEXT_FLOATS, NPEXT_COUNTS };

typedef struct npext_method_law npext_method_law;
typedef void npext_kernel(const npext_method_law *law, npext_source *source,
                          const npext_parameters *parameters, void *out, size_t count);

struct npext_method_law {
    int parameter_count;
    npext_domain domains[NPEXT_MOST_PARAMETERS];
    /* A condition on the parameters together, or NULL. */
    int (*accepts)(const npext_parameters *parameters, size_t count);
    enum npext_result result;
    /* Draws one variate, given the source and each parameter as a double. NULL if the kernel is as
       fast for a few. */
    void (*draw)(void);
    npext_kernel *kernel; /* NULL if no kernel would gain on `draw` */
    int takes_words;      /* whether the kernel needs to know the generator's algorithm */
};

/* Conditions for `accepts`. */
int npext_width_is_finite(const npext_parameters *parameters, size_t count);
int npext_width_is_not_negative(const npext_parameters *parameters, size_t count);
int npext_low_is_below_high(const npext_parameters *parameters, size_t count);
int npext_mode_is_between_ends(const npext_parameters *parameters, size_t count);
/* cffi: end */

int npext_law_accepts(const npext_method_law *law, const npext_parameters *parameters,
                      size_t count);

/* The same for parameters that do not vary, without the set-up of a vector loop. */
static inline int npext_law_accepts_one(const npext_method_law *law,
                                        const npext_parameters *parameters) {
    for (int i = 0; i < law->parameter_count; i++) {
        const npext_domain *domain = &law->domains[i];
        const double value = *parameters->values[i];
        const int is_inside = value >= domain->least && value <= domain->most &&
                              !(domain->least >= 0 && signbit(value));
        if (!domain->is_free && !is_inside) return 0;
    }
    return !law->accepts || law->accepts(parameters, 1);
}

/* Draws through the kernel where that is faster, and else through npext_draw_each. */
npext_kernel npext_draw_law;
/* Calls the law's `draw` for each variate. */
npext_kernel npext_draw_each;

/* Returns the parameters of the variates from `start` on. */
static inline npext_parameters npext_parameters_from(const npext_parameters *all, size_t start) {
    npext_parameters rest = *all;
    for (int i = 0; all->vary && i < NPEXT_MOST_PARAMETERS; i++)
        if (rest.values[i]) rest.values[i] += start;
    return rest;
}

static inline double npext_parameter(const npext_parameters *all, int which, size_t index) {
    return all->values[which][all->vary ? index : 0];
}

#endif
