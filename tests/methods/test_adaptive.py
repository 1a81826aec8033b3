"""The accuracy of the default learner, and its honesty when it cannot be accurate."""

import numpy as np
import pytest
from hard_cases import (
    CASES,
    HALF_LINE,
    INF,
    LINE,
    gauss,
    normals,
    spike_on_floor,
    tail_error,
    u_error,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import npext
from npext.methods import Adaptive


@pytest.mark.parametrize("name", CASES)
def test_hard_case_needs_no_hints(name):
    density, domain, exact, log = CASES[name]
    law = npext.from_density(density, domain, log=log)
    measured = u_error(law.ppf, exact)
    assert measured <= 1e-10
    assert tail_error(law, exact) <= 1e-6
    assert measured / 2 - 1e-14 <= law.report.error <= 1e-10


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-8, 1e-12, 1e-14])
@pytest.mark.parametrize("name", ["bi-Gaussian on the line", "Cauchy", "kink"])
def test_tolerance_is_met_and_tails_stay_accurate(name, tol):
    density, domain, exact, _ = CASES[name]
    law = npext.from_density(density, domain, tol=tol)
    assert u_error(law.ppf, exact) <= tol
    assert tail_error(law, exact) <= 1e-6


@settings(max_examples=15)
@given(st.floats(0.001, 0.999), st.floats(-3, 3))
def test_stated_resolution_on_a_finite_domain(centre, log_weight):
    case = spike_on_floor(centre, 2e-6, 10**log_weight)
    assert u_error(npext.from_density(case.density, case.domain).ppf, case.exact) <= 1e-10


@settings(max_examples=15)
@given(st.floats(-3.9, 7.9), st.sampled_from([-1, 1]), st.floats(-3, 3))
def test_stated_resolution_on_the_line(decade, sign, log_weight):
    centre = sign * 10**decade
    case = normals((1, 0, 1), (10**log_weight, centre, 2e-4 * abs(centre)))
    assert u_error(npext.from_density(case.density).ppf, case.exact) <= 1e-10


@pytest.mark.parametrize(
    ("case", "hint"),
    [
        (spike_on_floor(0.123456789, 1e-11, 1), {"points": [0.123456789]}),
        (normals((1, 0, 1), (2, 987654321.5, 0.01)), {"points": 987654321.5}),
        (spike_on_floor(0.123456789, 3e-7, 1), {"method": Adaptive(resolution=400_000)}),
    ],
)
def test_a_hint_finds_what_is_finer_than_the_search(case, hint):
    law = npext.from_density(case.density, case.domain, **hint)
    assert u_error(law.ppf, case.exact) <= 1e-10


def test_density_is_normalised_and_its_area_reported():
    law = npext.from_density(lambda x: 7 * x**1.5 * np.exp(-x), HALF_LINE)
    x = np.geomspace(1e-9, 150, 200)
    np.testing.assert_allclose(law.pdf(x), stats.gamma.pdf(x, 2.5), rtol=1e-6)
    np.testing.assert_allclose(law.logpdf(x), stats.gamma.logpdf(x, 2.5), atol=1e-6)
    assert law.report.log_area == pytest.approx(np.log(7 * special.gamma(2.5)), abs=1e-10)
    assert law.support() == HALF_LINE


def test_no_draw_falls_in_a_gap():
    law = npext.from_density(lambda x: 1.0 * ((x <= 1) | (x >= 2)), (0, 3))
    draws = law.sample(10**5, rng=1)
    assert not ((draws > 1) & (draws < 2)).any()
    assert law.pdf(1.5) == 0
    assert law.ppf(law.cdf(1.5)) == 1


@pytest.mark.parametrize("name", ["bi-Gaussian", "Cauchy", "pole at zero", "two distant modes"])
def test_table_is_small(name):
    assert npext.from_density(*CASES[name][:2]).report.table_bytes < 100_000


def test_every_path_learns_the_same_table(on_each_path):
    density, domain, _, _ = CASES["faint peak on a floor"]
    u = np.linspace(0, 1, 1001)
    np.testing.assert_array_equal(*on_each_path(lambda: npext.from_density(density, domain).ppf(u)))


def test_noise_warns_with_an_honest_error():
    rng = np.random.default_rng(0)
    with pytest.warns(npext.AccuracyWarning, match="noisy") as caught:
        law = npext.from_density(lambda x: gauss(x) * (1 + 1e-5 * rng.standard_normal(x.shape)))
    assert caught[0].filename == __file__
    assert 1e-10 < u_error(law.ppf, stats.norm()) < 3 * law.report.error < 1e-5


def test_the_budget_bounds_the_evaluations():
    counts = []

    def endless_ripple(x):
        counts.append(x.size)
        return 1 + np.sin(1 / x)

    with pytest.warns(npext.AccuracyWarning, match="budget of 200,000"):
        npext.from_density(endless_ripple, (0, 1), method=Adaptive(4096, max_evaluations=200_000))
    assert sum(counts) <= 200_000


@pytest.mark.parametrize(
    ("density", "options", "match"),
    [
        (lambda x: x**-1.01, {"domain": (1, INF)}, "beyond the largest float"),
        (lambda x: 1e12 - x * x / 2, {"log": True}, "leave the large constant out"),
        (lambda x: 1 - np.tanh(x) ** 2, {}, "tail probabilities below"),
        (gauss, {"domain": (38, 39)}, "was not met"),
    ],
)
def test_what_doubles_cannot_give_is_reported(density, options, match):
    with pytest.warns(npext.AccuracyWarning, match=match):
        assert npext.from_density(density, **options).report.evaluations < 10**6


@pytest.mark.parametrize(
    ("density", "domain", "match"),
    [
        (lambda x: 1 / x, (0, 7), "infinite area.*pole at x = 0"),
        (lambda x: (2 - x) ** -1.5, (0, 2), "infinite area.*pole at x = 2"),
        (lambda x: 1 / abs(x - 1 / 3), (0, 1), "infinite area.*pole at x = 0.333"),
        (lambda x: (x - 0.3) ** -2, (0, 1), "infinite area.*pole at x = 0.3"),
        (lambda x: np.where(x > 0.5, (x - 0.5) ** -8, 1), (0, 1), "infinite area"),
        (lambda x: np.tan(x) ** 2, (0, 3), "infinite area.*1.5708"),
        (lambda x: 1 / (1 + x), HALF_LINE, "infinite area.*toward inf"),
        (lambda x: 1 / (x * np.log(x)), (2, INF), "infinite area"),
        (lambda x: 1, LINE, "infinite area"),
        (lambda x: gauss(x) + 1e-30, LINE, "infinite area"),
        (lambda x: np.exp(x), HALF_LINE, "overflows to infinity"),
        (lambda x: x**499 * np.exp(-x), HALF_LINE, "log=True"),
        (np.cos, (0, 2), r"negative \(-0.416\) at x = 2"),
        (lambda x: -gauss(x), LINE, "negative"),
        (lambda x: 0 * x, (0, 1), "zero, or undefined, at all"),
        (np.log, (-1, 3), "negative|not a number"),
        (lambda x: np.sqrt(x * x - 0.01), (-1, 1), "not a number"),
        (lambda x: x * np.nan, (0, 1), "not a number"),
    ],
)
def test_what_is_no_density_is_refused(density, domain, match):
    with pytest.raises(ValueError, match=match):
        npext.from_density(density, domain)
