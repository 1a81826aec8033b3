#include "common.h"

enum npext_level npext_chosen_level = NPEXT_SCALAR;

enum npext_level npext_vector_level(void) { return npext_chosen_level; }

/* Each test covers all that the path's flags in build_ext.py let a compiler use. With AVX2, MSVC
   assumes FMA, BMI1, BMI2 and POPCNT, which every CPU that has AVX2 also has, unless a virtual
   machine hides them. */
#if NPEXT_HAS_AVX && defined(_MSC_VER)
/* The bits of CPUID's leaf 1 in ECX, of its leaf 7 in EBX, and of the registers that the system
   saves. From Intel's Software Developer's Manual, volume 2, "CPUID". */
enum { FMA = 1 << 12, POPCNT = 1 << 23, OSXSAVE = 1 << 27, AVX = 1 << 28 };
enum { BMI1 = 1 << 3, AVX2 = 1 << 5, BMI2 = 1 << 8 };
enum { AVX512F = 1 << 16, AVX512DQ = 1 << 17, AVX512CD = 1 << 28, AVX512BW = 1 << 30 };
#define AVX512VL (1u << 31)
enum { SAVES_256_BITS = 0x06, SAVES_512_BITS = 0xE6 };
enum { EAX, EBX, ECX };

static uint32_t cpuid(int leaf, int which) {
    int registers[4];
    __cpuidex(registers, leaf, 0);
    return (uint32_t)registers[which];
}

static int has_all(uint64_t bits, uint32_t wanted) { return (bits & wanted) == wanted; }

static int has_avx2(void) {
    /* _xgetbv faults unless the CPU has OSXSAVE. */
    return cpuid(0, EAX) >= 7 && has_all(cpuid(1, ECX), FMA | POPCNT | OSXSAVE | AVX) &&
           has_all(_xgetbv(0), SAVES_256_BITS) && has_all(cpuid(7, EBX), BMI1 | AVX2 | BMI2);
}

static int has_avx512(void) {
    return has_all(_xgetbv(0), SAVES_512_BITS) &&
           has_all(cpuid(7, EBX), AVX512F | AVX512DQ | AVX512CD | AVX512BW | AVX512VL);
}
#elif NPEXT_HAS_AVX
static int has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
}

static int has_avx512(void) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
}
#endif

static enum npext_level widest_level(void) {
#if NPEXT_HAS_AVX
    if (has_avx2()) return has_avx512() ? NPEXT_AVX512 : NPEXT_AVX2;
#endif
    return NPEXT_HAS_VECTOR128 ? NPEXT_VECTOR128 : NPEXT_SCALAR;
}

void npext_limit_vector_level(enum npext_level limit) {
    const enum npext_level widest = widest_level();
    npext_chosen_level = limit < widest ? limit : widest;
}
