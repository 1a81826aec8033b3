/* The last step of a law: from its standard variates to those of the user's parameters. */
#ifndef NPEXT_RESCALE_H
#define NPEXT_RESCALE_H

#include "law.h"

/* Stands for shift + scale * x. A NULL leaves that part out, but a shift needs a scale. */
typedef struct {
    const double *shift, *scale;
    int vary;         /* whether these have a value for each variate */
    int exponentiate; /* whether the result then goes through exp */
} npext_rescaling;

/* Rescales `count` values from values[start] on. */
void npext_rescale(const npext_rescaling *rescaling, double *values, size_t start, size_t count);

/* For a law whose parameters are none, a scale, or a shift and a scale. */
static inline npext_rescaling npext_rescaling_of(const npext_method_law *law,
                                                 const npext_parameters *parameters) {
    const int count = law->parameter_count;
    return (npext_rescaling){count == 2 ? parameters->values[0] : NULL,
                             count ? parameters->values[count - 1] : NULL, parameters->vary, 0};
}

#endif
