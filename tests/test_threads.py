"""Threads may share a distribution, and even a generator, with or without the GIL."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from kinds import RECIPES, example
from numpy.testing import assert_array_equal

import npext

ALGORITHMS = [npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen, np.random.PCG64]


@pytest.fixture
def pool():
    with ThreadPoolExecutor(4) as pool:
        yield pool


def test_spawned_streams_give_what_a_loop_gives(pool):
    # A new one, so that the threads also race to fill its caches.
    shared = RECIPES["mixture"]()

    def work(law, rng):
        draws = law.sample(20_000, rng=rng, dtype=np.float32)
        return np.array([draws, law.isf(law.sf(draws))])

    results = pool.map(work, [shared] * 8, npext.default_rng(1).spawn(8))
    for result, rng in zip(results, npext.default_rng(1).spawn(8), strict=True):
        assert_array_equal(result, work(example("mixture"), rng))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_shared_generator_neither_repeats_nor_skips(algorithm, pool):
    law, rng = example("table"), npext.Generator(algorithm(1))
    calls = [
        lambda: law.sample(30_000, rng=rng),
        lambda: law.ppf(rng.random(30_000)),
        lambda: law.ppf(np.random.Generator.random(rng, 30_000)),
        lambda: [law.sample(rng=rng) for _ in range(100)],
    ]
    draws = np.concatenate(list(pool.map(lambda call: call(), calls * 4)))
    assert_array_equal(np.sort(draws), np.sort(law.sample(draws.size, rng=algorithm(1))))


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, np.random.MT19937])
@pytest.mark.parametrize("name", ["Generator", "RandomState"])
def test_small_and_large_calls_share_out_one_stream(name, algorithm, pool):
    """The legacy normal also shares the second value of each pair."""
    ours, numpys = getattr(npext, name)(algorithm(1)), getattr(np.random, name)(algorithm(1))

    def work(_):
        sizes = [None] * 200 + [3, 100] * 20 + [5001] * 3
        return np.hstack([ours.standard_normal(size) for size in sizes])

    draws = np.hstack(list(pool.map(work, range(8))))
    assert_array_equal(np.sort(draws), np.sort(numpys.standard_normal(draws.size)))
    assert ours.standard_normal() == numpys.standard_normal()


@pytest.mark.parametrize("algorithm", ALGORITHMS[:3])
def test_a_state_that_is_read_during_draws_lies_on_the_stream(algorithm, pool):
    rng, calls, size = npext.Generator(algorithm(1)), 200, 77
    drawing = [pool.submit(lambda: [rng.random(size) for _ in range(calls)]) for _ in range(2)]
    states = [rng.bit_generator.state for _ in range(100)]
    for future in drawing:
        future.result()
    firsts = np.random.Generator(algorithm(1)).random(2 * calls * size + 1)[::size]
    for state in states:
        resumed = algorithm(0)
        resumed.state = state
        assert np.random.Generator(resumed).random() in firsts


def test_threads_may_race_for_the_first_use_of_everything():
    script = Path(__file__).with_name("first_use_on_threads.py")
    command = [sys.executable, "-W", "error", script]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert (result.returncode, result.stderr) == (0, "")
