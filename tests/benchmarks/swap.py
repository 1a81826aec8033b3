"""NumPy's methods, and whole programs written for NumPy, before and after the one-line swap.

`--path AVX2` limits the vector path. Each ratio is the median of interleaved pairs of runs.
"""

import argparse
import time
from statistics import median

import numpy as np

import npext
from npext._native import lib

N = 10**6
WEIGHTS = np.random.default_rng(0).dirichlet(np.ones(1000))
INCOMES = np.random.default_rng(0).lognormal(10, 0.6, 1000)
CALLS = {
    "normal": lambda rng: rng.normal(size=N),
    "standard_normal": lambda rng: rng.standard_normal(N),
    "lognormal": lambda rng: rng.lognormal(size=N),
    "exponential": lambda rng: rng.exponential(size=N),
    "gamma(2.5)": lambda rng: rng.gamma(2.5, size=N),
    "chisquare(3)": lambda rng: rng.chisquare(3, size=N),
    "uniform": lambda rng: rng.uniform(-1, 1, N),
    "integers(0, 1000)": lambda rng: rng.integers(0, 1000, N),
    "choice(1000, p=p)": lambda rng: rng.choice(1000, N, p=WEIGHTS),
    "gamma(0.5), left to NumPy": lambda rng: rng.gamma(0.5, size=N // 10),
    "normal(), one value": lambda rng: [rng.normal() for _ in range(5000)],
    "normal(size=100)": lambda rng: [rng.normal(size=100) for _ in range(1000)],
    "normal(size=10_000)": lambda rng: [rng.normal(size=10_000) for _ in range(30)],
}


def asian_option(rng):
    """Price a call on the mean of 50 daily prices, over 40,000 paths."""
    paths, step = 40_000, 1 / 250
    log_price, total = np.zeros(paths), np.zeros(paths)
    for _ in range(50):
        log_price += rng.normal((0.03 - 0.2**2 / 2) * step, 0.2 * step**0.5, paths)
        total += np.exp(log_price)
    return np.exp(-0.03 * 50 * step) * np.maximum(100 * total / 50 - 100, 0).mean()


def bootstrap(rng):
    """Give a 95% interval for a mean income, from 2,000 resamples of a weighted survey."""
    means = rng.choice(INCOMES, (2000, INCOMES.size), p=WEIGHTS).mean(axis=1)
    return np.quantile(means, [0.025, 0.975])


def insurance(rng):
    """Give the 99.5% quantile of a year's claims, over 20,000 years."""
    counts = rng.poisson(50, 20_000)
    claims = rng.gamma(2.5, 400, counts.sum())
    return np.quantile(np.add.reduceat(claims, counts.cumsum() - counts), 0.995)


def seconds(function, rng):
    start = time.perf_counter()
    function(rng)
    return time.perf_counter() - start


def show(name, ours, theirs, repeats=11):
    pairs = [(seconds(*ours), seconds(*theirs)) for _ in range(repeats)]
    after, before = (1000 * median(times) for times in zip(*pairs, strict=True))
    ratio = median(peer / own for own, peer in pairs)
    print(f"{name:40} {before:7.2f} ms -> {after:7.2f} ms  {ratio:5.2f}x")


def compare(name, function):
    ours, theirs = npext.default_rng(1), np.random.default_rng(1)
    assert np.array_equal(function(ours), function(theirs)), f"{name} differs"
    show(name, (function, ours), (function, theirs))


def beside_randompack():
    try:
        import randompack
    except ImportError:
        return print("randompack is not installed")
    ours = CALLS["normal"], npext.default_rng(npext.Rule30BitGen(1))
    show(
        "normal on rule 30, beside randompack", ours, (lambda rng: rng.normal(N), randompack.Rng())
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--path", default="AVX512", choices=["VECTOR128", "AVX2", "AVX512"])
    lib.npext_limit_vector_level(getattr(lib, f"NPEXT_{parser.parse_args().path}"))
    for name, call in CALLS.items():
        compare(name, call)
    beside_randompack()
    for program in asian_option, bootstrap, insurance:
        compare(f"{program.__name__}, identical results", program)
