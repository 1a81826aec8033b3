"""Speed of the papers' methods, each beside a peer in the same run.

python tests/benchmarks/papers.py
"""

from functools import partial

import numpy as np
from timing import best_times

import npext
from npext._native import lib
from npext.methods import Dual, Whitening

SIZE = 2**20
PATHS = ("portable", "128-bit", "AVX2", "AVX-512")


def compare(title, calls, per, unit, rounds):
    print(title)
    times = best_times(*calls.values(), rounds=rounds)
    for name, seconds in zip(calls, times, strict=True):
        print(f"  {name:28}{seconds * per:8.1f} {unit}{seconds / times[0]:8.2f}x")


def main():
    rng = np.random.default_rng(1)
    automata = {
        "standard_normal": partial(rng.standard_normal, SIZE),
        "MultilayerCA": partial(npext.MultilayerCA(1).normal, size=SIZE),
        "MultilayerCA, 1000 x 1000": partial(npext.MultilayerCA(1, grid=1000).normal, size=SIZE),
    }
    for level, path in enumerate(PATHS[: lib.npext_vector_level() + 1]):
        lib.npext_limit_vector_level(level)
        compare(f"Normal variates, {path} path", automata, 1e9 / SIZE, "ns", rounds=7)

    record = rng.standard_normal(2000)
    learners = {
        name: partial(npext.from_density, lambda x: np.exp(-x * x / 2), method=name)
        for name in ("adaptive", "lut", "dual")
    } | {
        f"whitening, {basis}": partial(npext.from_data, record, method=Whitening(basis), rng=1)
        for basis in ("volterra", "fourier")
    }
    compare("Learning a normal (whitening: from 2,000 values)", learners, 1e3, "ms", rounds=3)
    samplers = {name: partial(learn().sample, SIZE, rng=rng) for name, learn in learners.items()}
    compare("Sampling it", samplers, 1e9 / SIZE, "ns", rounds=15)

    def bi_gaussian(y):
        return np.exp(-((y + 0.5) ** 2) / 0.18) / 0.3 + np.exp(-((y - 0.8) ** 2) / 2)

    learn = partial(npext.from_density, bi_gaussian, (-2.5, 4), method=Dual(points=1000))
    transfer = learn().report.transfer
    stages = {"learning": learn, "generating": lambda: transfer(rng.standard_normal(100_000))}
    compare("Fiori's Table 1 at 1,000 points", stages, 1e3, "ms", rounds=5)


if __name__ == "__main__":
    main()
