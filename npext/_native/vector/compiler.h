/* What GCC, clang and MSVC each spell in their own way. */
#ifndef NPEXT_COMPILER_H
#define NPEXT_COMPILER_H

#include <stdint.h>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define NPEXT_X86_64 1
#else
#define NPEXT_X86_64 0
#endif

#if defined(__GNUC__)
#define NPEXT_INLINE static inline __attribute__((always_inline))
#define NPEXT_NOINLINE __attribute__((noinline))
#elif defined(_MSC_VER)
#include <intrin.h>
/* /fp:precise lets clang-cl fuse products and sums, and MSVC too before Visual Studio 2022. */
#ifdef __clang__
#pragma clang fp contract(off)
#else
#pragma fp_contract(off)
#endif
#define NPEXT_INLINE static __forceinline
#define NPEXT_NOINLINE __declspec(noinline)
#else
#define NPEXT_INLINE static inline
#define NPEXT_NOINLINE
#endif

#if defined(__GNUC__)
#define NPEXT_LIKELY(condition) __builtin_expect(condition, 1)
#define NPEXT_UNROLL _Pragma("GCC unroll 256")
#define NPEXT_UNROLL_BY_4 _Pragma("GCC unroll 4")
#else
#define NPEXT_LIKELY(condition) (condition)
#define NPEXT_UNROLL
#define NPEXT_UNROLL_BY_4
#endif

/* For a short function that NumPy calls for each value. One that straddles two cache lines takes
   a cycle longer, of about six. */
#if defined(__GNUC__)
#define NPEXT_LINE_ALIGNED __attribute__((aligned(64)))
#else
#define NPEXT_LINE_ALIGNED
#endif

/* GCC unrolls a short loop before it looks for vectors, and then finds none. */
#if defined(__GNUC__) && !defined(__clang__)
#define NPEXT_NO_UNROLLING _Pragma("GCC unroll 1")
#else
#define NPEXT_NO_UNROLLING
#endif

/* Hints to load a cache line. They never fault, so the address may lie past an array. The `far`
   forms are for data that is not needed yet, and keep it out of the first-level cache. */
#if defined(__GNUC__)
#define npext_prefetch(address) __builtin_prefetch(address, 0, 3)
#define npext_prefetch_to_write(address) __builtin_prefetch(address, 1, 3)
#define npext_prefetch_far(address) __builtin_prefetch(address, 0, 2)
#define npext_prefetch_far_to_write(address) __builtin_prefetch(address, 1, 2)
#elif defined(_MSC_VER) && NPEXT_X86_64
#define npext_prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#define npext_prefetch_to_write(address) npext_prefetch(address)
#define npext_prefetch_far(address) _mm_prefetch((const char *)(address), _MM_HINT_T1)
#define npext_prefetch_far_to_write(address) npext_prefetch_far(address)
#else
#define npext_prefetch(address) (void)(address)
#define npext_prefetch_to_write(address) (void)(address)
#define npext_prefetch_far(address) (void)(address)
#define npext_prefetch_far_to_write(address) (void)(address)
#endif

/* The word must not be 0. */
NPEXT_INLINE unsigned npext_trailing_zeros(uint64_t word) {
#if defined(__GNUC__)
    return (unsigned)__builtin_ctzll(word);
#elif defined(_MSC_VER) && defined(_WIN64)
    unsigned long index;
    _BitScanForward64(&index, word);
    return index;
#else
    unsigned count = 0;
    for (; !(word & 1); word >>= 1) count++;
    return count;
#endif
}

/* The word must not be 0. */
NPEXT_INLINE unsigned npext_leading_zeros(uint64_t word) {
#if defined(__GNUC__)
    return (unsigned)__builtin_clzll(word);
#elif defined(_MSC_VER) && defined(_WIN64)
    unsigned long index;
    _BitScanReverse64(&index, word);
    return 63 - index;
#else
    unsigned count = 0;
    for (; !(word >> 63); word <<= 1) count++;
    return count;
#endif
}

#endif
