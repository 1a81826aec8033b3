/* NumPy's normal, exponential and gamma variates in bulk.

   Nearly every variate is decided by a table look-up and a comparison, which run here over a block
   of words. Whatever is in doubt is left to NumPy's own function, which is given the same words. */
#ifndef NPEXT_ZIGGURAT_H
#define NPEXT_ZIGGURAT_H

#include "rescale.h"
#include "source.h"

/* cffi: begin */
/* A word picks a layer and holds a magnitude. Below `limit`, the variate is magnitude * width. */
typedef struct {
    double width;
    uint64_t limit;
} npext_layer_of_ziggurat;

typedef struct {
    npext_layer_of_ziggurat layers[512]; /* for the normal, 256 of each sign */
    /* For each layer, -log of the density at its foot, and how much higher its top is, as a share.
       The base layer, which holds the tail, has NaN. */
    double depths[256], rises[256];
    int is_normal;
    double (*draw)(npext_bitgen *); /* NumPy's function */
} npext_ziggurat;

/* Finds the layers by feeding `draw` chosen words. Any further words come from `spare`. */
void npext_ziggurat_measure(npext_ziggurat *ziggurat, const npext_source *spare);

void npext_ziggurat_fill(const npext_ziggurat *ziggurat, const npext_source *source,
                         const npext_rescaling *rescaling, double *out, size_t count);

/* For a shape above 1. `draw` is NumPy's standard gamma. */
void npext_gamma_fill(const npext_ziggurat *normal, double (*draw)(npext_bitgen *, double),
                      double shape, const npext_source *source, const npext_rescaling *rescaling,
                      double *out, size_t count);
/* cffi: end */

#endif
