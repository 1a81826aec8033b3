/* What can be asked of one member of a family, whatever its kind. */
#ifndef NPEXT_REQUEST_H
#define NPEXT_REQUEST_H

#include "vector/common.h"

/* cffi: begin */
enum npext_function {
    NPEXT_ASK_PPF,
    NPEXT_ASK_VARIATE, /* NPEXT_ASK_PPF, except that a uniform of 0 gives a finite value */
    NPEXT_ASK_ISF,
    NPEXT_ASK_CDF,
    NPEXT_ASK_SF,
    NPEXT_ASK_LOGCDF,
    NPEXT_ASK_LOGSF,
    NPEXT_ASK_LOGPDF, /* of the masses, if the members are discrete */
    NPEXT_ASK_PMF
};

/* What an interval between two bounds holds. */
enum npext_window_verdict { NPEXT_WINDOW_USABLE, NPEXT_WINDOW_NO_MASS, NPEXT_WINDOW_UNRESOLVED };

/* Element i is values[i * step], so a step of 0 repeats one value. */
typedef struct {
    const double *values;
    size_t step;
} npext_column;
/* cffi: end */

static inline double element(npext_column column, size_t i) {
    return column.values[i * column.step];
}

static inline npext_column advanced(npext_column column, size_t count) {
    return (npext_column){column.values + count * column.step, column.step};
}

/* A uniform of exactly 0 is drawn as the next one. */
#define FIRST_UNIFORM 0x1p-53

#endif
