"""Time npext beside its peers, taking turns, and print the tables of docs/benchmarks.md."""

import argparse
import csv
import importlib.util
import math
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import generators
import numpy as np
from scipy import stats
from scipy.stats import sampling
from timing import best_times

import npext
from npext._native import lib

sys.path.insert(0, str(Path(__file__).parents[1]))
import hard_cases

try:
    import randompack
except ImportError:
    randompack = None

SIZE = 10**6
PATHS = {
    "AVX-512": lib.NPEXT_AVX512,
    "AVX2": lib.NPEXT_AVX2,
    "128-bit": lib.NPEXT_VECTOR128,
    "Scalar": lib.NPEXT_SCALAR,
}
PATHS = {name: level for name, level in PATHS.items() if level <= lib.npext_vector_level()}
median_times = partial(best_times, rounds=11, pick=np.median)
DENSITY, DOMAIN = hard_cases.CASES["bi-Gaussian"][:2]


def pinv(density=DENSITY, domain=DOMAIN, center=None):
    rng = np.random.default_rng(1)
    return sampling.NumericalInversePolynomial(
        SimpleNamespace(pdf=density),
        domain=domain,
        center=center,
        u_resolution=1e-10,
        random_state=rng,
    )


def sampler(law, algorithm=np.random.PCG64, size=SIZE):
    return partial(law.sample, size, rng=np.random.Generator(algorithm(1)))


def eruptions():
    with open(Path(__file__).parents[2] / "docs/examples/faithful.csv") as file:
        return np.array([float(row["eruptions"]) for row in csv.DictReader(file)])


def duration(seconds):
    unit, scale = next(
        pair
        for pair in [("s", 1), ("ms", 1e3), ("µs", 1e6)]
        if seconds * pair[1] >= 1 or pair[1] == 1e6
    )
    return f"{seconds * scale:.3g} {unit}"


def print_row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def compare(label, peer_label, call, peer_call, **options):
    ours, peer = median_times(call, peer_call, **options)
    print_row(label, duration(ours), peer_label, duration(peer), f"{peer / ours:.2f}x")


def on_path(level, call):
    def limited():
        lib.npext_limit_vector_level(level)
        call()

    return limited


def compare_paths(rows, peer_is_ours=False, **options):
    """Print how many times as fast as its peer each row is, on each vector path."""
    print_header("Ours", "Peer", "Peer's time", *PATHS)
    chosen = lib.npext_vector_level()
    for label, peer_label, call, peer_call in rows:
        calls = [on_path(level, call) for level in PATHS.values()]
        peers = [on_path(level, peer_call) for level in PATHS.values()]
        # The call that follows a peer pays for the memory that it gave back, so a spare goes there.
        turns = calls[0], *calls, *(peers if peer_is_ours else peers[:1])
        ours, peer = np.split(np.array(median_times(*turns, **options)[1:]), [len(calls)])
        print_row(label, peer_label, duration(peer[0]), *(f"{x:.2f}x" for x in peer / ours))
    lib.npext_limit_vector_level(chosen)


def sampling_rows():
    law, peer, rng = npext.from_density(DENSITY, DOMAIN), pinv(), np.random.default_rng(1)
    rule30, rvs = partial(sampler, algorithm=npext.Rule30BitGen), partial(peer.rvs, SIZE)
    u, weights, record = rng.random(SIZE), rng.random(1000), eruptions()
    normal = npext.from_density(hard_cases.gauss)
    yield "`sample` on PCG64", "PINV `rvs`", sampler(law), rvs
    yield "`sample` on Rule30BitGen", "PINV `rvs`", rule30(law), rvs
    yield "`ppf`", "PINV `ppf`", partial(law.ppf, u), partial(peer.ppf, u)
    yield (
        "learned normal on Rule30BitGen",
        "NumPy's `standard_normal`",
        rule30(normal),
        partial(rng.standard_normal, SIZE),
    )
    if randompack:
        gamma, pack = npext.from_density(stats.gamma(2.5)), randompack.Rng()
        yield (
            "learned normal on Rule30BitGen",
            "randompack's normal",
            rule30(normal),
            partial(pack.normal, SIZE),
        )
        yield (
            "learned gamma(2.5) on Rule30BitGen",
            "randompack's gamma",
            rule30(gamma),
            partial(pack.gamma, SIZE, shape=2.5),
        )
    resample = partial(stats.gaussian_kde(record).resample, SIZE, rng)
    yield (
        "`from_data(...).sample`",
        "`gaussian_kde.resample`",
        sampler(npext.from_data(record)),
        resample,
    )
    urn = partial(sampling.DiscreteAliasUrn(weights, random_state=rng).rvs, SIZE)
    yield (
        "`from_pmf` of 1,000 values, `sample`",
        "`DiscreteAliasUrn.rvs`",
        sampler(npext.from_pmf(range(1000), weights)),
        urn,
    )


def draws():
    compare_paths(sampling_rows())


def functions():
    normal, x = npext.from_density(hard_cases.gauss), np.random.default_rng(1).normal(size=SIZE)
    compare_paths(
        (
            f"`{name}` of a learned normal",
            f"`scipy.stats.norm.{name}`",
            *(partial(getattr(law, name), x) for law in (normal, stats.norm)),
        )
        for name in ("cdf", "pdf")
    )


def bounds():
    """Time a tenth of the usual size, since the peer takes a second or more for a million."""
    normal, rng, size = npext.from_density(hard_cases.gauss), np.random.default_rng(1), SIZE // 10
    near, widths = rng.normal(size=size), rng.uniform(0.1, 2, size)
    cases = {
        "`low` normal, `high` 0.1 to 2 above it": (near, near + widths),
        "`low` normal, no `high`": (near, np.inf),
        "`low` from 3 to 7, no `high`": (rng.uniform(3, 7, size), np.inf),
        "`low` from 8 to 20, no `high`": (rng.uniform(8, 20, size), np.inf),
    }
    rows = [
        (
            label,
            "`truncnorm.rvs`",
            partial(normal.sample, low=low, high=high, rng=rng),
            partial(stats.truncnorm.rvs, low, high, random_state=rng),
        )
        for label, (low, high) in cases.items()
    ]
    compare_paths(rows, rounds=7)


def uniforms():
    compare_paths(generators.rows(SIZE))


def options():
    law = npext.from_density(DENSITY, DOMAIN)
    plain = sampler(law)
    rows = [("`dtype=np.float32`", "float64", partial(plain, dtype=np.float32), plain)]
    for kind in (np.random.PCG64, npext.Rule30BitGen, np.random.MT19937):
        one = sampler(law, kind)
        rows.append((f"`workers=2` on {kind.__name__}", "one worker", partial(one, workers=2), one))
    outs, children = np.empty((2, SIZE)), np.random.default_rng(1).spawn(2)

    def fill_both(apply):
        return list(apply(lambda out, rng: law.sample(out=out, rng=rng), outs, children))

    with ThreadPoolExecutor(2) as pool:
        calls = partial(fill_both, pool.map), partial(fill_both, map)
        rows.append(("two threads, spawned generators", "one thread", *calls))
        compare_paths(rows, peer_is_ours=True, rounds=21)


def compiled():
    import numba

    @numba.njit
    def total(law, rng):
        result = 0.0
        for _ in range(SIZE):
            result += law.sample(rng=rng)
        return result

    law, rows = npext.from_density(DENSITY, DOMAIN), []
    for kind in (np.random.PCG64, npext.Rule30BitGen):
        loop = partial(total, law, np.random.Generator(kind(1)))
        loop()
        rows.append((f"numba loop on {kind.__name__}", "one array", loop, sampler(law, kind)))
    compare_paths(rows, peer_is_ours=True)


def single():
    law, peer, rng = npext.from_density(DENSITY, DOMAIN), pinv(), np.random.default_rng(1)
    normal = npext.from_density(hard_cases.gauss)
    print_header("Ours", "Time", "Peer", "Time", "Speed")
    for label, call in (
        ("PINV `rvs()`", lambda: peer.rvs()),
        ("NumPy's `normal()`", lambda: rng.normal()),
    ):
        compare("`sample()`", label, lambda: law.sample(rng=rng), call, repeat=2000)
    compare(
        "`sample(low=0.5)` of a normal",
        "`truncnorm.rvs`",
        lambda: normal.sample(low=0.5, rng=rng),
        lambda: stats.truncnorm.rvs(0.5, np.inf, random_state=rng),
        repeat=100,
    )


def sweep():
    law, peer = npext.from_density(DENSITY, DOMAIN), pinv()
    print_header("Size", "PINV `rvs`", "`sample` on PCG64", "on Rule30BitGen")
    for size in (10**power for power in range(8)):
        calls = [
            sampler(law, algorithm, size) for algorithm in (np.random.PCG64, npext.Rule30BitGen)
        ]
        rounds, repeat = 5 if size > 10**6 else 11, max(1, 10**4 // (size + 10))
        base, *ours = median_times(partial(peer.rvs, size), *calls, rounds=rounds, repeat=repeat)
        print_row(
            f"{size:,}", duration(base), *(f"{duration(time)}, {base / time:.1f}x" for time in ours)
        )


def shapes():
    """Show that the speed does not depend on the distribution."""
    laws = {
        name: npext.from_density(case.density, case.domain, log=case.log)
        for name, case in hard_cases.CASES.items()
    }
    rng = np.random.default_rng(1)
    laws["record with dry days"] = npext.from_data(
        rng.gamma(0.7, 8, 5000) * (rng.random(5000) < 0.4)
    )
    laws["record of a die"] = npext.from_data(rng.integers(1, 7, 500))
    algorithms = np.random.PCG64, npext.Rule30BitGen
    speeds = {}
    for name, law in laws.items():
        calls = [sampler(each, kind) for kind in algorithms for each in (laws["bi-Gaussian"], law)]
        times = np.array(median_times(*calls, rounds=5))
        speeds[name] = times[::2] / times[1::2]
    print_header(
        f"Slowest of {len(laws)} laws",
        "Share of the bi-Gaussian's speed on PCG64",
        "on Rule30BitGen",
    )
    for name in sorted(speeds, key=lambda name: speeds[name].min())[:4]:
        print_row(name, *(f"{share:.2f}" for share in speeds[name]))


def set_up():
    print_header("Ours", "Time", "Peer", "Time", "Speed")
    densities = {
        "bi-Gaussian on the line": (DENSITY, hard_cases.LINE),
        "normal": (lambda x: np.exp(-x * x / 2), hard_cases.LINE),
        "gamma(2.5)": (lambda x: x**1.5 * np.exp(-x), hard_cases.HALF_LINE),
        "5 + x sin x": (lambda x: 5 + x * np.sin(x), (0, 2 * np.pi)),
    }
    with np.errstate(all="ignore"):
        for name, task in densities.items():
            learn = partial(npext.from_density, *task)
            compare(
                f"`from_density`, {name}", "PINV set-up", learn, partial(pinv, *task, center=1.0)
            )
    compare(
        "`from_density`, normal",
        "PINV set-up, on a `math` function",
        partial(npext.from_density, *densities["normal"]),
        partial(pinv, lambda x: math.exp(-x * x / 2), hard_cases.LINE),
    )


def growth():
    rng = np.random.default_rng(1)
    jobs = {
        "`from_pmf`, values": (
            10**5,
            lambda n: partial(npext.from_pmf, np.arange(n), rng.random(n)),
        ),
        "`from_histogram`, bins": (
            10**4,
            lambda n: partial(npext.from_histogram, rng.random(n), np.arange(n + 1)),
        ),
        "`from_table`, rough points": (
            10**3,
            lambda n: partial(npext.from_table, np.arange(n), rng.random(n)),
        ),
        "`from_data`, values": (10**5, lambda n: partial(npext.from_data, rng.gamma(2.5, size=n))),
        "`from_density`, ripples": (
            10,
            lambda n: partial(npext.from_density, lambda x: 2 + np.sin(x), (0, 2 * np.pi * n)),
        ),
        "`mixture`, components": (
            10,
            lambda n: partial(
                npext.mixture, [npext.from_density(stats.norm(k)) for k in range(n)], np.ones(n)
            ),
        ),
    }
    print_header("Set-up", "Size", "Time", "Peak memory", "Ten times the size: time", "memory")
    for label, (size, make) in jobs.items():
        calls = make(size), make(10 * size)
        times, peaks = median_times(*calls, rounds=3), [peak_memory(call) for call in calls]
        ratios = (f"{large / small:.1f}x" for small, large in (times, peaks))
        print_row(label, f"{size:,}", duration(times[0]), f"{peaks[0] / 1e6:.1f} MB", *ratios)


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    listed = [draws, functions, bounds, uniforms, options, single, sweep, shapes, set_up, growth]
    if importlib.util.find_spec("numba"):
        listed.insert(listed.index(single), compiled)
    tables = {table.__name__: table for table in listed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=tables, action="append", help="the default is all")
    parser.add_argument(
        "--path",
        choices=PATHS,
        help="for a table with no column for each; the default is the widest",
    )
    arguments = parser.parse_args()
    if arguments.path:
        lib.npext_limit_vector_level(PATHS[arguments.path])
    for name in arguments.table or tables:
        tables[name]()


if __name__ == "__main__":
    main()
