/* Calling a kernel of a file NAME_lanes.c from ordinary C. lanes.h says how one is written. */
#ifndef NPEXT_CHOOSE_LANES_H
#define NPEXT_CHOOSE_LANES_H

#include "common.h"

/* Declares each path's version of a kernel, given the type of the function. */
#define NPEXT_DECLARE_LANES(type, name) type name##_baseline, name##_avx2, name##_avx512

/* The version to call, or NULL on the scalar path, where the caller does the work itself. AVX-512
   is kept for work in bulk: between single draws, it slows the caller's scalar code by more than
   it saves. */
#if NPEXT_HAS_VECTOR128
#define NPEXT_CHOOSE_LANES(name, in_bulk)                                                          \
    (npext_chosen_level == NPEXT_VECTOR128 ? name##_baseline : NPEXT_CHOOSE_AVX(name, in_bulk))
#else
#define NPEXT_CHOOSE_LANES(name, in_bulk) NULL
#endif

/* The same for a kernel that has no version of two lanes. */
#if NPEXT_HAS_AVX
#define NPEXT_CHOOSE_AVX(name, in_bulk)                                                            \
    (npext_chosen_level == NPEXT_AVX512 && (in_bulk) ? name##_avx512                               \
     : npext_chosen_level >= NPEXT_AVX2              ? name##_avx2                                 \
                                                     : NULL)
#else
#define NPEXT_CHOOSE_AVX(name, in_bulk) NULL
#endif

#endif
