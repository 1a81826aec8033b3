"""``censored=`` and SciPy's ``CensoredData``."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext

LIFE = stats.weibull_min(1.5, scale=10)
RNG = np.random.default_rng(1)
TIMES, DROPOUTS = LIFE.rvs(2000, random_state=RNG), RNG.uniform(0, 18, 2000)
SEEN, LOST = np.minimum(TIMES, DROPOUTS), TIMES > DROPOUTS
X = np.linspace(0.5, 15, 30)


def kaplan_meier(values, censored):
    return stats.ecdf(stats.CensoredData.right_censored(values, censored)).sf


def test_a_study_that_ends_keeps_the_share_that_outlasts_it():
    law = npext.from_data(np.minimum(TIMES, 12), censored=TIMES > 12)
    assert law.report.share_above == pytest.approx(np.mean(TIMES > 12))
    assert law.sf(12) == pytest.approx(np.mean(TIMES > 12))
    assert "above 12" in law.report.note and "extrapolated" in str(law.report)
    assert law.pdf(12.001) == pytest.approx(law.pdf(11.999), rel=0.01)
    assert_allclose(law.pdf(X[2:]), LIFE.pdf(X[2:]), rtol=0.15)
    assert law.mean() == pytest.approx(LIFE.mean(), rel=0.04) and not law.report.atoms


def test_dropouts_agree_with_kaplan_and_meier_within_their_noise():
    law, estimate = npext.from_data(SEEN, censored=LOST), kaplan_meier(SEEN, LOST)
    band = estimate.confidence_interval(0.99)
    assert ((band.low.evaluate(X) < law.sf(X)) & (law.sf(X) < band.high.evaluate(X))).all()
    assert law.report.share_above == pytest.approx(estimate.probabilities[-1])
    assert law.report.censored_share == pytest.approx(LOST.mean())
    assert_allclose(law.sf(X), LIFE.sf(X), atol=0.03)


def test_the_survival_of_patients_with_lung_cancer():
    path = Path(__file__).parents[2] / "docs/examples/lung.csv"
    days, died = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    law, estimate = npext.from_data(days, censored=died == 0), kaplan_meier(days, died == 0)
    x = np.arange(100, 1000, 50)
    band = estimate.confidence_interval()
    assert ((band.low.evaluate(x) < law.sf(x)) & (law.sf(x) < band.high.evaluate(x))).all()
    assert law.sf(1022) == pytest.approx(0.0503, abs=1e-4)


def test_rounded_times_are_smoothed_or_stay_whole():
    seen, lost = np.minimum(TIMES.round(), np.ceil(DROPOUTS)), TIMES.round() > np.ceil(DROPOUTS)
    law = npext.from_data(seen, censored=lost)
    assert_allclose(law.pdf(X[3:]), LIFE.pdf(X[3:]), rtol=0.25)
    assert (law.report.step, law.report.atoms, law.report.heaped) == (1, (), False)
    assert law.sf(18.5) == pytest.approx(law.report.share_above)
    whole, k = npext.from_data(seen, censored=lost, discrete=True), np.arange(16)
    assert whole.sample(3, rng=1).dtype == np.int64
    assert_allclose(whole.sf(k), LIFE.sf(k + 0.5), atol=0.03)


@pytest.mark.parametrize(
    ("truth", "limits"),
    [(stats.lognorm(1), [0.6]), (stats.lognorm(1), [0.3, 0.6, 1.2]), (stats.norm(0.5), [0.0])],
    ids=["one limit", "three laboratories", "below zero"],
)
def test_readings_below_a_detection_limit(truth, limits):
    rng = np.random.default_rng(1)
    values, limit = truth.rvs(1500, random_state=rng), rng.choice(limits, 1500)
    law = npext.from_data(np.maximum(values, limit), censored=-1 * (values < limit))
    u = np.linspace(0.02, 0.98, 25)
    assert_allclose(law.cdf(truth.ppf(u)), u, atol=0.035)
    assert law.cdf(limits[0]) == pytest.approx(law.report.share_below)
    assert (law.support()[0] >= 0) == (truth.support()[0] == 0)


def test_a_heavy_tail_continues_beyond_a_policy_limit():
    truth = stats.lognorm(1.5, scale=1000)
    losses = truth.rvs(4000, random_state=np.random.default_rng(1))
    law = npext.from_data(np.minimum(losses, 9999), censored=losses > 9999)
    assert law.isf(0.01) == pytest.approx(truth.isf(0.01), rel=0.2)


@pytest.mark.parametrize(
    "data",
    [
        stats.CensoredData(
            TIMES[(TIMES > 3) & (TIMES < 14)],
            left=[3] * (TIMES <= 3).sum(),
            right=[14] * (TIMES >= 14).sum(),
        ),
        stats.CensoredData.interval_censored(
            np.minimum(TIMES // 3 * 3, 15), np.where(TIMES > 15, np.inf, TIMES // 3 * 3 + 3)
        ),
        stats.CensoredData(left=DROPOUTS[~LOST], right=DROPOUTS[LOST]),
        stats.CensoredData.interval_censored(
            (START := (TIMES - DROPOUTS) // 4 * 4 + DROPOUTS).clip(0), START + 4
        ),
    ],
    ids=["both ends", "inspections", "one visit", "visits of their own"],
)
def test_other_kinds_of_censoring(data):
    law = npext.from_data(data)
    assert_allclose(law.cdf(X), LIFE.cdf(X), atol=0.045)
    assert_allclose(law.pdf(X[5:-3]), LIFE.pdf(X[5:-3]), rtol=0.3)


def test_every_way_to_say_it_gives_one_result():
    seen, lost = SEEN[:200], LOST[:200]
    expected = npext.from_data(seen, censored=lost).ppf([0.1, 0.5, 0.99])
    frame = pd.DataFrame({"days": [*seen, np.nan], "lost": pd.array([*lost, None], "boolean")})
    for law in (
        npext.from_data(stats.CensoredData.right_censored(seen, lost)),
        npext.from_data(list(seen), censored=list(lost.astype(int))),
        npext.from_data(frame[["days"]][::-1], censored=frame["lost"], nan_policy="omit"),
    ):
        assert_allclose(pickle.loads(pickle.dumps(law)).ppf([0.1, 0.5, 0.99]), expected, rtol=1e-6)
    assert law.to_scipy().sf(12) == pytest.approx(law.sf(12))
    plain = npext.from_data(seen, censored=np.zeros(200, bool))
    assert_array_equal(plain.ppf([0.1, 0.9]), npext.from_data(seen).ppf([0.1, 0.9]))


def test_counts_repeat_values_and_other_weights_tilt():
    rows = np.column_stack([np.minimum(TIMES.round(), 12), TIMES.round() > 12])
    cells, counts = np.unique(rows, axis=0, return_counts=True)
    listed = npext.from_data(rows[:, 0], censored=rows[:, 1])
    counted = npext.from_data(cells[:, 0], censored=cells[:, 1], weights=counts)
    assert_allclose(counted.cdf(X), listed.cdf(X), atol=1e-3)
    assert counted.report.size == pytest.approx(2000, rel=0.01)
    short = np.random.default_rng(2).exponential(4, 2000)
    weights = np.repeat([0.9, 0.1], 2000)
    both = np.append(short, TIMES)
    mixed = npext.from_data(np.minimum(both, 8), censored=both > 8, weights=weights)
    assert mixed.sf(8) == pytest.approx(np.average(both > 8, weights=weights))
    with pytest.warns(npext.AccuracyWarning, match="does not keep the order"):
        npext.from_data(
            stats.CensoredData.right_censored(SEEN[:50], LOST[:50]), weights=X.repeat(2)[:50]
        )


def test_a_point_mass_and_a_bound_are_kept():
    shares = np.random.default_rng(1).beta(2, 3, 1000) * (np.arange(1000) % 5 > 0)
    law = npext.from_data(np.minimum(shares, 0.6), censored=shares > 0.6, bounds=(0, 1))
    assert law.pmf(0) == pytest.approx(0.2) and law.support()[1] <= 1
    assert law.sf(0.6) == pytest.approx(np.mean(shares > 0.6))


@pytest.mark.parametrize("seed", range(12))
def test_any_short_record_keeps_its_share(seed):
    rng = np.random.default_rng(seed)
    values, censored = rng.exponential(5, 3 + seed).round(seed % 3), rng.random(3 + seed) < 0.5
    values[:2], censored[:2] = (1, 2), False
    law, last = npext.from_data(values, censored=censored), values.max()
    assert law.sf(last) >= kaplan_meier(values, censored).probabilities[-1] - 1e-9
    assert np.isfinite(law.sample(100, rng=1)).all() and law.support()[0] >= 0


@pytest.mark.parametrize(
    ("data", "options", "match"),
    [
        ([1, 2, 3], {"censored": [1, 1, 1]}, "set no scale"),
        ([1, 2], {"censored": [-1, 1]}, "more exact values"),
        ([1, 2, 3], {"censored": [1, 2, 2]}, "holds 2.*status"),
        ([1, 2, 3], {"censored": [0, np.nan, 1]}, "holds nan"),
        ([1, 2, 3], {"censored": True}, "one entry for each of the 3"),
        ([1, 2, 3], {"censored": ["no", "no", "yes"]}, "censored must be real"),
        ([1, 2, 3], {"censored": pd.Series(["no", "no", "yes"])}, "censored must be real"),
        ([1, 2, 3], {"censored": [0, 0, 1], "bounds": (0, 3)}, "lies on a bound"),
        ([1, 2, 3], {"censored": [0, 0, 1], "method": "empirical"}, "leave method out"),
        ([1, 2, 3], {"censored": [0, 0, 1], "period": 7}, "leave censored or period out"),
        (np.eye(3), {"censored": [0, 0, 1]}, "one column"),
        (stats.CensoredData([1, 2], right=[3]), {"censored": [0, 0, 1]}, "leave censored out"),
    ],
)
def test_refusals(data, options, match):
    with pytest.raises((ValueError, TypeError), match=match):
        npext.from_data(data, **options)
