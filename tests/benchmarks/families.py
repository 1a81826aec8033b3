"""Time families beside NumPy and SciPy, and measure their set-up, size and error.

``python tests/benchmarks/families.py [speed] [setup] [NAME ...] [--path AVX2]``
"""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats
from timing import best_times

import npext
from npext._native import lib

sys.path.insert(0, str(Path(__file__).parents[1]))
from family_cases import ALL, learned

COUNT = 10**6
# SciPy's quantiles take microseconds each, so they are timed on fewer values.
FEW = 20_000


def comparisons():
    """Yield a label, our call, the peer's name, its call, and how many values it makes."""
    rng = np.random.default_rng(1)
    u, k = rng.random(COUNT), np.exp(rng.uniform(np.log(0.1), np.log(100), COUNT))
    gamma = learned("gamma")
    scipy_ppf = (lambda: stats.gamma.ppf(u[:FEW], k[:FEW]), FEW)
    yield "gamma ppf", lambda: gamma.ppf(u, k=k), "stats.gamma.ppf", *scipy_ppf
    numpy_gamma = ("standard_gamma", lambda: rng.standard_gamma(k), COUNT)
    yield "gamma sample", lambda: gamma.sample(k=k, rng=rng), *numpy_gamma
    even = rng.uniform(0.1, 100, COUNT)
    numpy_even = ("standard_gamma", lambda: rng.standard_gamma(even), COUNT)
    yield "gamma sample, even shapes", lambda: gamma.sample(k=even, rng=rng), *numpy_even
    scipy_cdf = ("stats.gamma.cdf", lambda: stats.gamma.cdf(even[:FEW], even[:FEW]), FEW)
    yield "gamma cdf", lambda: gamma.cdf(even, k=even), *scipy_cdf

    def by_inversion():
        return stats.gamma.isf(u[:FEW] * stats.gamma.sf(k[:FEW], k[:FEW]), k[:FEW])

    bounded = ("stats.gamma.sf, isf", by_inversion, FEW)
    yield "gamma sample, bounds", lambda: gamma.sample(k=k, low=k, rng=rng), *bounded

    beta, (a, b) = learned("beta"), np.exp(rng.uniform(np.log(0.7), np.log(50), (2, COUNT)))
    yield (
        "beta sample",
        lambda: beta.sample(a=a, b=b, rng=rng),
        "beta",
        lambda: rng.beta(a, b),
        COUNT,
    )

    poisson = learned("poisson")
    logarithmic = np.exp(rng.uniform(np.log(0.01), np.log(500), COUNT))
    for label, mu in ("", logarithmic), (", even means", rng.uniform(0.01, 500, COUNT)):
        scipy_ppf = ("stats.poisson.ppf", partial(stats.poisson.ppf, u[:FEW], mu[:FEW]), FEW)
        yield f"poisson ppf{label}", partial(poisson.ppf, u, mu), *scipy_ppf
        numpy_poisson = ("poisson", partial(rng.poisson, mu), COUNT)
        yield f"poisson sample{label}", partial(poisson.sample, mu=mu, rng=rng), *numpy_poisson

    # Spectra at 20 energies, each tabulated at 100 points.
    energies, grid = np.arange(1.0, 21), np.linspace(0, 30, 100)
    spectra = np.exp(-((grid - energies[:, None]) ** 2) / 8)
    spectrum = npext.family.from_table(grid, spectra, params={"energy": energies})
    energy, row = rng.uniform(1, 20, COUNT), rng.integers(20, size=COUNT)
    one_row = ("one row, by npext", partial(npext.family.from_table(grid, spectra).ppf, u, row))
    yield "rows at energies, ppf", partial(spectrum.ppf, u, energy), *one_row, COUNT

    weights, values = rng.random((COUNT, 10)), np.arange(10)

    def by_comparison(weights):
        sums = weights.cumsum(axis=1)
        return (rng.random((len(sums), 1)) * sums[:, -1:] > sums).sum(axis=1)

    def rows():
        return npext.family.from_pmf(values, weights).sample(rng=rng)

    peer = ("cumsum and comparison", lambda: by_comparison(weights), COUNT)
    yield "rows of 10, set-up and draw", rows, *peer
    step, states = npext.family.from_pmf(values, weights[:10]), rng.integers(10, size=COUNT)
    peer = ("cumsum and comparison", lambda: by_comparison(weights[states]), COUNT)
    yield "10 states, one step", lambda: step.sample(row=states, rng=rng), *peer


def speed():
    for label, ours, name, peer, count in comparisons():
        mine, theirs = best_times(ours, peer, rounds=3)
        mine, theirs = mine / COUNT * 1e9, theirs / count * 1e9
        print(f"{label:28} {mine:6.1f} ns  {name:22} {theirs:7.1f} ns  {theirs / mine:5.1f}x")


def setup(names):
    for name in names:
        case = ALL[name]
        middle = case.members(1)[0]
        (one,) = best_times(lambda case=case, middle=middle: case.single(middle), rounds=3)
        start = time.perf_counter()
        family = case.learn()
        taken = time.perf_counter() - start
        values = dict(zip(case.params, case.members(10**5).T, strict=True))
        (draw,) = best_times(lambda f=family, v=values: f.sample(rng=1, **v), rounds=2)
        print(
            f"{name:20} {taken:6.2f} s = {taken / one:5.0f} x {one * 1e3:5.1f} ms, "
            f"{family.report.table_bytes / 1e6:5.2f} MB, u-error {case.u_error(family):.1e}, "
            f"{draw * 1e4:4.0f} ns a draw"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["speed", "setup"])
    parser.add_argument("--path", choices=["SCALAR", "AVX2", "AVX512"], default="AVX512")
    arguments = parser.parse_args()
    lib.npext_limit_vector_level(getattr(lib, f"NPEXT_{arguments.path}"))
    if "speed" in arguments.parts:
        speed()
    setup([name for name in ALL if {name, "setup"} & set(arguments.parts)])
