import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from npext import KISSBitGen
from npext._native import ffi, lib

MASK = 2**32 - 1


def with_words(x, y, z, w, carry):
    bits = KISSBitGen(0)
    words = {"x": x, "y": y, "z": z, "w": w, "carry": carry}
    bits.state = {"bit_generator": "KISSBitGen", "state": words}
    return bits


# Outputs of Clerc's listing, compiled with 32-bit words: the first five and the millionth.
@pytest.mark.parametrize(
    ("seed", "first", "millionth"),
    [
        (None, [609828, 609882153, 3975286978, 2443953275, 3402838072], 3325256373),
        (1, [880200, 677514801, 2007869592, 2682268647, 1416382540], 2180940187),
        (12345, [4190128013, 1392960563, 3413903715, 1968372818, 724732954], 3356919104),
        (MASK, [184912, 3752891806, 3927271511, 1248587252, 4012637570], 2422407160),
    ],
)
def test_outputs_of_the_listing(seed, first, millionth):
    bits = with_words(1, 2, 4, 8, 0) if seed is None else KISSBitGen.from_legacy_seed(seed)
    outputs = bits.random_raw(10**6)
    assert outputs[:5].tolist() == first
    assert outputs[-1] == millionth


@given(st.integers(0, 2**64), st.integers(0, 600))
def test_the_state_is_that_of_a_plain_implementation(seed, count):
    bits = KISSBitGen(seed)
    x, y, z, w, carry = bits.state["state"].values()
    for output in bits.random_raw(count).tolist():
        x = (69069 * x + 1) & MASK
        y ^= y << 13 & MASK
        y ^= y >> 17
        y ^= y << 5 & MASK
        z, w, carry = w, (2 * w + z + carry) & MASK, (z // 4 + w // 8 + carry // 4) >> 30
        assert output == (x + y + w) & MASK
    assert bits.state["state"] == {"x": x, "y": y, "z": z, "w": w, "carry": carry}


@pytest.mark.parametrize(
    ("fill", "dtype", "single"),
    [
        (lib.npext_kiss_fill_words, "uint64", "next_uint64"),
        (lib.npext_kiss_fill_halves, "uint32", "next_uint32"),
    ],
)
@pytest.mark.parametrize("skipped", [0, 1, 127, 128])
def test_fills_of_words_give_the_single_draws(fill, dtype, single, skipped, on_each_path):
    def check():
        bulk, plain = KISSBitGen(7), KISSBitGen(7)
        bulk.random_raw(skipped), plain.random_raw(skipped)
        for count in 0, 1, 63, 64, 300:
            out = np.empty(count, dtype)
            fill(bulk._struct, ffi.from_buffer(f"{dtype}_t[]", out), count)
            draw = getattr(plain.ctypes, single)
            assert out.tolist() == [draw(plain.ctypes.state) for _ in range(count)]
            assert bulk.state == plain.state

    on_each_path(check)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((1, 0, 4, 8, 0), "xorshift"),
        ((1, 2, 0, 0, 0), "stuck"),
        ((1, 2, 2**31, 2**31, 0), "stuck"),
        ((1, 2, 0, 2**31, 0), "stuck"),
        ((1, 2, MASK, 0, 1), "stuck"),  # reaches 0, 0, 0 in one step
        ((2**32, 2, 4, 8, 0), "between"),
        ((1, 2, 4, 8, 2), "between"),
    ],
)
def test_a_degenerate_state_is_refused(words, cause):
    with pytest.raises(ValueError, match=cause):
        with_words(*words)


@pytest.mark.parametrize("seed", [-1, 2**32, 1.0, None])
def test_a_legacy_seed_has_32_bits(seed):
    with pytest.raises((TypeError, ValueError), match="seed must be"):
        KISSBitGen.from_legacy_seed(seed)


def test_a_legacy_generator_spawns_reproducibly():
    first, second = (KISSBitGen.from_legacy_seed(np.uint32(5)).spawn(1)[0] for _ in range(2))
    assert first.state == second.state
