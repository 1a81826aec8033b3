"""The default method for several columns, on arrays and on labels."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import npext
from npext._native import ffi, lib
from npext.joint._copula_map import CopulaMap
from npext.methods._copula import _learn, _sample
from npext.methods._copula._curves import mixture_curve
from npext.methods._copula._polychoric import polychoric


def table(count, seed):
    """A ring, a column of many zeros, a count, and a column that is missing when x is large."""
    rng = np.random.default_rng(seed)
    angle, radius = rng.uniform(0, 2 * np.pi, count), rng.normal(1, 0.03, count)
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    rain = np.where(y > 0.3, rng.gamma(2, size=count), 0)
    gauge = np.where(x > 0.5, np.nan, x + rng.normal(0, 0.1, count))
    return np.column_stack([x, y, rain, rng.poisson(np.exp(x)), gauge])


ROWS = table(1500, 1)


@cache
def law():
    return npext.from_data(ROWS, nan_policy="keep")


def test_marginals_are_those_of_each_column():
    shares = np.linspace(0.001, 0.999, 200)
    draws = law().transform(stats.qmc.Sobol(5, seed=1).random(2**18))
    for column, marginal, drawn in zip(ROWS.T, law().marginals, draws.T, strict=True):
        alone = npext.from_data(column, nan_policy="omit")
        cuts = alone.ppf(shares)
        assert_array_equal(marginal.ppf(shares), cuts)
        assert abs(np.isnan(drawn).mean() - np.isnan(column).mean()) < 5e-4
        seen = np.sort(drawn[~np.isnan(drawn)])
        assert_allclose(seen.searchsorted(cuts, "right") / seen.size, alone.cdf(cuts), atol=1.5e-3)


def test_the_curve_is_the_mixtures_distribution_function():
    weights, means = np.array([0.6, 0.39, 0.01]), np.array([-1, 0.7, 0.3])
    deviations = np.array([1, 0.2, 0.002])
    curve = mixture_curve(0, weights, means, deviations)
    tables = ffi.from_buffer("int32_t[]", curve.starts), ffi.from_buffer("double[]", curve.knots)
    native = ffi.new("npext_copula_curve *", [*curve[1:3], curve.starts.size - 1, *tables])
    scores = np.append(np.linspace(-8, 8, 20_000), np.linspace(0.28, 0.32, 2000))
    found = np.zeros(scores.size)
    source, target = (ffi.from_buffer("double[]", part) for part in (scores, found))
    lib.npext_copula_shares(native, source, 1, target, scores.size)
    exact = special.ndtr((scores[:, None] - means) / deviations) @ weights
    assert_allclose(found, exact, rtol=0, atol=1e-8)
    assert_allclose(found, exact, rtol=1e-4)


def test_shapes_and_missing_cells_are_learned():
    x, y, rain, count, gauge = law().sample(20_000, rng=1).T
    assert np.mean(np.abs(np.hypot(x, y) - 1) < 0.12) > 0.96
    assert np.mean((rain > 0) == (y > 0.3)) > 0.97
    assert np.mean(np.isnan(gauge) == (x > 0.5)) > 0.97
    assert 0.08 < np.nanstd(gauge - x) < 0.13
    assert abs(np.corrcoef(x, count)[0, 1] - np.corrcoef(ROWS[:, 0], ROWS[:, 3])[0, 1]) < 0.04


def test_rows_are_not_copied():
    from scipy.spatial import KDTree

    draws = law().sample(4000, rng=1)[:, :4]
    learned, unseen = (KDTree(rows[:, :4]).query(draws)[0] for rows in (ROWS, table(1500, 2)))
    assert np.mean(learned < unseen) < 0.58


@pytest.mark.slow
def test_ties_do_not_weaken_a_correlation():
    scores = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 1000)
    rows = scores > [0, 0.5]
    draws = npext.from_data(rows).sample(20_000, rng=1)
    assert draws.dtype == np.int64
    assert abs(np.corrcoef(draws.T)[0, 1] - np.corrcoef(rows.T)[0, 1]) < 0.02


def test_one_stream_whatever_the_calls_and_paths(on_each_path):
    whole = law().sample(7000, rng=1)
    assert_array_equal(whole, law().transform(np.random.default_rng(1).random((7000, 5))))
    rng = np.random.default_rng(1)
    assert_array_equal(whole, np.vstack([law().sample(n, rng=rng) for n in (1, 3500, 0, 3499)]))
    assert_array_equal(whole, pickle.loads(pickle.dumps(law())).sample(7000, rng=1))
    for draws in on_each_path(lambda: law().sample(7000, rng=1)):
        assert_array_equal(whole, draws)


def test_corners_of_the_cube_stay_within_the_support():
    corners = law().transform(np.indices([2] * 5).reshape(5, -1).T)
    assert np.isfinite(corners[:, :4]).all() and (corners[:, 2:4] >= 0).all()


@pytest.mark.slow
def test_dask():
    pytest.importorskip("dask.array")
    draws = law().sample_dask(4000, chunks=1000, rng=1).compute(scheduler="threads")
    assert draws.shape == (4000, 5) and abs(np.hypot(*draws.T[:2]).mean() - 1) < 0.02


def test_report_has_what_the_networks_had():
    report = law().report
    assert 0 < report.distance < report.error < 0.15
    assert report.missed_mass < 0.02 and report.stray_mass < 0.02
    assert report.history[-1] < report.history[0] and report.iterations == len(report.history)


@pytest.mark.slow
def test_learning_repeats_unless_seeded_otherwise():
    first, again, other = (npext.from_data(ROWS[:80, :2], rng=rng) for rng in (None, None, 5))
    assert_array_equal(first.sample(9, rng=1), again.sample(9, rng=1))
    assert not np.array_equal(first.sample(9, rng=1), other.sample(9, rng=1))


@pytest.mark.slow
def test_omitted_and_masked_rows():
    rows = ROWS[:100, [0, 4]]
    complete = npext.from_data(rows[~np.isnan(rows[:, 1])]).sample(9, rng=1)
    masked = np.ma.masked_equal(np.nan_to_num(rows, nan=-9), -9)
    assert_array_equal(npext.from_data(rows, nan_policy="omit").sample(9, rng=1), complete)
    assert_array_equal(npext.from_data(masked).sample(9, rng=1), complete)
    assert np.isnan(npext.from_data(masked, nan_policy="keep").sample(99, rng=1)).any()


@pytest.mark.slow
def test_importance_weights_shape_the_dependence():
    rows = np.random.default_rng(1).normal(size=(1500, 2))
    weights = stats.multivariate_normal.pdf(rows, cov=[[0.6, 0.4], [0.4, 0.6]])
    weights /= stats.norm.pdf(rows).prod(axis=1)
    draws = npext.from_data(rows, weights=weights).sample(20_000, rng=1)
    assert_allclose(np.cov(draws.T), [[0.6, 0.4], [0.4, 0.6]], atol=0.06)


@pytest.mark.parametrize(("scale", "kind"), [(1, None), (20, None), (0.01, "frequency")])
@pytest.mark.slow
def test_a_cross_table_keeps_its_shares(scale, kind, monkeypatch):
    monkeypatch.setattr(_sample, "_MOST_ROWS", 1000)
    cells, counts = np.indices((3, 2)).reshape(2, -1).T, np.array([90, 10, 0, 120, 70, 30])
    fit = npext.from_data(cells, weights=counts * scale, weight_kind=kind)
    draws = fit.sample(50_000, rng=1)
    assert fit.report.weight_kind == "frequency"
    assert_allclose(np.bincount(draws @ [2, 1]) / 50_000, counts / counts.sum(), atol=0.015)


@pytest.mark.parametrize("most_rows", [300, pytest.param(5000, marks=pytest.mark.slow)])
def test_nested_categories_stay_nested_and_keep_their_shares(most_rows, monkeypatch):
    pd = pytest.importorskip("pandas")
    monkeypatch.setattr(_sample, "_MOST_ROWS", most_rows)
    rng = np.random.default_rng(1)
    town = rng.geometric(0.05, 1000)
    gap = rng.random(1000) < 0.03
    frame = pd.DataFrame({"town": town.astype(str), "county": (town % 7).astype(str)})
    frame["coastal"] = town % 2 == 0
    frame[["left", "arrived"]] = np.where(gap[:, None], np.nan, rng.normal(size=(1000, 2)))
    drawn = npext.from_data(frame, nan_policy="keep").sample_frame(50_000, rng=1)
    towns = drawn.town.astype(int)
    assert (towns % 7 == drawn.county.astype(int)).all() and (
        drawn.coastal == (towns % 2 == 0)
    ).all()
    assert drawn.left.isna().equals(drawn.arrived.isna())
    assert abs(drawn.left.isna().mean() - gap.mean()) < 0.003
    counts = np.bincount(town)
    assert stats.chisquare(np.bincount(towns)[counts > 0], 50 * counts[counts > 0]).pvalue > 1e-3


@pytest.mark.parametrize(
    "rows",
    [
        [[1.5, 2], [1.5, 2]],
        [[0.1, 5], [0.7, 3]],
        ROWS[:40, [0, 0]],
        ROWS[:40, :2] * [1e-200, 1e200],
        np.column_stack([np.ones(40), ROWS[:40, 0]]),
    ],
)
def test_short_and_degenerate_tables(rows):
    draws = npext.from_data(rows).sample(500, rng=1)
    assert np.isfinite(draws).all()
    assert_array_equal(np.ptp(draws, axis=0) == 0, np.ptp(rows, axis=0) == 0)


def test_discrete_and_atoms_reach_their_columns():
    rows = np.column_stack([np.rint(ROWS[:60, 0] * 200), ROWS[:60, 1]])
    options = npext.methods.Auto(atoms=[rows[0, 1]])
    counts, other = npext.from_data(rows, discrete=[True, None], method=options).marginals
    assert counts.sample(5, rng=1).dtype == np.int64
    assert other.pmf(rows[0, 1]) == pytest.approx(1 / 60)


@pytest.mark.filterwarnings("error")
def test_an_exact_relation_is_followed_without_a_warning():
    x = ROWS[:200, 0]
    draws = npext.from_data(np.column_stack([x, 3 * x + 1])).sample(2000, rng=1)
    assert np.std(draws[:, 1] - 3 * draws[:, 0]) < 0.02 * np.std(3 * x)


def test_a_poor_copula_gets_a_warning(monkeypatch):
    monkeypatch.setattr(_learn, "_SPLIT_ROWS", 10**6)
    with pytest.warns(npext.AccuracyWarning, match="differ from the table"):
        assert npext.from_data(ROWS[:, :2]).report.stray_mass > 0.1


@cache
def wide():
    rng = np.random.default_rng(1)
    rows = 1.0 * (np.cumsum(rng.normal(size=(600, 100)), axis=1) > 0)
    rows[:, ::10] += rng.normal(0, 0.3, (600, 10))
    return rows, npext.from_data(rows)


@pytest.mark.slow
def test_a_hundred_columns():
    rows, fit = wide()
    assert np.abs(np.corrcoef(fit.sample(20_000, rng=1).T) - np.corrcoef(rows.T)).mean() < 0.04


@pytest.mark.slow
def test_wide_rows_have_the_same_bits_on_each_path(on_each_path):
    fit = wide()[1]
    assert_array_equal(*on_each_path(lambda: fit.sample(251, rng=1)))


def test_polychoric_correlation_of_two_halves():
    # Sheppard's formula: the signs of two normal variates agree with this probability.
    agree = 0.5 + np.arcsin(0.9) / np.pi
    signs = np.array([[-1.0, -1], [1, 1], [-1, 1], [1, -1]])
    weights = np.repeat([agree, 1 - agree], 2)
    found, _ = polychoric(signs, np.where(signs < 0, 0.0, 6), np.ones((4, 2)), weights)
    assert_allclose(found, [[1, 0.9], [0.9, 1]], atol=1e-3)


def test_refused_arguments():
    for rows, options, match in [
        (np.zeros((200, 101)), {}, "at most 100"),
        (ROWS[:, :2], {"method": npext.methods.Auto(atoms=[7])}, "in no column"),
        (ROWS, {"nan_policy": "drop"}, "'raise', 'omit' or 'keep'"),
        (ROWS, {"nan_policy": "keep", "method": "network"}, "leave method out"),
        (ROWS[:, :2], {"bounds": [None, (0, 1)]}, "column 1.*outside bounds"),
    ]:
        with pytest.raises(ValueError, match=match):
            npext.from_data(rows, **options)


@pytest.mark.parametrize("value", [-1, 2**30, np.nan, None])
def test_altered_arrays_are_refused_or_harmless(value):
    arrays = law()._copula.to_arrays()
    uniforms = np.random.default_rng(1).random((300, 5))
    refused = 0
    for name, array in arrays.items():
        if name.startswith(("normal", "curve.2", "curve.3", "curve.4")):
            continue
        altered = array.copy()
        if value is None:
            altered = altered[:-1] if altered.ndim else altered[None]
        elif value == value or altered.dtype.kind == "f":
            altered.flat[altered.size // 2] = value
        try:
            shares = CopulaMap.from_arrays(5, arrays | {name: altered})(uniforms.copy())
        except ValueError:
            refused += 1
        else:
            assert not ((shares <= 0) | (shares >= 1)).any(), name
    assert refused >= 10
