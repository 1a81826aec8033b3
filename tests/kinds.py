"""One small distribution from each way of making one."""

import pickle
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import npext
from npext import methods
from npext.distribution._file import FORMAT_VERSION

FIXTURES = Path(__file__).parent / "fixtures" / "distributions"
RECORD = np.random.default_rng(1).gamma(3, size=300)
MATRIX = [[1, 0.5, -0.3], [0.5, 1, 0], [-0.3, 0, 1]]


def gain(x):
    return 5 + x * np.sin(x)


def network(data, source="gaussian", **arguments):
    rough = methods.Network(iterations=2, points=64, hidden=(4, 4), tolerance=1, source=source)
    with warnings.catch_warnings(action="ignore", category=npext.AccuracyWarning):
        return npext.from_data(data, method=rough, rng=1, **arguments)


RECIPES = {
    "adaptive": lambda: npext.from_density(lambda x: 1 / (1 + x * x), tol=1e-4),
    "lut": lambda: npext.from_density(gain, (0, 6), method=methods.LUT(points=21)),
    "dual": lambda: npext.from_density(gain, (0, 6), method=methods.Dual(points=21)),
    "auto": lambda: npext.from_data(np.append(RECORD, np.zeros(100))),
    "empirical": lambda: npext.from_data([0.5, 0.5, 2.25, -1], method="empirical"),
    "table": lambda: npext.from_table([1, 10, 100], [1, 0.5, 1e-3], interpolation="loglog"),
    "histogram": lambda: npext.from_histogram([1, 0, 2], [0, 1, 2, 4]),
    "pmf": lambda: npext.from_pmf([-2, 1, 2**53], [1, 2, 1]),
    "mixture": lambda: npext.mixture(map(example, ["histogram", "lut", "empirical"]), [1, 2, 1]),
    "truncate": lambda: example("mixture").truncate(0.5, 3),
    "whitening": lambda: npext.from_data(
        np.random.default_rng(1).uniform(size=2000),
        method=methods.Whitening(order=3, steps=2000),
        rng=1,
    ),
    "network": lambda: network(RECORD),
    "correlated": lambda: npext.correlated(map(example, ["lut", "histogram", "lut"]), MATRIX),
    # A long tail, bounds and a point mass, so that each stored array counts.
    "joint-network": lambda: network(
        np.column_stack([np.exp(RECORD), np.cos(RECORD), np.maximum(RECORD[::-1], 2)]),
        bounds=[(None, None), (-1, 1), (None, None)],
    ),
    "uniform-network": lambda: network(np.column_stack([RECORD, np.cos(RECORD)]), "uniform"),
    "wide-discrete": lambda: npext.from_density(
        lambda k: 1 / k, (1, 10**5), discrete=True, tol=1e-4
    ),
    "settled-pmf": lambda: npext.from_pmf(range(1, 13), [1 / 12] * 12),
    # Two modes, so that each stored array counts.
    "chain": lambda: npext.from_density(
        lambda x: np.exp(-(x[:, 0] ** 2) - (x[:, 1] ** 2 - 4 - x[:, 0] / 4) ** 2),
        [(-4, 4)] * 2,
        tol=0.02,
    ),
    "grid-table": lambda: npext.from_table([[0, 1, 3], [0, 2]], [[1, 0], [2, 1], [0, 3]]),
    "grid-histogram": lambda: npext.from_histogram([[1, 0], [2, 3]], [[0, 1, 3], [0, 2, 3]]),
    "copula": lambda: npext.from_data(
        np.column_stack([RECORD, np.where(RECORD > 4, np.nan, np.rint(RECORD[::-1]))])[:80],
        nan_policy="keep",
        rng=1,
    ),
    "frame": lambda: npext.from_data(
        pd.DataFrame(
            {
                "size": RECORD[:80],
                "kind": np.array(list("abc"))[RECORD[:80].astype(int) % 3],
                "day": np.datetime64("2020-01-01") + (RECORD[80:160] * 30).astype(int),
            }
        ),
        rng=1,
    ),
    "family": lambda: npext.family.from_density(
        lambda x, k: x**k * np.exp(-x), (0, np.inf), params={"k": (1, 3)}, tol=1e-4
    ),
    "family-knots": lambda: npext.family.from_density(
        lambda x, k: np.where(x < k, 1.0, 3.0), (0, 4), params={"k": (1.5, 2.5)}, tol=1e-4
    ),
    # Its small means are listed, and its large ones have a frame.
    "family-discrete": lambda: npext.family.from_density(
        lambda k, mu: k * np.log(mu) - special.gammaln(k + 1),
        (0, np.inf),
        params={"mu": (300, 3000)},
        log=True,
        tol=1e-3,
        discrete=True,
    ),
    "family-pmf": lambda: npext.family.from_pmf([3, 1, 2], [[1, 2, 3], [2, 0, 1]]),
    "family-cdf": lambda: npext.family.from_cdf_table([1, 1, 4], [[0, 0.5, 1], [0.1, 0.2, 0.9]]),
    "family-interpolated": lambda: npext.family.from_table(
        [1, 2, 4], [[1, 2, 3], [2, 1, 1]], params={"energy": [1, 5]}
    ),
    "family-table": lambda: npext.family.from_table(
        [1, 2, 4], [[1, 2, 3], [2, 1, 1]], interpolation="loglog"
    ),
}


# One pickle of each class, named after the example whose draws it gives.
PICKLED = {
    "mixture": lambda: example("mixture"),
    "pmf": lambda: example("pmf"),
    "correlated": lambda: example("correlated"),
    "joint-network": lambda: example("joint-network"),
    "wide-discrete": lambda: example("wide-discrete"),
    "frame": lambda: example("frame"),
    "family": lambda: example("family"),
    "family-discrete": lambda: example("family-discrete"),
    "lut.scipy": lambda: example("lut").to_scipy(),
    "empirical.scipy": lambda: example("empirical").to_scipy(),
}


@cache
def example(name):
    return RECIPES[name]()


def fixed_rng():
    return np.random.Generator(npext.KISS64BitGen(1))


def draws_of(law, count, rng):
    """Draw from any kind. A family's parameters run over their ranges."""
    ranges = law.params if isinstance(law, npext.Family) else {}
    params = {name: np.linspace(*ends, count) for name, ends in ranges.items()}
    if "row" in params:
        params["row"] = params["row"].round().astype(int)
    return law.sample(count, rng=rng, **params)


def write_fixtures():
    """Store each kind that needs the present format. An earlier folder is never touched."""
    folder = FIXTURES / f"version-{FORMAT_VERSION}"
    folder.mkdir(parents=True)
    stored = {path.stem for path in FIXTURES.glob("*/*.npz")}
    names = [name for name in RECIPES if name not in stored]
    for name in names:
        example(name).save(folder / f"{name}.npz")
    for name, build in PICKLED.items():
        if name.split(".")[0] in names:
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(build(), protocol=4))
    draws = {name: draws_of(example(name), 50, fixed_rng()) for name in names}
    np.savez(folder / "draws.npz", **draws)


if __name__ == "__main__":
    write_fixtures()
