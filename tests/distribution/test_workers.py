"""Filling one array on several threads."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import npext
from npext._native import ffi, lib
from npext.bitgen._pcg64 import PCG_FILLS, pcg_words
from npext.distribution._workers import SHARED_PART, fill_in_parts

LAW = npext.from_histogram([1, 3, 2], [0, 1, 2, 3])
SIZE = 3 * SHARED_PART + 77
KINDS = [np.random.PCG64, np.random.PCG64DXSM, np.random.MT19937, np.random.Philox]
KINDS += [npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("workers", [2, 7, -1])
def test_the_numbers_and_the_final_state_are_those_of_one_thread(kind, workers):
    ours, theirs = (np.random.Generator(kind(3)) for _ in range(2))
    for rng in ours, theirs:
        rng.random(dtype=np.float32)  # leaves half a word cached
    assert_array_equal(LAW.sample(SIZE, rng=ours, workers=workers), LAW.ppf(theirs.random(SIZE)))
    assert_equal(ours.bit_generator.state, theirs.bit_generator.state)


def test_bounds_and_float32_follow_their_values_into_the_parts():
    options = {"size": (SIZE // 3, 3), "low": [0, 1, 2.999], "dtype": np.float32, "rng": 1}
    assert_array_equal(LAW.sample(workers=3, **options), LAW.sample(**options))


def test_the_parts_run_on_several_threads_at_once():
    meeting = threading.Barrier(2, timeout=60)
    starts = []

    def meet(fill, state, start, size):
        meeting.wait()
        starts.append(start)

    fill_in_parts(meet, 2 * SHARED_PART, np.random.PCG64(0), 2)
    assert sorted(starts) == [0, SHARED_PART]


@pytest.mark.parametrize("on_the_caller", [True, False])
def test_a_failure_reaches_the_caller_and_leaves_no_thread(on_the_caller):
    meeting, caller = threading.Barrier(2, timeout=60), threading.current_thread()

    def fail(*_):
        meeting.wait()
        if (threading.current_thread() is caller) == on_the_caller:
            raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        fill_in_parts(fail, 2 * SHARED_PART, np.random.PCG64(0), 2)
    assert threading.active_count() == before


@pytest.mark.parametrize(
    ("workers", "error"), [(0, ValueError), (-2, ValueError), (2.5, TypeError), (None, TypeError)]
)
def test_a_bad_count_of_workers_is_refused(workers, error):
    with pytest.raises(error, match="workers"):
        LAW.sample(5, workers=workers)


@pytest.mark.parametrize("kind", PCG_FILLS)
def test_raw_words_in_bulk_are_numpys(kind, on_each_path):
    def draw():
        bits, words = kind(1), np.empty(1001, np.uint64)
        fill = getattr(lib, f"npext_{kind.__name__.lower()}_fill_raw")
        fill(pcg_words(bits), ffi.from_buffer("uint64_t[]", words), 1001)
        return np.append(words, bits.random_raw(1))

    for words in on_each_path(draw):
        assert_array_equal(words, kind(1).random_raw(1002))
