#include "common.h"

static enum npext_level level = NPEXT_SCALAR;

enum npext_level npext_vector_level(void) { return level; }

static enum npext_level widest_level(void) {
#if NPEXT_HAS_AVX2
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
        return NPEXT_AVX512;
    if (__builtin_cpu_supports("avx2"))
        return NPEXT_AVX2;
#endif
    return NPEXT_HAS_VECTOR128 ? NPEXT_VECTOR128 : NPEXT_SCALAR;
}

void npext_limit_vector_level(enum npext_level limit) {
    level = limit < widest_level() ? limit : widest_level();
}
