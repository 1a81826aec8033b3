/* Plain C loops in a file NAME_paths.c, which is compiled once for each instruction set. The
   compiler vectorises them, and fuses and reorders nothing, so every path gives the same bits.

   Every function of such a file that is not static is defined by one of the two macros here:

       NPEXT_ON_EACH_PATH(npext_halve, (double *x, size_t count), (x, count)) { ... }

   That defines this path's version, and in the baseline build also npext_halve itself, which calls
   the widest version that the CPU allows. The file must hold no variables, since each build would
   have its own. Where a compiler needs help, a loop may use intrinsics under
   `#if NPEXT_IN_AVX2`. */
#ifndef NPEXT_PATHS_H
#define NPEXT_PATHS_H

#include "this_path.h"

#define NPEXT_ON_EACH_PATH(name, parameters, arguments)                                            \
    NPEXT_DEFINE_CHOICE(void, , name, parameters, arguments)                                       \
    void NPEXT_THIS_PATH(name) parameters

#define NPEXT_ON_EACH_PATH_RETURNING(type, name, parameters, arguments)                            \
    NPEXT_DEFINE_CHOICE(type, return, name, parameters, arguments)                                 \
    type NPEXT_THIS_PATH(name) parameters

/* `finish` is `return`, or nothing for a function that has no result. */
#if !defined(NPEXT_PATH_BASELINE)
#define NPEXT_DEFINE_CHOICE(type, finish, name, parameters, arguments)
#elif NPEXT_HAS_AVX
#define NPEXT_DEFINE_CHOICE(type, finish, name, parameters, arguments)                             \
    NPEXT_NOINLINE type name##_baseline parameters;                                                \
    type name##_avx2 parameters;                                                                   \
    type name##_avx512 parameters;                                                                 \
    type name parameters {                                                                         \
        if (npext_chosen_level == NPEXT_AVX512) finish name##_avx512 arguments;                    \
        else if (npext_chosen_level == NPEXT_AVX2) finish name##_avx2 arguments;                   \
        else finish name##_baseline arguments;                                                     \
    }
#else
#define NPEXT_DEFINE_CHOICE(type, finish, name, parameters, arguments)                             \
    type name##_baseline parameters;                                                               \
    type name parameters { finish name##_baseline arguments; }
#endif

#endif
