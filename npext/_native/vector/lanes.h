/* The primitives that a kernel in a file NAME_lanes.c is written in. Such a file is compiled once
   for each path, and names its functions with NPEXT_THIS_PATH. Callers use choose_lanes.h.

   A `vector` holds LANES 64-bit words, and `reals` holds as many doubles. LANES is 0 on a CPU that
   has no vector path, so a kernel stands under `#if LANES`. MSVC has no operators on vectors, which
   is why all arithmetic is written as calls. lanes_avx2.h explains the less obvious primitives. */
#ifndef NPEXT_LANES_H
#define NPEXT_LANES_H

#include "this_path.h"

#if NPEXT_IN_AVX512
#include "lanes_avx512.h"
#elif NPEXT_IN_AVX2
#include "lanes_avx2.h"
#elif NPEXT_X86_64
#include "lanes_sse2.h"
#elif NPEXT_HAS_VECTOR128
#include "lanes_neon.h"
#else
#define LANES 0
#endif

#if LANES
NPEXT_INLINE reals load_reals(const double *from) { return as_reals(load(from)); }

NPEXT_INLINE void store_reals(double *to, reals values) { store(to, as_words(values)); }

NPEXT_INLINE vector bit_not(vector words) { return bit_xor(words, broadcast(UINT64_MAX)); }

/* `mask` is the result of a comparison: all ones in a lane where it holds, and else zeros. */
NPEXT_INLINE reals choose(vector mask, reals yes, reals no) {
    return as_reals(bit_or(bit_and(mask, as_words(yes)), bit_and(bit_not(mask), as_words(no))));
}

NPEXT_INLINE uint64_t word_in_lane(vector words, int lane) {
    uint64_t all[LANES];
    store(all, words);
    return all[lane];
}

/* An address that may lie past its array, where C allows no arithmetic on pointers. */
NPEXT_INLINE const void *bytes_ahead(const void *address, size_t bytes) {
    return (const void *)((uintptr_t)address + bytes);
}
#endif

#endif
