/* A first picture of a density, from its values at rising points. */
#ifndef NPEXT_SCAN_H
#define NPEXT_SCAN_H

#include "vector/common.h"

/* cffi: begin */
/* Copies every `stride`th point that has mass, both ends, and the points around each change by a
 * few e-folds, with the logarithms of their values. Returns how many points that makes, of which
 * it writes no more than there is `room` for. */
size_t npext_thin(const double *x, const double *values, size_t count, int is_log, size_t stride,
                  double *kept_x, double *kept_log, size_t room);

typedef struct {
    const double *x, *log; /* NaN and +inf count as undefined */
    size_t count;          /* at least 2 */
    double underflow;      /* the log density below which digits are lost */
    double log_floor;      /* the share of the mass below which a point is not live */
    double log_faint;      /* and that below which a term of the formula may have underflowed */
    double sharp;          /* the fall within one step that makes a peak sharp */
    /* Results. The arrays have `count` entries. */
    double *cumulative; /* the share of the mass below each point */
    uint8_t *live, *is_sharp_peak;
    double log_total, centre, width;
    size_t undefined, sharp_peaks;
} npext_scan;

/* Fills in the results. `log_total` is -inf if no point has mass, and the rest then mean nothing. */
void npext_summarise_scan(npext_scan *scan);

/* Writes at most `most` edges between which the density changes by `folds` e-folds, or by
 * `faint_folds` where it is faint, or x by an octave, and more where the mass is. Returns how many. */
size_t npext_first_edges(const npext_scan *scan, double folds, double faint_folds, size_t most,
                         double *edges);
/* cffi: end */

#endif
