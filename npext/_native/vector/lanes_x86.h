/* The primitives that SSE2, AVX2 and AVX-512 spell alike. The header of each defines the two types,
   and X86 and X86_WHOLE, which give an intrinsic's name at its width. */

NPEXT_INLINE vector load(const void *from) { return X86_WHOLE(loadu)((const vector *)from); }
NPEXT_INLINE void store(void *to, vector words) { X86_WHOLE(storeu)((vector *)to, words); }

/* The same bits as the other type. */
NPEXT_INLINE vector as_words(reals values) { return X86_WHOLE(castpd)(values); }
NPEXT_INLINE reals as_reals(vector words);

NPEXT_INLINE vector broadcast(uint64_t word);
NPEXT_INLINE vector add(vector a, vector b) { return X86(add_epi64)(a, b); }
NPEXT_INLINE vector subtract(vector a, vector b) { return X86(sub_epi64)(a, b); }
NPEXT_INLINE vector bit_and(vector a, vector b) { return X86_WHOLE(and)(a, b); }
NPEXT_INLINE vector bit_or(vector a, vector b) { return X86_WHOLE(or)(a, b); }
NPEXT_INLINE vector bit_xor(vector a, vector b) { return X86_WHOLE(xor)(a, b); }
NPEXT_INLINE vector shift_left(vector words, int bits) { return X86(slli_epi64)(words, bits); }
NPEXT_INLINE vector shift_right(vector words, int bits) { return X86(srli_epi64)(words, bits); }

/* The whole products of the low 32 bits. */
NPEXT_INLINE vector multiply_halves(vector a, vector b) { return X86(mul_epu32)(a, b); }

NPEXT_INLINE reals broadcast_real(double value) { return X86(set1_pd)(value); }
NPEXT_INLINE reals plus(reals a, reals b) { return X86(add_pd)(a, b); }
NPEXT_INLINE reals minus(reals a, reals b) { return X86(sub_pd)(a, b); }
NPEXT_INLINE reals times(reals a, reals b) { return X86(mul_pd)(a, b); }
NPEXT_INLINE reals divided(reals a, reals b) { return X86(div_pd)(a, b); }

/* Exactly a > b ? a : b, and a < b ? a : b. */
NPEXT_INLINE reals larger(reals a, reals b) { return X86(max_pd)(a, b); }
NPEXT_INLINE reals smaller(reals a, reals b) { return X86(min_pd)(a, b); }

#if LANES < 8
/* Exactly npext_word_to_double, although only AVX-512 converts from 64-bit integers. The top 52
   bits make a double in [1, 2), and the 53rd decides whether 1 or the double just below it,
   1 - 2^-53, is taken away. */
NPEXT_INLINE vector to_doubles(vector words) {
    const vector one = broadcast(0x3FF0000000000000);
    const vector last_bit = bit_and(shift_right(words, 11), broadcast(1));
    return as_words(
        minus(as_reals(bit_or(one, shift_right(words, 12))), as_reals(subtract(one, last_bit))));
}
#endif
