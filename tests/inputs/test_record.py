"""How a record's weights are read, and what is noticed in it before anything is learned."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import npext
from npext._inputs._spacing import common_step

RNG = np.random.default_rng(1)
INCOMES, SURVEY = RNG.lognormal(10, 0.6, 400), RNG.integers(500, 3000, 400)
TEMPERATURES = RNG.normal(285, 8, 300)
U = np.linspace(0.01, 0.99, 20)


@pytest.mark.parametrize(
    ("values", "weights"),
    [
        (range(5), [0.35, 0.3, 0.2, 0.1, 0.05]),
        (range(1, 7), [1 / 6] * 6),
        ([30, 10, 20], [33.3, 16.7, 50]),
        (range(18, 80), np.linspace(2, 1, 62) / 93),
        ([1, 2, 5, 10], [0.4, 0.3, 0.2, 0.1]),
        ([0.99, 2.49, 4.99, 9.99], [120, 80, 33, 12]),
    ],
)
def test_a_table_is_kept_as_it_stands(values, weights):
    law = npext.from_data(values, weights=weights)
    assert law.report.weight_kind == "frequency"
    assert_allclose(law.pmf(values), weights / np.sum(weights))


@pytest.mark.parametrize("values", [INCOMES, INCOMES.round(-2), INCOMES[:40].round()])
def test_whole_survey_weights_only_tilt_the_sample(values):
    weights = SURVEY[: values.size]
    law = npext.from_data(values, weights=weights)
    assert law.report.weight_kind == "importance" and not law.report.atoms
    assert law.report.size == pytest.approx(weights.sum() ** 2 / (weights @ weights))
    assert_allclose(law.ppf(U), npext.from_data(values, weights=weights / 7).ppf(U), rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "weights", "kind"),
    [
        (INCOMES[:15].round(), SURVEY[:15], "importance"),
        ([1.008, 12.011, 15.999], [600, 200, 100], "frequency"),
        (np.linspace(-3, 3, 61), np.exp(-(np.linspace(-3, 3, 61) ** 2)), "importance"),
    ],
)
def test_a_doubtful_kind_is_warned_of_unless_it_is_stated(values, weights, kind):
    with pytest.warns(npext.AccuracyWarning, match="weight_kind"):
        guessed = npext.from_data(values, weights=weights)
    assert guessed.report.weight_kind == kind
    assert npext.from_data(values, weights=weights, weight_kind=kind).report == guessed.report


def test_a_stated_kind_overrides_the_inference():
    values, weights = INCOMES[:60], SURVEY[:60] // 20
    counted = npext.from_data(values, weights=weights, weight_kind="frequency")
    assert_array_equal(counted.ppf(U), npext.from_data(np.repeat(values, weights)).ppf(U))
    tilted = npext.from_data(values, weights=weights % 3 + 1, weight_kind="importance")
    assert tilted.report.size < 60
    shares = npext.from_data(values, weights=weights / 7, weight_kind="frequency")
    assert_allclose(shares.pmf(values), weights / weights.sum())
    smoothed = npext.from_data([1, 2, 3, 4], weights=[0.2, 0.3, 0.3, 0.2], discrete=False)
    assert_allclose(smoothed.cdf([1.5, 2.5, 3.5]), [0.2, 0.5, 0.8], atol=0.02)


@pytest.mark.parametrize(
    "options", [{"weights": [1, 2], "weight_kind": "counts"}, {"weight_kind": "frequency"}]
)
def test_a_bad_kind(options):
    with pytest.raises(ValueError, match="weight_kind"):
        npext.from_data([1, 2], **options)


@pytest.mark.parametrize(
    "marks",
    [
        [9.969209968386869e36],
        [np.float32(1e20)] * 3,
        [-999],
        [999.9] * 2,
        [-9999, -8888] * 4,
        [32767],
        [-3.4028235e38] * 200,
        [123456789] * 5,
    ],
)
def test_fill_values_are_warned_of(marks):
    with pytest.warns(npext.AccuracyWarning, match=rf"\({len(marks)} of .*missing"):
        npext.from_data(np.append(TEMPERATURES, marks), method="empirical")


def test_far_values_that_are_no_marks():
    for record in (
        np.append(TEMPERATURES, [0] * 30),
        np.append(TEMPERATURES, 1234567),
        range(1000),
    ):
        assert npext.from_data(record, method="empirical").support() == (min(record), max(record))
    meant = npext.from_data(np.append(TEMPERATURES, -999), method=npext.methods.Auto(atoms=[-999]))
    assert meant.pmf(-999) == pytest.approx(1 / 301)


def test_units_are_refused():
    units = pytest.importorskip("astropy.units")
    for options in (
        {"data": TEMPERATURES * units.K},
        {"data": [1 * units.km, 20 * units.m]},
        {"data": [1, 2], "bounds": (0 * units.km, None)},
    ):
        with pytest.raises(TypeError, match="unit"):
            npext.from_data(**options)


def test_dates_get_one_message():
    polars = pytest.importorskip("polars")
    days = [datetime.date(2020, 1, day) for day in range(1, 9)]
    for data in (
        np.array(days, "datetime64[D]"),
        pd.Series(pd.to_datetime(days)),
        pd.Series(pd.period_range("2020", periods=8)),
        polars.Series([*days, None]),
        polars.Series(days).diff(),
        polars.Series([datetime.time(1), datetime.time(2)]),
    ):
        with pytest.raises(TypeError, match="not dates or durations; subtract an origin"):
            npext.from_data(data)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("step", [0.01, 2.54, 1 / 3, 500])
def test_the_step_of_a_sparse_grid(step, dtype):
    places = np.unique(np.random.default_rng(1).integers(1000, 9000, 60))
    assert common_step((places * step).astype(dtype).astype(float)) == pytest.approx(step, rel=1e-5)
    assert common_step(np.sort(TEMPERATURES).astype(dtype).astype(float)) == 0
