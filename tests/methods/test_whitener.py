import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext
from npext import Whitener

RECORD = np.random.default_rng(1).standard_normal(2000)
GRID = np.linspace(-3, 3, 61)
FIXTURE = Path(__file__).parents[1] / "fixtures" / "papers" / "whitener-0.1.pickle"


def equation_8(x, record, weights=None, half=3, harmonics=10):
    u = x / half
    for k in (*range(-harmonics, 0), *range(1, harmonics + 1)):
        w = k * np.pi / half
        psi = np.average(np.exp(1j * w * record), weights=weights)
        u = u + psi * (np.exp(-1j * w * x) - (-1.0) ** k) / (-1j * w) / half
    return np.clip((u.real + 1) / 2, 0, 1)


@pytest.mark.parametrize("forgetting", [None, 0.99])
@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (1e6, 10), (0, 1e-300), (0, 4e307)])
def test_the_map_is_the_papers_series(forgetting, loc, scale):
    whitener = Whitener((loc - 3 * scale, loc + 3 * scale), forgetting=forgetting)
    whitener.update(loc + scale * RECORD)
    weights, inside = (forgetting or 1) ** np.arange(2000)[::-1], np.abs(RECORD) <= 3
    expected = equation_8(GRID, RECORD[inside], weights[inside])
    assert_allclose(whitener.transform(loc + scale * GRID), expected, atol=1e-9)
    assert whitener.overflow == pytest.approx(np.average(~inside, weights=weights))
    assert whitener.count == 2000


def test_a_normal_is_whitened():
    u = Whitener((-3, 3)).update(RECORD).transform(np.random.default_rng(2).standard_normal(8000))
    assert stats.kstest(u, "uniform").statistic < 0.025


@given(st.lists(st.integers(0, 2000), max_size=6), st.sampled_from([None, 1, 0.999, 0.5]))
def test_chunks_give_the_result_of_one_batch(cuts, forgetting):
    whole, parts = (Whitener((-4, 4), forgetting=forgetting) for _ in range(2))
    for chunk in np.split(RECORD, sorted(cuts)):
        parts.update(chunk)
    assert_allclose(parts.transform(GRID), whole.update(RECORD).transform(GRID), atol=1e-12)


def test_memory_is_constant_and_threads_lose_nothing():
    whitener = Whitener((-4, 4)).update(RECORD)
    before, size = whitener.transform(GRID), len(pickle.dumps(whitener))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(whitener.update, [np.tile(RECORD, 10)] * 12))
    assert whitener.count == 121 * 2000
    assert len(pickle.dumps(whitener)) <= size + 8
    assert_allclose(whitener.transform(GRID), before, atol=1e-12)


def test_forgetting_follows_a_drift():
    rng = np.random.default_rng(3)
    stream = rng.normal(np.linspace(-3, 3, 200_000))
    following, fixed = (Whitener((-8, 8), forgetting=f).update(stream) for f in (0.999, None))
    assert_allclose(following.transform(GRID + 3), stats.norm.cdf(GRID), atol=0.04)
    assert fixed.transform(3) > 0.9
    assert npext.from_data(following, rng=1).mean() == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(
    ("characteristic", "truth", "bounds"),
    [
        (lambda w: np.exp(50j * w - 2 * w**2), stats.norm(50, 2), (38, 66)),
        (lambda w: complex(1, -w) ** -6, stats.gamma(6), (0, 16)),
        (lambda w: np.sin(w) / w, stats.uniform(-1, 2), (-1, 1)),
    ],
)
def test_a_known_characteristic_function(characteristic, truth, bounds):
    whitener, x = Whitener.from_characteristic(characteristic, bounds), np.linspace(*bounds, 99)
    assert_allclose(whitener.transform(x), truth.cdf(x), atol=2e-3)
    assert whitener.overflow == pytest.approx(truth.sf(bounds[1]), abs=2e-3)
    assert_array_equal(pickle.loads(pickle.dumps(whitener)).transform(x), whitener.transform(x))
    with pytest.raises(ValueError, match="takes no values"):
        whitener.update(x)


@pytest.mark.parametrize("function", [stats.norm.pdf, np.cosh, lambda w: w * np.nan])
def test_other_functions_are_refused(function):
    with pytest.raises(ValueError, match="characteristic must"):
        Whitener.from_characteristic(function, (-1, 1))


def test_bounds_that_miss_the_law_warn():
    with pytest.warns(npext.AccuracyWarning, match="widen the bounds"):
        Whitener((-1, 1)).update(RECORD)
    for low in (0, -4 + 8 * 16, -4 + 8 * 17):
        with pytest.warns(npext.AccuracyWarning, match="widen the bounds"):
            Whitener.from_characteristic(lambda w: np.exp(-(w**2) / 2), (low, low + 8))
    with pytest.warns(npext.AccuracyWarning, match="widen the bounds"):
        npext.from_data(Whitener((-2.2, 2.2)).update(RECORD), rng=1)


def test_a_stray_value_at_the_start_of_a_stream_is_no_alarm():
    whitener = Whitener((-3, 3)).update(3.1).update(0.0).update(-3.2)
    assert whitener.overflow == pytest.approx(2 / 3)
    with pytest.warns(npext.AccuracyWarning, match="widen the bounds"):
        whitener.update(3.3)


def test_the_edges_of_transform():
    whitener, x = Whitener((-4, 4)).update(RECORD), np.array([[-np.inf, -4], [np.nan, 9]]).T
    assert_array_equal(whitener.transform(x), [[0, np.nan], [0, 1]])
    assert x[1, 1] == 9
    assert type(whitener.transform(0)) is float
    with pytest.raises(ValueError, match="call update"):
        Whitener((0, 1)).transform(0.5)


@pytest.mark.parametrize("x", [[0, np.nan], [0, np.inf], np.zeros((3, 2)), ["a"], [1j]])
def test_a_refused_update_changes_nothing(x):
    whitener = Whitener((-4, 4)).update(np.ma.masked_invalid([0.5, np.nan]))
    before = pickle.dumps(whitener)
    with pytest.raises((ValueError, TypeError)):
        whitener.update(x)
    assert (pickle.dumps(whitener), whitener.count) == (before, 1)


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": (1, 0)},
        {"bounds": (0, None)},
        {"harmonics": 0},
        {"harmonics": 10**9},
        {"forgetting": 0},
        {"forgetting": 1.5},
        {"forgetting": np.nan},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Whitener(**{"bounds": (0, 1)} | options)


def test_a_pickle_of_the_first_release_resumes():
    whitener = pickle.loads(FIXTURE.read_bytes()).update([2.0])
    expected = equation_8(GRID, np.array([-1, 0, 0.5, 2]), 0.9 ** np.arange(4)[::-1], harmonics=4)
    assert_allclose(whitener.transform(GRID), expected, atol=1e-12)
    assert b"_whiten" not in pickle.dumps(whitener)


@pytest.mark.parametrize(
    "damage",
    [{"sums": np.full(10, 1e9)}, {"harmonics": 9}, {"histogram": [1.0]}, {"outside": -1}],
)
def test_a_damaged_state_is_refused(damage):
    whitener = Whitener((-4, 4)).update(RECORD)
    with pytest.raises(ValueError, match="damaged"):
        whitener.__setstate__(whitener.__getstate__() | damage)
