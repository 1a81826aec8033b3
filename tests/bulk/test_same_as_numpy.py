"""A bulk path gives NumPy's values, dtype, errors and final state."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import npext
from npext._bulk import _fills, _paths, _trial
from npext._bulk._trial import TRIALS, trusted_path

OURS = [npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen]
NUMPYS = [getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "SFC64", "Philox", "MT19937")]
KINDS = OURS + NUMPYS
N = 6000


def outcome(rng, method, arguments):
    """Return all that a call does: its result or its error, and the state after."""
    arguments = {key: value() if key == "out" else value for key, value in arguments.items()}
    try:
        result = getattr(rng, method)(**arguments)
    except Exception as error:
        return type(error), str(error), rng.bit_generator.state
    array = np.asarray(result)
    facts = type(result), array.dtype, array.shape, array.strides, result is arguments.get("out")
    return *facts, array.tobytes(), rng.bit_generator.state


def assert_same(kind, method, arguments, seed=1, half_word=False):
    ours, theirs = npext.Generator(kind(seed)), np.random.Generator(kind(seed))
    if half_word:
        assert ours.random(dtype=np.float32) == theirs.random(dtype=np.float32)
    assert_equal(outcome(ours, method, arguments), outcome(theirs, method, arguments))


def mostly(usual, *odd):
    return st.one_of(usual, usual, usual, st.sampled_from(odd))


ROW = np.linspace(0.5, 3, 100)
ODD = (0, -0.0, -1, np.nan, np.inf, 1e308, -1e308, 5e-324, True, 10**400, "1", None, 1j, [1, 2])
ODD += (np.float32(0.1), np.int8(3), np.array(2.0), ROW, -ROW, ROW[:, None], ROW[:7])
ODD += (ROW.astype("f4"), np.arange(100), np.tile(ROW, (60, 1)).T, np.append(ROW[1:], np.nan))
ODD += (np.timedelta64(1, "s"), np.linspace(1, 2, N), np.ma.masked_array(ROW, ROW > 1))
LOCATION = mostly(st.floats(-1e3, 1e3), *ODD)
SCALE = mostly(st.floats(0, 1e3), *ODD)
SHAPE = mostly(st.floats(0.9, 5) | st.floats(1, 1e13) | st.integers(1, 3), *ODD)
SIZE = mostly(
    st.integers(1400, 9000) | st.sampled_from([(100, 100), [60, 100], np.int64(N)]),
    *(None, (), 0, 3, -N, float(N), (N, 0), (True, N), (-2, -N), 2**70, "many", np.array([N])),
)
FLOAT = mostly(st.just(np.float64), float, "f8", "f4", ">f8", int, None, "nonsense")
OUT = st.sampled_from(
    [
        *[lambda: None] * 6,
        lambda: np.empty(N),
        lambda: np.empty((100, 100)),
        lambda: np.empty((100, 100), order="F"),
        lambda: np.empty(N, "f4"),
        lambda: np.empty(2 * N)[::2],
        lambda: np.frombuffer(bytes(8 * N)),
        lambda: np.empty(8 * N + 1, np.uint8)[1:].view(float),
        lambda: [0.0] * N,
    ]
)
END = mostly(
    st.integers(-5, 1000) | st.integers(-(2**33), 2**33) | st.integers(-(2**63), 2**64),
    *(2**31, 2**32, 2**32 - 1, 2**63, -(2**63), 2**64, 2.5, None, np.uint64(7), np.arange(100)),
)
P = np.random.default_rng(0).dirichlet(np.full(100, 0.1))
WEIGHTS = mostly(
    st.sampled_from([P, P.tolist(), P.astype("f4"), np.eye(100)[0], np.eye(100)[-1], P[::-1]]),
    *(None, 2 * P, -P, P[:7], P * np.nan, P[None], np.eye(100, dtype=int)[5], "p", []),
)
ARGUMENTS = {
    "standard_normal": {"dtype": FLOAT, "out": OUT},
    "normal": {"loc": LOCATION, "scale": SCALE},
    "lognormal": {"mean": LOCATION, "sigma": SCALE},
    "standard_exponential": {"dtype": FLOAT, "out": OUT, "method": mostly(st.just("zig"), "inv")},
    "exponential": {"scale": SCALE},
    "standard_gamma": {"shape": SHAPE, "dtype": FLOAT, "out": OUT},
    "gamma": {"shape": SHAPE, "scale": SCALE},
    "chisquare": {"df": SHAPE},
    "uniform": {"low": LOCATION, "high": LOCATION},
    "integers": {
        "low": END,
        "high": END,
        "dtype": mostly(st.sampled_from(["i8", "u8", "i4", "u4", int]), "i2", bool, ">i8", "f8"),
        "endpoint": st.booleans(),
    },
    "choice": {
        "a": mostly(st.sampled_from([100, ROW, range(100), np.eye(100)[:, :2]]), 0, 7, 1.5, []),
        "p": WEIGHTS,
        "replace": mostly(st.just(True), False, 1),
        "axis": mostly(st.just(0), 1, -1, 5, None),
    },
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("method", TRIALS)
@settings(max_examples=max(settings().max_examples, 80))
@given(st.data(), st.sampled_from(KINDS), st.integers(0, 99), st.booleans())
def test_any_call(method, data, kind, seed, half_word):
    arguments = data.draw(st.fixed_dictionaries(ARGUMENTS[method] | {"size": SIZE}))
    assert_same(kind, method, arguments, seed, half_word)


LONG_CALLS = [
    ("normal", {"loc": 1, "scale": 3}),
    ("exponential", {}),
    ("gamma", {"shape": 1.0001}),
    ("gamma", {"shape": 1e11}),
    ("integers", {"low": 200_000}),
    ("integers", {"low": 3 * 2**30, "dtype": "u4"}),
    ("choice", {"a": 100, "p": P}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("method", "arguments"), LONG_CALLS)
@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.MT19937, npext.Rule30BitGen])
def test_a_call_of_several_chunks(kind, method, arguments):
    assert_same(kind, method, arguments | {"size": 2**20 + 3}, half_word=True)


@pytest.mark.parametrize("method", TRIALS)
def test_every_vector_path(method, on_each_path):
    def draws():
        return [getattr(npext.default_rng(1), method)(*call).tobytes() for call in TRIALS[method]]

    assert_equal(*on_each_path(draws))


@pytest.mark.parametrize("method", TRIALS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_bulk_path_is_in_use(kind, method):
    path = trusted_path(method, kind)
    assert path is not None
    declines = method == "integers" and kind in (npext.KISSBitGen, np.random.MT19937)
    assert (path(kind(1), *TRIALS[method][0]) is None) == declines


@pytest.fixture
def untried():
    caches = trusted_path, _fills._ziggurat
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


def other_values(bits, *arguments, path=_paths.normal):
    return np.nextafter(path(bits, *arguments), np.inf)


def other_state(bits, *arguments, path=_paths.normal):
    return path(bits, *arguments), bits.random_raw()


def hidden_function(name, signature):
    raise AttributeError(name)


@pytest.mark.parametrize(
    "change",
    [
        (_paths, "normal", other_values),
        (_paths, "normal", lambda *arguments: other_state(*arguments)[0]),
        (_fills, "_numpy_function", hidden_function),
    ],
)
def test_a_path_that_differs_from_numpy_is_not_used(change, untried, monkeypatch):
    monkeypatch.setattr(*change)
    assert_same(np.random.PCG64, "normal", {"size": N})
    assert _trial.trusted_path("normal", np.random.PCG64) is None


def test_an_unknown_bit_generator_is_left_to_numpy():
    class Stranger(np.random.SFC64):
        pass

    assert_same(Stranger, "normal", {"size": N})


def test_methods_that_numpy_builds_on_these():
    ours, theirs = npext.default_rng(1), np.random.default_rng(1)
    for call in (
        lambda rng: rng.multivariate_normal([0, 1], [[2, 1], [1, 2]], N),
        lambda rng: rng.choice(ROW, N),
    ):
        assert_array_equal(call(ours), call(theirs))
