"""NumPy's methods, and whole programs written for NumPy, with and without npext.

Name any of the tables `programs`, `small`, `arrays`, `legacy`, `learned` and `start`, or none for
all. `--path AVX2` limits the vector path. Each ratio is NumPy's best time over ours, from runs that
take turns, and both sides must give identical results.
"""

import argparse
import subprocess
import sys
from statistics import geometric_mean, median

import numpy as np
from programs import PROGRAMS, WEIGHTS
from timing import best_times

import npext
from npext._native import lib

N = 10**6
_source = np.random.default_rng(0)
# The names that the calls below may use.
NAMES = {"N": N, "p": WEIGHTS, "chances": _source.random(N), "means": _source.gamma(2, 6, N)}
NAMES |= {"low": np.zeros(3), "high": np.ones(3)}

SMALL = [
    "random()",
    "normal(1.0, 2.0)",
    "exponential(scale=2.0)",
    "uniform(1, 2)",
    "integers(10)",
    "poisson(3.0)",
    "binomial(20, 0.3)",
    "choice([1, 2, 3])",
    "choice(3, p=[0.2, 0.3, 0.5])",
    "standard_normal((3,))",
    "uniform(low, high)",
    "integers(0, 50, size=32)",
    "normal(size=100)",
    "normal(size=1000)",
    "random(1000)",
    "permutation(1000)",
    "zipf(2.0)",
    "normal(1.0, float('inf'))",
    "spawn(1)[0].random()",
]
ARRAYS = [
    "random(N)",
    "uniform(-1, 1, N)",
    "standard_normal(N)",
    "normal(1, 2, N)",
    "lognormal(size=N)",
    "exponential(size=N)",
    "gamma(2.5, size=N)",
    "gamma(0.5, size=N)",
    "gamma(means + 1)",
    "chisquare(3, N)",
    "beta(2, 5, N)",
    "standard_t(4, N)",
    "dirichlet([1, 2, 3, 4, 5], N // 5)",
    "integers(0, 1000, N)",
    "choice(1000, N, p=p)",
    "choice(N, N // 100, replace=False)",
    "permutation(N)",
    "poisson(3, N)",
    "poisson(50, N)",
    "poisson(means)",
    "binomial(20, 0.3, N)",
    "binomial(1000, 0.3, N)",
    "binomial(1, chances)",
    "binomial(1000, chances)",
    "geometric(0.1, N)",
    "laplace(size=N)",
    "standard_normal(N, dtype='f4')",
    "random(N, dtype='f4')",
]
LEGACY = [
    "rand()",
    "normal(1.0, 2.0)",
    "beta(2, 5)",
    "randint(10)",
    "choice([1, 2, 3])",
    "rand(N)",
    "randn(N)",
    "uniform(2, 5, N)",
    "exponential(2, N)",
    "gamma(2.5, size=N)",
    "randint(0, 1000, N)",
    "permutation(N)",
    "choice(1000, N, p=p)",
    "poisson(50, N)",
    "binomial(1, chances)",
]
START = """
from time import perf_counter as now
times = [now()]
import numpy; times.append(now())
import numpy.random; times.append(now())
import npext; rng = npext.default_rng(1); times.append(now())
rng.normal(); times.append(now())
print(*numpy.diff(times))
"""


def show(name, theirs, ours):
    unit, scale = ("ms", 1e3) if theirs > 1e-4 else ("ns", 1e9)
    print(f"{name:38} {theirs * scale:9.2f} -> {ours * scale:8.2f} {unit} {theirs / ours:6.2f}x")
    return theirs / ours


def time_calls(calls, numpys, ours):
    for call in calls:
        repeats = 1 if "N" in call or "means" in call or "chances" in call else 500
        draw = eval(f"lambda rng: [rng.{call} for _ in range({repeats})]", NAMES)
        pair = numpys(1), ours(1)
        assert np.array_equal(*map(draw, pair)), f"{call} differs"
        times = best_times(*(lambda rng=rng, draw=draw: draw(rng) for rng in pair), rounds=7)
        show(call, *(time / repeats for time in times))


def time_programs():
    gains = []
    for program in PROGRAMS:
        plain = patched = np.inf
        for _ in range(3):
            expected, plain = program(), min(plain, *best_times(program, rounds=2))
            with npext.patch_numpy():
                assert np.array_equal(program(), expected), f"{program.__name__} differs"
                patched = min(patched, *best_times(program, rounds=2))
        gains.append(show(program.__name__, plain, patched))
    print(f"geometric mean {geometric_mean(gains):.2f}x, median {median(gains):.2f}x")


def time_learned():
    """The peer of each is one draw of NumPy's `normal`."""
    bell = npext.from_density(lambda x: np.exp(-x * x / 2))
    names = {"bell": bell, "rng": npext.default_rng(1, bell=bell), "peer": np.random.default_rng(1)}
    for call in ("bell.sample(rng=rng)", "rng.bell()", "bell.sample(rng=rng, low=1.0)"):
        loops = [f"lambda: [{draw} for _ in range(500)]" for draw in ("peer.normal()", call)]
        show(call, *(time / 500 for time in best_times(*(eval(loop, names) for loop in loops))))


def time_start():
    runs = [subprocess.check_output([sys.executable, "-c", START]).split() for _ in range(7)]
    steps = "import numpy", "import numpy.random", "npext.default_rng(1)", "the first draw"
    for step, time in zip(steps, np.median(np.array(runs, float), axis=0), strict=True):
        print(f"{step:38} {time * 1e3:9.2f} ms")


TABLES = {
    "programs": time_programs,
    "small": lambda: time_calls(SMALL, np.random.default_rng, npext.default_rng),
    "arrays": lambda: time_calls(ARRAYS, np.random.default_rng, npext.default_rng),
    "legacy": lambda: time_calls(LEGACY, np.random.RandomState, npext.RandomState),
    "learned": time_learned,
    "start": time_start,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES))
    parser.add_argument("--path", default="AVX512", choices=["VECTOR128", "AVX2", "AVX512"])
    options = parser.parse_args()
    lib.npext_limit_vector_level(getattr(lib, f"NPEXT_{options.path}"))
    for table in options.tables:
        print(f"\n{table}")
        TABLES[table]()
