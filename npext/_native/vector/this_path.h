/* Which path a file NAME_paths.c or NAME_lanes.c is being compiled for. build_ext.py compiles each
   such file once for each path, with that path's flags, because MSVC can choose an instruction
   set only for a whole file. */
#ifndef NPEXT_THIS_PATH_H
#define NPEXT_THIS_PATH_H

#include "words.h"

#if defined(NPEXT_PATH_AVX512)
#define NPEXT_THIS_PATH(name) name##_avx512
#elif defined(NPEXT_PATH_AVX2)
#define NPEXT_THIS_PATH(name) name##_avx2
#elif defined(NPEXT_PATH_BASELINE)
#define NPEXT_THIS_PATH(name) name##_baseline
#else
#error "Only a file that is named NAME_paths.c or NAME_lanes.c is compiled for each path"
#endif

/* Whether this build of the file may use the intrinsics of AVX-512, and those of AVX2. */
#if NPEXT_HAS_AVX && defined(NPEXT_PATH_AVX512)
#define NPEXT_IN_AVX512 1
#else
#define NPEXT_IN_AVX512 0
#endif

#if NPEXT_HAS_AVX && !defined(NPEXT_PATH_BASELINE)
#define NPEXT_IN_AVX2 1
#include <immintrin.h>
#else
#define NPEXT_IN_AVX2 0
#endif

#endif
