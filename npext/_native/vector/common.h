/* What every kernel shares: the source of uniforms, and the choice of vector path. */
#ifndef NPEXT_COMMON_H
#define NPEXT_COMMON_H

#include <stddef.h>
#include <stdint.h>

#include "compiler.h"

/* build_ext.py defines NPEXT_BUILDS_AVX when it compiles the AVX2 and AVX-512 paths. A universal
   build for macOS gives that definition to its ARM half too. */
#if NPEXT_X86_64 && defined(NPEXT_BUILDS_AVX)
#define NPEXT_HAS_AVX 1
#else
#define NPEXT_HAS_AVX 0
#endif

/* Every x86-64 CPU has SSE2, and every 64-bit ARM has NEON. */
#if NPEXT_X86_64 || (defined(__aarch64__) && defined(__AARCH64EL__))
#define NPEXT_HAS_VECTOR128 1
#else
#define NPEXT_HAS_VECTOR128 0
#endif

/* cffi: begin */
/* Writes the next `count` doubles in [0, 1) of a generator. */
typedef void (*npext_fill_fn)(void *state, double *out, size_t count);

/* Every path gives the same bits. A kernel takes the widest that it has, up to this level. */
enum npext_level { NPEXT_SCALAR, NPEXT_VECTOR128, NPEXT_AVX2, NPEXT_AVX512 };
enum npext_level npext_vector_level(void);

/* Sets the level to `limit`, or to the widest that the CPU has if that is lower. */
void npext_limit_vector_level(enum npext_level limit);
/* cffi: end */

/* What npext_vector_level returns, for the macros of paths.h and lanes.h to read without a call. */
extern enum npext_level npext_chosen_level;

#endif
