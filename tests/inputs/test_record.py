"""How a record's weights are read, and what is noticed in it before anything is learned."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import npext
from npext._inputs import as_record, bounds_by_sign, common_step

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


SCATTERED, SHARES = INCOMES[:8], np.array([0.05, 0.1, 0.25, 0.2, 0.15, 0.1, 0.1, 0.05])
PRICES = np.sort(RNG.choice(600, 40, replace=False)) * 10.0


@pytest.mark.parametrize(
    ("values", "weights", "kind", "ambiguous"),
    [
        (INCOMES, SURVEY % 3 + 1, "frequency", False),
        (SCATTERED, [2] * 8, "frequency", False),
        (np.geomspace(1, 9, 40), SURVEY[:40], "frequency", False),
        (np.arange(50), [0.3] * 50, "importance", False),
        (PRICES, [500] * 40, "importance", False),
        (PRICES, SURVEY[:40], "importance", True),
        (RNG.permutation(PRICES), SURVEY[:40], "importance", False),
        ([250, 10, 990, 40], [400, 300, 200, 100], "frequency", True),
        (SCATTERED, SHARES, "importance", True),
        (SCATTERED, SURVEY[:8] / SURVEY[:8].sum(), "importance", False),
    ],
    ids=[
        "small counts",
        "each twice",
        "counts on a logarithmic grid",
        "equal on a grid",
        "equal and long",
        "long, round and in order",
        "long, round and in no order",
        "in order of their counts",
        "typed shares",
        "computed shares",
    ],
)
def test_each_sign_of_a_table(values, weights, kind, ambiguous):
    record = as_record(values, weights)
    assert (record.weight_kind, record.ambiguous_weights) == (kind, ambiguous)


def test_a_tables_whole_weights_are_counts_only_if_it_lists_each_cell_once():
    assert (
        npext.from_data(RNG.random((40, 2)), weights=SURVEY[:40]).report.weight_kind == "importance"
    )


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_weights_near_the_limits_of_float64(scale):
    law = npext.from_data(INCOMES, weights=SURVEY * scale)
    assert_allclose(law.ppf(U), npext.from_data(INCOMES, weights=SURVEY).ppf(U), rtol=1e-6)


def test_a_negative_mark_needs_no_distance_from_positive_values():
    with pytest.warns(npext.AccuracyWarning, match="holds -99"):
        npext.from_data(np.append(INCOMES, -99), method="empirical")


@pytest.mark.parametrize(
    "record",
    [[1, 2, 3, 4, 5, 999], [*np.linspace(1, 2, 12), 90, 999], [*np.linspace(1, 2, 30), 5e4, 5e4]],
    ids=["too few others", "others that scatter", "a far repeat in a short record"],
)
def test_a_short_record_does_not_show_what_is_far(record):
    assert npext.from_data(record, method="empirical").support()[1] == max(record)


def test_float32_values_on_a_bound_and_a_sign_that_a_bound_rules_out():
    assert npext.from_data(np.float32([0.02, 0.05, 0.1]), bounds=(0, 0.1)).support()[1] <= 0.1
    assert npext.from_data([0, 0], bounds=(None, 0)).report.bounds == (0, 0)
    assert_array_equal(bounds_by_sign(0, 0, np.array([-np.inf, 0]), [False, True]), [-np.inf, 0])


def test_integers_that_float64_blurs():
    with pytest.warns(npext.AccuracyWarning, match="visible share"):
        npext.from_data(2**62 + 1000 * SURVEY, discrete=False)
