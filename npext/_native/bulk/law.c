#include "law.h"

/* The body of a function that calls `draw`, which returns `type`, for each variate. */
#define DRAW_EACH(type)                                                                            \
    type *values = out;                                                                            \
    if (law->parameter_count == 0)                                                                 \
        for (size_t i = 0; i < count; i++) values[i] = ((type (*)(npext_source *))draw)(source);   \
    else if (law->parameter_count == 1)                                                            \
        for (size_t i = 0; i < count; i++)                                                         \
            values[i] = ((type (*)(npext_source *, double))draw)(source, a[i & index_mask]);       \
    else if (law->parameter_count == 2)                                                            \
        for (size_t i = 0; i < count; i++)                                                         \
            values[i] = ((type (*)(npext_source *, double, double))draw)(                          \
                source, a[i & index_mask], b[i & index_mask]);                                     \
    else                                                                                           \
        for (size_t i = 0; i < count; i++)                                                         \
            values[i] = ((type (*)(npext_source *, double, double, double))draw)(                  \
                source, a[i & index_mask], b[i & index_mask], c[i & index_mask])

void npext_draw_each(const npext_method_law *law, npext_source *source,
                     const npext_parameters *parameters, void *out, size_t count) {
    void (*const draw)(void) = law->draw;
    const double *a = parameters->values[0], *b = parameters->values[1], *c = parameters->values[2];
    const size_t index_mask = parameters->vary ? SIZE_MAX : 0;
    if (law->result == NPEXT_DOUBLES) {
        DRAW_EACH(double);
    } else if (law->result == NPEXT_FLOATS) {
        DRAW_EACH(float);
    } else {
        DRAW_EACH(int64_t);
    }
}

void npext_draw_law(const npext_method_law *law, npext_source *source,
                    const npext_parameters *parameters, void *out, size_t count) {
    const int kernel_gains =
        law->kernel && count >= FEWEST_IN_BULK && (source->algorithm || !law->takes_words);
    (kernel_gains || !law->draw ? law->kernel : npext_draw_each)(law, source, parameters, out,
                                                                 count);
}
