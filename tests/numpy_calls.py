"""Arguments for every method with a fast path: mostly valid, and often odd."""

import numpy as np
from hypothesis import strategies as st

N = 6000
ROW = np.linspace(0.5, 3, 100)


class Foreign:
    """An array of another library, as a pandas Series is."""

    def __init__(self, values):
        self.values = np.asarray(values)

    def __array__(self, dtype=None, copy=None):
        return self.values.astype(dtype or self.values.dtype)

    def __len__(self):
        return len(self.values)

    def __getitem__(self, index):
        return self.values[index]

    def __repr__(self):
        return "Foreign"


def mostly(usual, *odd):
    return st.integers(0, 4).flatmap(lambda turn: usual if turn else st.sampled_from(odd))


def layouts(values):
    """The same 100 values as they may lie in memory, and in other containers."""
    return st.sampled_from(
        [
            values,
            values[::-1],
            values[:, None],
            np.tile(values, (60, 1)).T[:, :1],
            np.tile(values, (100, 1)).T,
            np.broadcast_to(values, (60, 100)),
            values[:1],
            values[:3].tolist(),
            tuple(values),
            Foreign(values),
            values.astype(values.dtype.newbyteorder()),
            np.resize(values, N),
        ]
    )


ODD = (0, -0.0, -1, np.nan, np.inf, 1e308, -1e308, 5e-324, True, 10**400, "1", None, 1j, [1, "a"])
ODD += (np.float32(0.1), np.int8(3), np.uint64(2), np.array(2.0), np.array("1"), np.float16(2), [])
ODD += (
    -ROW,
    ROW[:7],
    ROW.astype("f4"),
    ROW.astype("g"),
    np.arange(100),
    [[1], [2, 3]],
    range(1, 4),
)
ODD += (np.append(ROW[1:], np.nan), np.timedelta64(1, "s"), np.ma.masked_array(ROW, ROW > 1))
EDGES = np.resize([0, 1, 0.5, 1e-12, 1 - 1e-12, 1 / 3], 100)

LOCATION = mostly(st.floats(-1e3, 1e3) | st.integers(-5, 5) | layouts(ROW - 1), *ODD)
SCALE = mostly(st.floats(0, 1e3) | st.integers(0, 5) | layouts(ROW), *ODD)
SHAPE = mostly(
    st.floats(0.05, 5)
    | st.floats(1, 1e13)
    | st.integers(1, 3)
    | layouts(ROW)
    | layouts(np.resize([1, 2, 0.5, 3, 0, 7], 100)),
    *ODD,
)
# NumPy's own loops do not end for some extreme parameters of these laws.
TAME = st.floats(0.05, 50) | layouts(ROW) | st.sampled_from([-1, "1", None])
MEAN = mostly(
    st.floats(0, 12) | st.floats(9, 3000) | st.floats(1e3, 1e12) | layouts(np.arange(100) / 3), *ODD
)
CHANCE = mostly(st.floats(0, 1) | st.floats(0, 1e-4) | layouts(ROW / 3) | layouts(EDGES), *ODD)
TRIES = mostly(
    st.integers(0, 3) | st.integers(0, 300) | st.integers(0, 10**9) | layouts(np.arange(100) ** 2),
    *(2**53 + 1, 2**63, 2.5, np.ones(100, np.uint64), np.ones(100, np.uint8), *ODD),
)
SIZE = mostly(
    st.none()
    | st.integers(1, 70)
    | st.integers(70, 9000)
    | st.sampled_from([3, 100, N, (100, 100), [60, 100], np.int64(N), (np.int32(2), 3)]),
    *((), 0, -N, float(N), (N, 0), True, (True, N), (-2, -N), 2**70, "many", np.array([N])),
    *((1,) * 40, (2**30, 2**30)),
)
FLOAT = mostly(
    st.sampled_from([np.float64, np.float32, "f4", np.dtype("f4"), float]),
    *(">f8", int, None, "nonsense", np.dtype("f8", metadata={"unit": "m"})),
)
# An argument that the call changes is given as a function that makes it.
OUT = mostly(
    st.none(),
    lambda: np.zeros(N),
    lambda: np.zeros(N, "f4"),
    lambda: np.zeros(()),
    lambda: np.zeros((100, 100)),
    lambda: np.zeros((100, 100), order="F"),
    lambda: np.zeros(2 * N)[::2],
    lambda: np.frombuffer(bytes(8 * N)),
    lambda: np.zeros(8 * N + 1, np.uint8)[1:].view(float),
    lambda: np.ma.zeros(N),
)
LOW = mostly(
    st.integers(-5, 100) | st.integers(-(2**63), 2**33) | layouts(np.arange(100) - 50),
    *(-(2**31), -128, -129, -(2**63), 2**63, 2**64, 2.5, None, np.uint64(7), True, ROW),
)
HIGH = mostly(
    st.none() | st.integers(0, 1000) | st.integers(0, 2**64) | layouts(np.arange(100) ** 5 + 50),
    *(1, 2, 128, 256, 2**31, 2**32 - 1, 2**32, 2**32 + 1, 2**63, 2**64 - 1, 2**64, 1e3, [2**60]),
)
INTEGER = mostly(
    st.sampled_from(["i8", "u8", "i4", "u4", int, np.int64, "q", "L"]),
    *("i2", "u2", "i1", np.uint8, bool, np.bool_, ">i8", "f8", None),
)
P = np.random.default_rng(0).dirichlet(np.full(100, 0.1))
WEIGHTS = mostly(
    st.sampled_from([P, P.tolist(), P.astype("f4"), np.eye(100)[0], np.eye(100)[-1], P[::-1]]),
    *(2 * P, -P, P[:7], P * np.nan, P[None], np.eye(100, dtype=int)[5], "p", [], Foreign(P)),
    *(P * (1 + 1.4e-8), P * (1 + 1.6e-8), np.ma.masked_array(P, P > 0.1), P.astype("f2"), 1.0),
)
RECORDS = np.array([(i, i / 2) for i in range(100)], [("a", "i2"), ("b", "f8")])
POPULATION = mostly(
    st.sampled_from([100, 100, 20_000, 10**6, ROW, ROW.tolist(), range(-7, 293, 3), np.int8(100)]),
    *(0, 1, 7, 1.5, [], np.eye(100)[:, :2], np.array(100), RECORDS, Foreign(ROW), "abc", True),
    *([str(x) for x in ROW], [None, *ROW[1:]], range(2**62, 2**62 + 100), {1, 2}),
)
ITEMS = st.sampled_from(
    [
        *(lambda n=n: np.arange(n) for n in (0, 1, 2, 3, 17, 1025, 5000)),
        *(lambda t=t: np.arange(300).astype(t) for t in ("i1", "f2", "f4", "c16", "U3", ">i8")),
        lambda: np.arange(600)[::-2],
        lambda: np.arange(600.0).reshape(20, 30),
        lambda: np.arange(600.0).reshape(20, 30).T,
        lambda: np.arange(600.0).reshape(20, 30)[::2, 1:],
        lambda: np.arange(600, dtype="i2").reshape(4, 30, 5),
        lambda: np.arange(300).astype(object),
        lambda: np.arange(300).astype(object).reshape(100, 3),
        lambda: np.arange(300).astype("U30").astype("T"),
        lambda: np.zeros((5, 0)),
        lambda: np.arange(30).reshape(30, 1),
        lambda: np.arange(3000).reshape(1000, 3),
        lambda: np.array(3),
        lambda: np.broadcast_to(ROW, (3, 100)),
        lambda: np.ma.masked_array(ROW.copy(), ROW > 1),
        RECORDS.copy,
        ROW.tolist,
        lambda: [[1, 2], [3, 4], [5, 6]],
        lambda: [1, [2, 3]],
        lambda: ["a", "bc", "d"],
        *(lambda x=x: x for x in (0, 1, 1000, -1, True, np.int64(50), np.uint64(5), 2.5, "abc")),
        *(lambda x=x: x for x in ((1, 2, 3), range(5, 90, 2), range(0))),
        list,
    ]
)
AXIS = mostly(st.just(0), 1, -1, -2, 5, None, 0.0)
ALPHAS = mostly(
    st.lists(st.sampled_from([0, 0.05, 0.1, 0.5, 1, 1.5, 40]), min_size=1, max_size=7),
    *(ROW, np.resize(ROW, 700), ROW[::-1], Foreign(ROW), ROW[None], *ODD),
)

_LOC_AND_SCALE = {"loc": LOCATION, "scale": SCALE, "size": SIZE}
_CHOICE = {
    "a": POPULATION,
    "size": SIZE,
    "replace": mostly(st.booleans(), 1, 0, None, np.False_),
    "p": st.none() | WEIGHTS,
}
_SHARED = {
    **dict.fromkeys(["normal", "laplace", "gumbel", "logistic"], _LOC_AND_SCALE),
    "lognormal": {"mean": LOCATION, "sigma": SCALE, "size": SIZE},
    "uniform": {"low": LOCATION, "high": LOCATION | SCALE, "size": SIZE},
    "triangular": {"left": LOCATION, "mode": LOCATION, "right": SCALE, "size": SIZE},
    "exponential": {"scale": SCALE, "size": SIZE},
    "poisson": {"lam": MEAN, "size": SIZE},
    "binomial": {"n": TRIES, "p": CHANCE, "size": SIZE},
}
GENERATOR = _SHARED | {
    "random": {"size": SIZE, "dtype": FLOAT, "out": OUT},
    "standard_normal": {"size": SIZE, "dtype": FLOAT, "out": OUT},
    "standard_exponential": {
        "size": SIZE,
        "dtype": FLOAT,
        "method": mostly(st.sampled_from(["zig", "inv"]), "other", None),
        "out": OUT,
    },
    "standard_gamma": {"shape": SHAPE, "size": SIZE, "dtype": FLOAT, "out": OUT},
    "gamma": {"shape": SHAPE, "scale": SCALE, "size": SIZE},
    "beta": {"a": SHAPE, "b": SHAPE, "size": SIZE},
    "f": {"dfnum": SHAPE, "dfden": SHAPE, "size": SIZE},
    **{name: {"df": SHAPE, "size": SIZE} for name in ("chisquare", "standard_t")},
    **{name: {"a": SHAPE, "size": SIZE} for name in ("pareto", "weibull", "power")},
    "standard_cauchy": {"size": SIZE},
    "rayleigh": {"scale": SCALE, "size": SIZE},
    "vonmises": {"mu": LOCATION, "kappa": TAME, "size": SIZE},
    "wald": {"mean": SHAPE, "scale": SCALE, "size": SIZE},
    "geometric": {"p": CHANCE, "size": SIZE},
    "negative_binomial": {"n": SHAPE, "p": CHANCE, "size": SIZE},
    "integers": {
        "low": LOW,
        "high": HIGH,
        "size": SIZE,
        "dtype": INTEGER,
        "endpoint": mostly(st.booleans(), 1, None),
    },
    "choice": _CHOICE | {"axis": AXIS, "shuffle": st.booleans()},
    **{name: {"x": ITEMS, "axis": AXIS} for name in ("shuffle", "permutation")},
    "permuted": {"x": ITEMS, "axis": AXIS | st.sampled_from([None, -1])},
    "dirichlet": {"alpha": ALPHAS, "size": SIZE.filter(lambda size: np.ndim(size) == 0)},
    "multinomial": {"n": TRIES, "pvals": WEIGHTS, "size": st.none() | st.integers(-1, 30)},
}
RANDOM_STATE = _SHARED | {
    **{
        name: {"size": SIZE}
        for name in ["random", "random_sample", "standard_normal", "standard_exponential"]
    },
    **{name: {"d0": SIZE, "d1": mostly(st.integers(1, 3), 0, 2.0)} for name in ["rand", "randn"]},
    "standard_gamma": {"shape": SHAPE, "size": SIZE},
    **{name: GENERATOR[name] for name in ("gamma", "chisquare", "standard_t", "beta")},
    "randint": {"low": LOW, "high": HIGH, "size": SIZE, "dtype": INTEGER},
    "choice": _CHOICE,
    **{name: {"x": ITEMS} for name in ["shuffle", "permutation"]},
}
