from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import npext
from npext._native import ffi, lib
from npext.bitgen._pcg64 import PCG_FILLS, _index_of_low_word, pcg_words
from npext.bitgen._uniforms import uniform_source

KINDS = [np.random.PCG64, np.random.PCG64DXSM, np.random.MT19937, np.random.SFC64, np.random.Philox]
KINDS += [npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen]


def draw(bits, count):
    fill, state = uniform_source(bits)
    out = np.empty(count)
    fill(state, ffi.from_buffer("double[]", out), count)
    return out


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("counts", [[0], [5], [0, 1, 2, 3, 255, 256, 257, 513, 9001]])
def test_doubles_and_final_state_are_numpys(kind, counts, on_each_path):
    def check():
        ours, theirs = np.random.Generator(kind(3)), np.random.Generator(kind(3))
        for rng in ours, theirs:
            rng.random(dtype=np.float32)  # leaves half a word cached
        drawn = np.concatenate([draw(ours.bit_generator, count) for count in counts])
        assert_array_equal(drawn, theirs.random(sum(counts)))
        assert_equal(ours.bit_generator.state, theirs.bit_generator.state)

    on_each_path(check)


@pytest.mark.parametrize("kind", KINDS[:2])
def test_extreme_pcg_states_carry_as_in_numpy(kind, on_each_path):
    extremes = [0, 1, 2**32 - 1, 2**64 - 1, 2**64, 2**127, 2**128 - 1]

    def check():
        ours, theirs = kind(0), kind(0)
        for state, increment in product(extremes, repeat=2):
            ours.state = theirs.state = ours.state | {"state": {"state": state, "inc": increment}}
            assert_array_equal(draw(ours, 300), np.random.Generator(theirs).random(300))
            assert ours.state == theirs.state

    on_each_path(check)


@pytest.mark.parametrize("kind", KINDS[:2])
def test_pcg_words_in_the_other_order_give_the_same_doubles(kind):
    """NumPy keeps the high word first on Windows, and the low word first elsewhere."""
    bits, low = kind(3), _index_of_low_word(kind)
    words, out = pcg_words(bits), np.empty(300)
    swapped = ffi.new("npext_pcg64 *", [[*words.state][::-1], [*words.increment][::-1]])
    try:
        lib.npext_pcg64_prepare(1 - low)
        lib.npext_pcg64_skip(swapped, 7, kind is np.random.PCG64DXSM)
        PCG_FILLS[kind](swapped, ffi.from_buffer("double[]", out), 300)
    finally:
        lib.npext_pcg64_prepare(low)
    assert_array_equal(out, np.random.Generator(bits).random(307)[7:])
    assert [*swapped.state][::-1] == [*words.state]


@pytest.mark.parametrize("kind", KINDS[:3])
def test_this_numpy_has_the_layouts_that_we_know(kind):
    through_capsule = ffi.addressof(lib, "npext_bitgen_fill")
    assert uniform_source(kind(1))[0] != through_capsule
    assert uniform_source(type("Subclass", (kind,), {})(1))[0] == through_capsule


@pytest.mark.parametrize("kind", KINDS[2:])
def test_another_layout_is_noticed(kind):
    assert _index_of_low_word(kind) is None


def test_a_generator_without_c_functions_is_refused():
    class Hollow(np.random.BitGenerator):
        pass

    with pytest.raises(TypeError, match="no C functions"):
        uniform_source(Hollow())
