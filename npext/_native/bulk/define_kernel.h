/* Defines an npext_kernel in a file that is compiled for each vector path. */
#ifndef NPEXT_DEFINE_KERNEL_H
#define NPEXT_DEFINE_KERNEL_H

#include "kernels.h"
#include "vector/paths.h"

#define NPEXT_KERNEL(name)                                                                         \
    NPEXT_ON_EACH_PATH(name,                                                                       \
                       (const npext_method_law *law, npext_source *source,                         \
                        const npext_parameters *parameters, void *out, size_t count),              \
                       (law, source, parameters, out, count))

#endif
