/* Variates in double precision that are a function of one uniform. */
#include "define_kernel.h"
#include "rescale.h"

NPEXT_KERNEL(npext_standard_uniforms) { npext_take_doubles(source, out, count); }

NPEXT_KERNEL(npext_uniforms) {
    double widths[SOURCE_BLOCK];
    for (size_t done = 0, size; done < count; done += size) {
        size = npext_at_most(count - done, SOURCE_BLOCK);
        const npext_parameters ends = npext_parameters_from(parameters, done);
        const double *low = ends.values[0], *high = ends.values[1];
        for (size_t i = 0; i < (ends.vary ? size : 1); i++) widths[i] = high[i] - low[i];
        npext_take_doubles(source, (double *)out + done, size);
        npext_rescale(&(npext_rescaling){low, widths, ends.vary, 0}, (double *)out + done, 0, size);
    }
}

NPEXT_KERNEL(npext_inverted_exponentials) {
    double *values = out;
    npext_take_doubles(source, values, count);
    for (size_t i = 0; i < count; i++) values[i] = -log1p(-values[i]);
}
