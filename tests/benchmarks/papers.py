"""Speed of the papers' methods, each beside a peer in the same run, and Fiori's tables.

python tests/benchmarks/papers.py [speed] [fiori]
"""

import sys
from functools import partial

import numpy as np
from scipy import integrate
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


def bi_gaussian(y):
    return np.exp(-((y + 0.5) ** 2) / 0.18) / 0.3 + np.exp(-((y - 0.8) ** 2) / 2)


def generalised_gaussian(y):
    skewed = np.sinh(y) / np.sqrt(np.cosh(y)) - np.sinh(0.8) / np.sqrt(np.cosh(0.8))
    return np.sqrt(np.cosh(y - 0.8)) * (1 - np.tanh(y - 0.8) ** 2 / 2) * np.exp(-(skewed**2) / 2)


def gamma(y):
    return np.exp(-4 * np.abs(y) ** 0.8)


def mean_discrepancy(outputs, shape, interval, span):
    """Return Fiori's DSC, with 50 bins over `span`, or with None over each trial's own range."""
    area, found = integrate.quad(shape, *interval, points=[0])[0], []
    for values in outputs:
        estimate, edges = np.histogram(values, 50, span, density=True)
        truth = shape((edges[:-1] + edges[1:]) / 2) / area
        found.append((estimate - truth) ** 2 @ truth)
    return np.mean(found)


def fiori():
    """The paper does not say where its bins lie, and with its read-out the DSC depends on that.

    The read-out gives only the table's entries. Every size in the paper is a multiple of 50, so
    bins over the interval each hold equally many, and bins over the sample's range do not.
    """
    sources = np.sort(np.random.default_rng(1).standard_normal((100, 100_000)))
    for shape, interval, first, paper in (
        (bi_gaussian, (-2.5, 4), 200, (26, 18, 11, 9, 8)),
        (generalised_gaussian, (-3, 4), 200, (38, 18, 11, 7, 5)),
        (gamma, (-2, 2), 1000, (137, 118, 118, 109, 101)),
    ):
        print(f"{shape.__name__}: points; the paper; its read-out, with bins over the interval and")
        print("over the sample's range; npext's default, with bins over the sample's range")
        for column, published in enumerate(paper):
            points, row = first + 200 * column, [published / 1e4]
            for quadrature, spans in ("rectangle", [interval, None]), ("midpoint", [None]):
                method = Dual(points=points, quadrature=quadrature)
                transfer = npext.from_density(shape, interval, method=method).report.transfer
                outputs = [transfer(x, interpolate=quadrature == "midpoint") for x in sources]
                row += [mean_discrepancy(outputs, shape, interval, span) for span in spans]
            print(f"  {points:5}", *(f"{value:.4f}" for value in row))


def speed():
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

    learn = partial(npext.from_density, bi_gaussian, (-2.5, 4), method=Dual(points=1000))
    transfer = learn().report.transfer
    stages = {"learning": learn, "generating": lambda: transfer(rng.standard_normal(100_000))}
    compare("Fiori's Table 1 at 1,000 points", stages, 1e3, "ms", rounds=5)


if __name__ == "__main__":
    for table in (speed, fiori):
        if table.__name__ in sys.argv or len(sys.argv) == 1:
            table()
