"""``discrete=``: a smoothed mass function on the record's grid, or none."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from record_distance import kolmogorov_distance, promised_distance
from scipy import stats

import npext
from npext.methods import Auto


def on_grid(record, **options):
    return npext.from_data(record, discrete=True, **options)


@pytest.mark.parametrize(
    "truth",
    [stats.nbinom(2, 0.1), stats.poisson(200), stats.skellam(9, 14)],
    ids=lambda t: t.dist.name,
)
def test_nearer_to_the_truth_than_the_record_is(truth):
    record, k = truth.rvs(400, random_state=np.random.default_rng(1)), np.arange(-100, 500)
    law = on_grid(record)
    own = (record == k[:, None]).mean(axis=1)
    assert np.abs(law.pmf(k) - truth.pmf(k)).sum() < 0.6 * np.abs(own - truth.pmf(k)).sum()
    assert law.pmf(np.arange(record.min(), record.max() + 2)).min() > 0
    assert law.pmf(k).sum() == pytest.approx(1)
    assert law.sample(5, rng=1).dtype == np.int64 and law.report.discrete


def test_excess_zeros_and_a_ceiling_keep_their_shares():
    rng = np.random.default_rng(1)
    record = np.minimum(rng.poisson(25, 1000), 30) * (rng.random(1000) < 0.7)
    law = on_grid(record)
    assert law.support() == law.report.atoms == (0, 30)
    assert_allclose(law.pmf([0, 30]), [np.mean(record == 0), np.mean(record == 30)])
    assert_allclose(law.pmf(range(1, 30)), 0.7 * stats.poisson(25).pmf(range(1, 30)), atol=0.012)


def test_a_long_record_speaks_for_itself():
    record = np.random.default_rng(1).choice([1, 2, 3, 4, 5], 50_000, p=[0.3, 0.05, 0.4, 0.05, 0.2])
    law = on_grid(record)
    assert law.support() == (1, 5)
    assert_allclose(law.pmf(range(6)), np.bincount(record) / record.size, atol=1e-3)


@pytest.mark.parametrize(("step", "dtype"), [(5, int), (0.1, float), (0.25, float), (0.1, "f4")])
def test_other_grids(step, dtype):
    counts = np.random.default_rng(1).poisson(60, 150)
    law = on_grid((counts * step).round(2).astype(dtype))
    k = np.arange(10, 120)
    assert_allclose(law.pmf((k * step).round(2).astype(dtype)), on_grid(counts).pmf(k), atol=1e-4)
    assert law.report.step == step
    assert law.sample(1, rng=1).dtype == (np.int64 if dtype is int else np.float64)


def test_a_common_factor_needs_evidence():
    assert on_grid([2, 4, 4, 8]).pmf(5) > 0
    assert on_grid([2, 4, 4, 8] * 10).pmf(5) == 0


def test_more_whole_numbers_than_could_be_listed():
    truth = stats.lognorm(1, scale=1e7)
    law = on_grid(truth.rvs(2000, random_state=np.random.default_rng(1)).round())
    u = np.linspace(0.01, 0.99, 30)
    assert_allclose(truth.cdf(law.ppf(u)), u, atol=0.03)
    assert law.pmf(10**7 + 1) == pytest.approx(truth.pdf(1e7), rel=0.15)
    draws = law.sample(100, rng=1)
    assert draws.dtype == np.int64 and law.report.discrete and law.report.table_bytes < 2e6
    assert_array_equal(pickle.loads(pickle.dumps(law)).sample(100, rng=1), draws)


def test_bounds_and_weights():
    record = np.random.default_rng(1).binomial(12, 0.5, 3000)
    law = on_grid(record, weights=1.5**record, weight_kind="importance", bounds=(-0.5, 12.5))
    assert_allclose(law.pmf(range(-1, 14)), stats.binom(12, 0.6).pmf(range(-1, 14)), atol=0.02)
    assert law.support()[0] >= 0 and law.support()[1] == 12


@given(st.lists(st.integers(-20, 60), min_size=1, max_size=40))
def test_any_short_record_is_followed(values):
    law = on_grid(values)
    assert kolmogorov_distance(law, values) <= promised_distance(values)
    assert law.pmf(values).min() > 0 and law.sample(1, rng=1).dtype == np.int64
    assert law.support()[0] >= 0 or min(values) < 0


@pytest.mark.parametrize("record", [np.arange(600) % 6 + 1, [3, 4] * 20, [0, 1, 2, 2, 3, 3, 5] * 9])
def test_false_gives_a_density(record):
    law = npext.from_data(record, discrete=False)
    assert not (law.report.discrete or law.report.atoms)
    assert np.unique(law.sample(100, rng=1)).size == 100


def test_the_report_names_the_option():
    record = np.random.default_rng(1).poisson(200, 300)
    report = npext.from_data(record).report
    assert report.whole and "discrete=True" in str(report)
    assert "discrete=True" not in str(npext.from_data(record + 0.5).report)


@pytest.mark.parametrize(
    ("record", "options", "match"),
    [
        (np.sqrt(np.arange(50)), {"discrete": True}, "on none; round them"),
        ([0.5, 1.75, 2], {"discrete": True, "method": Auto(step=0.5)}, "round them"),
        (np.arange(50) ** 4 + 0.5, {"discrete": True}, "too many places"),
        ([4] * 9, {"discrete": False}, "sets no scale"),
        ([1, 2], {"discrete": "yes"}, "True, False or None"),
        ([1, 2], {"discrete": True, "method": "whitening"}, "leave method out"),
        ([1, 2], {"discrete": False, "method": "empirical"}, "leave method out"),
    ],
)
def test_refusals(record, options, match):
    with pytest.raises((ValueError, TypeError), match=match):
        npext.from_data(record, **options)
