"""Filling one array on several threads."""

import os
import queue
import signal
import sys
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import npext
from npext._native import ffi, lib
from npext.bitgen._pcg64 import PCG_FILLS, pcg_words
from npext.distribution import _threads
from npext.distribution._workers import FEWEST_FOR_A_THREAD, fill_in_parts

LAW = npext.from_histogram([1, 3, 2], [0, 1, 2, 3])
SIZE = 3 * FEWEST_FOR_A_THREAD + 77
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


def meeting_once(then):
    """Return a `fill_part` that gets past each thread's first part only once two threads meet."""
    meeting, met = threading.Barrier(2, timeout=60), threading.local()

    def fill_part(fill, state, start, size):
        if not hasattr(met, "yes"):
            met.yes = meeting.wait()
        then(start, size)

    return fill_part


def test_threads_run_at_once_and_cover_each_value_once():
    parts = []
    fill_part = meeting_once(lambda start, size: parts.append(range(start, start + size)))
    fill_in_parts(fill_part, SIZE, np.random.PCG64(0), 2, longest=5000)
    assert max(map(len, parts)) == 5000
    assert_array_equal(np.sort(np.concatenate(parts)), np.arange(SIZE))


@pytest.mark.parametrize("on_the_caller", [True, False])
def test_a_failure_on_any_thread_reaches_the_caller(on_the_caller):
    caller = threading.get_ident()

    def fail(start, size):
        if (threading.get_ident() == caller) == on_the_caller:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fill_in_parts(meeting_once(fail), SIZE, np.random.PCG64(0), 2)


def test_an_idle_thread_is_used_again_and_then_ends(monkeypatch):
    monkeypatch.setattr(_threads, "_idle", [])
    monkeypatch.setattr(_threads, "_PATIENCE", 60)
    seen = queue.SimpleQueue()

    def job():
        seen.put(threading.get_ident())

    _threads.run_on_a_thread(job)
    first = seen.get(timeout=60)
    while not _threads._idle:
        time.sleep(0.001)
    monkeypatch.setattr(_threads, "_PATIENCE", 0.001)
    _threads.run_on_a_thread(job)
    assert seen.get(timeout=60) == first
    while first in sys._current_frames():
        time.sleep(0.001)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parents_threads():
    expected = LAW.sample(SIZE, rng=1, workers=2)
    time.sleep(0.01)  # lets the helper list itself as idle
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(int((LAW.sample(SIZE, rng=1, workers=2) != expected).any()))
    assert os.waitpid(child, 0)[1] == 0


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


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.SFC64])
def test_an_interrupt_leaves_the_generator_just_after_the_parts_that_were_filled(kind):
    bit_generator, filled = kind(1), []

    def fill_part(fill, state, start, size):
        filled.append(size)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fill_in_parts(fill_part, 10**8, bit_generator, workers=2)
    expected = kind(1)
    expected.random_raw(sum(filled))
    assert sum(filled) < 10**7
    assert bit_generator.random_raw() == expected.random_raw()
