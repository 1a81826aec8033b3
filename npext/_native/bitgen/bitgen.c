#include "bitgen.h"

#include "vector/words.h"

void npext_bitgen_fill(void *bitgen, double *out, size_t count) {
    const npext_bitgen source = *(npext_bitgen *)bitgen;
    for (size_t i = 0; i < count; i++) out[i] = source.next_double(source.state);
}

void npext_bitgen_fill_floats(void *bitgen, float *out, size_t count) {
    const npext_bitgen source = *(npext_bitgen *)bitgen;
    for (size_t i = 0; i < count; i++)
        out[i] = npext_half_to_float(source.next_uint32(source.state));
}
