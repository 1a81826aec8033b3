/* The vectors of LANES values, and what the compiler does with them on any instruction set. */

#define PRIMITIVE TARGET NPEXT_INLINE

/* Asks for what a later block will read or write, which may lie past the array. */
#define NPEXT_PREFETCH(address, ahead, to_write) \
    __builtin_prefetch((const void *)((uintptr_t)(address) + (ahead) * sizeof *(address)), \
                       to_write, 2)

typedef uint64_t vector __attribute__((vector_size(8 * LANES)));
typedef double reals __attribute__((vector_size(8 * LANES)));
typedef float floats __attribute__((vector_size(4 * LANES)));

PRIMITIVE vector load(const void *from) {
    vector words;
    memcpy(&words, from, sizeof words);
    return words;
}

PRIMITIVE void store(void *to, vector words) { memcpy(to, &words, sizeof words); }

PRIMITIVE vector broadcast(uint64_t word) { return (vector){0} + word; }

PRIMITIVE reals load_reals(const double *from) { return (reals)load(from); }

PRIMITIVE void store_reals(double *to, reals values) { store(to, (vector)values); }

/* Taking 0 away changes no value, where adding it would change -0. */
PRIMITIVE reals broadcast_real(double value) { return value - (reals){0}; }

/* `mask` is the result of a comparison. */
PRIMITIVE reals choose(vector mask, reals yes, reals no) {
    return (reals)((mask & (vector)yes) | (~mask & (vector)no));
}

/* Exactly npext_word_to_double, without a conversion from integers. The top 52 bits make a double
   in [1, 2), and the 53rd decides whether 1 or the double just below it, 1 - 2^-53, is taken
   away. */
PRIMITIVE vector to_doubles_by_bits(vector words) {
    const uint64_t one = 0x3FF0000000000000;
    return (vector)((reals)(one | words >> 12) - (reals)(one - (words >> 11 & 1)));
}
