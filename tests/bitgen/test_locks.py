"""Spawning, pickling and drawing beside other threads, and across a fork."""

import os
import pickle
import signal
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from importlib.util import find_spec

import numpy as np
import pytest

import npext
from npext.bitgen._locks import seed_lock

UNIFORM = npext.from_table([0, 1], [1, 1])
KINDS = [npext.Rule30BitGen, np.random.PCG64]
HAS_DASK = find_spec("dask") is not None


def lazy_draws(rng):
    return UNIFORM.sample_dask(50, chunks=1, rng=rng).compute(scheduler="sync")


@pytest.fixture
def pool():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            yield pool
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("kind", KINDS)
def test_no_way_of_spawning_repeats_a_child(kind, pool):
    seed = np.random.SeedSequence(1)
    rng, sharer = npext.Generator(kind(seed)), npext.Generator(kind(seed))

    def under_its_lock():
        with rng.bit_generator.lock:
            return rng.spawn(50)

    if HAS_DASK:
        lazy_draws(0)  # imports it
    jobs = [
        lambda: [child.random() for child in rng.spawn(50)],
        lambda: [child.random() for child in sharer.spawn(50)],
        lambda: [child.random() for child in under_its_lock()],
        lambda: lazy_draws(rng) if HAS_DASK else [child.random() for child in rng.spawn(50)],
        lambda: pickle.dumps(rng)[:0] or [],
    ]
    firsts = np.concatenate(list(pool.map(lambda job: job(), jobs * 4)))
    assert np.unique(firsts.round(13)).size == firsts.size == seed.n_children_spawned == 800


@pytest.mark.parametrize("kind", [npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen])
def test_compiled_code_gets_the_same_lock(kind):
    bits = kind(1)
    lock = bits.lock
    assert np.random.BitGenerator.lock.__get__(bits) is lock
    bits.__init__(2)
    assert np.random.BitGenerator.lock.__get__(bits) is lock
    del bits
    watcher = weakref.ref(lock)
    del lock
    assert watcher() is None


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_a_child_forked_while_another_thread_holds_the_locks_goes_on(kind):
    rng, holding, forked = npext.Generator(kind(1)), threading.Event(), threading.Event()

    def hold():
        with ExitStack() as locks:
            locks.enter_context(rng.bit_generator.lock)
            locks.enter_context(seed_lock)
            holding.set()
            forked.wait()

    threading.Thread(target=hold).start()
    holding.wait()
    if (child := os.fork()) == 0:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(60)
        try:
            os._exit(len(rng.spawn(3)) + rng.random(4).size)
        finally:
            os._exit(1)
    forked.set()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


def test_no_path_to_c_takes_an_unbound_generator():
    class Unbound(np.random.BitGenerator):
        pass

    rng = np.random.Generator(Unbound())
    rows = npext.family.from_pmf([0, 1], [[1, 2], [2, 1]])
    record = np.random.default_rng(1).normal(size=(300, 2))
    for call in (
        lambda: UNIFORM.sample(rng=rng),
        lambda: UNIFORM.sample(3, rng=rng),
        *([lambda: lazy_draws(rng)] if HAS_DASK else []),
        lambda: npext.correlated([UNIFORM] * 2, np.eye(2)).sample(3, rng=rng),
        lambda: npext.default_rng(rng),
        lambda: rows.sample(row=0, rng=rng),
        lambda: rows.sample(rng=rng),
        lambda: npext.from_data(record[:, 0], method="whitening", rng=rng),
        lambda: npext.from_data(record[:, 0], method="network", rng=rng),
        lambda: npext.from_data(record, rng=rng),
        lambda: npext.from_density(np.exp, (0, 1), method="network", rng=rng),
    ):
        with pytest.raises(TypeError, match="no C functions"):
            call()
