/* Plain C loops, compiled once for each instruction set. The compiler vectorises them, and fuses
 * and reorders nothing, so every path gives the same bits. */
#ifndef NPEXT_PATHS_H
#define NPEXT_PATHS_H

#include "words.h"

/* Defines `name`, which runs the inline function `name`_loops on the widest path. */
#if NPEXT_HAS_AVX2
#define ON_EACH_PATH(name, parameters, arguments)                                                  \
    NPEXT_TARGET_AVX2 static void name##_avx2 parameters { name##_loops arguments; }               \
    NPEXT_TARGET_AVX512 static void name##_avx512 parameters { name##_loops arguments; }           \
    static void name parameters {                                                                  \
        if (npext_avx512_enabled())                                                                \
            name##_avx512 arguments;                                                               \
        else if (npext_avx2_enabled())                                                             \
            name##_avx2 arguments;                                                                 \
        else                                                                                       \
            name##_loops arguments;                                                                \
    }
#else
#define ON_EACH_PATH(name, parameters, arguments)                                                  \
    static void name parameters { name##_loops arguments; }
#endif

#endif
