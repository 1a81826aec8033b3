"""A program in which threads reach every part of npext at once, before any has been loaded.

test_threads.py runs it in a new process. Each thread takes the jobs in another order.
"""

import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.testing import assert_array_equal

import npext

THREADS, SIZE = 6, 5000
DATA = np.random.default_rng(0).normal(size=(200, 2))


def numpys_methods(module):
    new, old = module.default_rng(1), module.RandomState(1)
    return [
        *(rng.normal(1, 2, SIZE) for rng in (new, old)),
        *(rng.gamma(2.5, size=SIZE) for rng in (new, old)),
        *(rng.poisson(30, SIZE) for rng in (new, old)),
        *(rng.permutation(SIZE) for rng in (new, old)),
        new.standard_exponential(SIZE, np.float32),
        new.integers(10, size=SIZE),
    ]


JOBS = [
    lambda: numpys_methods(npext.random),
    lambda: npext.Generator(npext.KISSBitGen(1)).normal(size=SIZE),
    lambda: npext.Generator(npext.KISS64BitGen(1)).random(SIZE),
    lambda: npext.from_density(lambda x: np.exp(-x * x)).sample(SIZE, rng=1, low=0.5),
    lambda: npext.from_data(DATA[:, 0], rng=1).sample(SIZE, rng=npext.Rule30BitGen(1)),
    lambda: npext.family.from_pmf([0, 1], [[1, 2], [2, 1]]).sample(SIZE, row=1, rng=1),
    lambda: npext.correlated([npext.from_table([0, 1], [1, 2])] * 2, np.eye(2)).sample(SIZE, rng=1),
    lambda: npext.MultilayerCA(1).normal(size=SIZE),
]


def all_jobs(first):
    start.wait()
    order = np.roll(range(len(JOBS)), -first)
    return {index: JOBS[index]() for index in order}


sys.setswitchinterval(1e-5)
start = threading.Barrier(THREADS)
with ThreadPoolExecutor(THREADS) as pool:
    # Two threads begin at each place, so that they also race for the same job.
    results = list(pool.map(all_jobs, [3 * (thread // 2) for thread in range(THREADS)]))

expected = [numpys_methods(np.random), *(job() for job in JOBS[1:])]
for result in results:
    for index, values in result.items():
        assert_array_equal(values, expected[index])
if sysconfig.get_config_var("Py_GIL_DISABLED"):
    assert not sys._is_gil_enabled()
