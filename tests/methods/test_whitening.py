import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext
from npext.methods import Whitening
from npext.methods._whitening._learn import _law_of

U = (np.arange(4000) + 0.5) / 4000
RECORD = np.random.default_rng(1).standard_normal(2000)


def distance(dist, truth):
    return np.abs(truth.cdf(dist.ppf(U)) - U).max()


def learn(data=RECORD, weights=None, bounds=None, **options):
    method = Whitening(**{"steps": 4000} | options)
    return npext.from_data(data, weights=weights, bounds=bounds, method=method, rng=1)


@pytest.mark.parametrize(("basis", "limit"), [("volterra", 0.03), ("fourier", 0.05)])
def test_a_normal_from_2000_values(basis, limit):
    rng, distances = np.random.default_rng(2), []
    for record in rng.standard_normal((3, 2000)):
        dist = npext.from_data(record, method=Whitening(basis=basis), rng=rng)
        distances.append(distance(dist, stats.norm))
        assert distances[-1] < stats.kstest(record, "norm").statistic
        assert dist.report.error == pytest.approx(stats.kstest(record, dist.cdf).statistic)
        assert dist.report.history[-1] < dist.report.history[0] / 2
    assert np.median(distances) < limit


def test_the_laplacian_whose_tails_the_fourier_model_misses():
    known = npext.Whitener.from_characteristic(lambda w: 1 / (1 + w**2), (-7, 7))
    volterra = learn(known, order=29, steps=5000, symmetric=True)
    fourier = learn(known, basis="fourier", steps=5000, symmetric=True)
    for dist in volterra, fourier:
        assert dist.report.coefficients.size == 15
        assert distance(dist, stats.laplace) < 0.02
        assert dist.report.error == pytest.approx(distance(dist, stats.laplace), abs=1e-3)
    assert fourier.ppf(0.999) < volterra.ppf(0.999) < 1.05 * stats.laplace.ppf(0.999)


def test_the_result_is_the_model():
    dist = learn()
    low, high = dist.report.range
    t = np.polynomial.polynomial.polyval(2 * U - 1, dist.report.coefficients)
    assert_allclose(dist.ppf(U)[40:-40], (low + (t + 1) / 2 * (high - low))[40:-40], atol=1e-3)


def test_plain_is_the_papers_recursion_step_for_step():
    record = RECORD / RECORD.std()
    report = learn(record, steps=2000, order=7, plain=True).report
    centre, reach = np.mean(report.range), np.ptp(report.range) / 2
    k = np.append(np.arange(-10, 0), np.arange(1, 11))
    waves = 1j * k * np.pi / reach
    psi = np.exp(np.outer(waves, record - centre)).mean(axis=1)  # equation 7
    a, p = np.zeros(8), np.sum(1 / (2 * np.arange(8) + 1))
    for u in np.random.default_rng(1).uniform(-1, 1, 2000):
        z = u ** np.arange(8)
        x = a @ z
        g = (x + psi @ ((np.exp(-waves * x) - (-1.0) ** k) / -waves)).real / reach  # 8
        slope = (1 + psi @ np.exp(-waves * x)).real / reach
        a = a + 2 / p * (u - g) * slope * z  # 12 and 13
        p = 0.99 * p + 0.01 * z @ z  # 14
    assert_allclose(report.coefficients * reach, a, atol=1e-3)
    assert report.reflected_mass == 0


def test_plain_output_is_reflected_at_given_bounds_alone():
    record = np.random.default_rng(3).uniform(size=2000)
    free = learn(record, plain=True)
    bounded = learn(record, bounds=(0, None), plain=True)
    assert free.support()[0] < 0 <= bounded.support()[0]
    assert bounded.report.reflected_mass == pytest.approx(free.cdf(0), abs=1e-3)
    x = np.linspace(0, 1.2, 50)
    assert_allclose(bounded.cdf(x), free.cdf(x) - free.cdf(-x), atol=1e-3)


@pytest.mark.parametrize("plain", [False, True])
def test_the_recursion_does_the_learning(plain):
    assert distance(learn(plain=plain), stats.norm) < 0.02
    with pytest.warns(npext.AccuracyWarning, match="Kolmogorov distance"):
        assert distance(learn(plain=plain, mu=1e-12), stats.norm) > 0.04


@pytest.mark.parametrize("basis", ["volterra", "fourier"])
@pytest.mark.parametrize("plain", [False, True])
def test_location_and_scale_do_not_matter(basis, plain):
    expected = learn(basis=basis, steps=1000, plain=plain).ppf(U)
    for loc, scale in (1e9, 1), (-5, 1e-6), (0, 1e300), (0, 1e-250):
        moved = learn(loc + scale * RECORD, basis=basis, steps=1000, plain=plain)
        assert_allclose((moved.ppf(U) - loc) / scale, expected, atol=1e-4)


@pytest.mark.parametrize("basis", ["volterra", "fourier"])
@pytest.mark.parametrize("truth", [stats.uniform(), stats.gamma(3), stats.expon()])
def test_other_shapes_stay_within_their_bounds(basis, truth):
    record = truth.rvs(2000, random_state=np.random.default_rng(3))
    dist = learn(record, bounds=(0, None), basis=basis, steps=10_000)
    assert distance(dist, truth) < 0.04
    assert 0 <= dist.support()[0] < dist.support()[1] <= record.max()


def test_whole_weights_are_counts():
    weights = np.where(RECORD > 0, 2, 1)
    assert_allclose(learn(weights=weights).ppf(U), learn(np.repeat(RECORD, weights)).ppf(U))


def test_a_whitener_gives_a_sampler_at_any_time():
    whitener = npext.Whitener((-5, 9)).update(RECORD)
    first = learn(whitener)
    assert_array_equal(first.ppf(U), learn(whitener).ppf(U))
    second = learn(whitener.update(RECORD + 2))
    assert distance(first, stats.norm) < 0.03
    assert second.median() == pytest.approx(1, abs=0.1)
    with pytest.raises(ValueError, match="has 10 harmonics"):
        learn(whitener, harmonics=20)


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=30, unique=True))
def test_the_law_of_a_curve_that_rises_and_falls(heights):
    values = np.interp(U, np.linspace(0, 1, len(heights)), heights)
    assert np.abs(_law_of(np.array(heights, float)).cdf(np.sort(values)) - U).max() < 0.008


@pytest.mark.parametrize("basis", ["volterra", "fourier"])
@pytest.mark.parametrize(
    "record",
    [np.exp(2 * RECORD), np.append(RECORD, 1e6), np.round(RECORD), npext.Whitener((-80, 80))],
    ids=["long tail", "outlier", "ties", "wide bounds"],
)
def test_a_bad_fit_warns_and_is_still_a_distribution(basis, record):
    with pytest.warns(npext.AccuracyWarning, match="series fits it badly.*harmonics"):
        dist = learn(record.update(RECORD) if hasattr(record, "update") else record, basis=basis)
    assert dist.report.error > 0.1
    x = dist.ppf(U)
    assert (np.diff(x) >= 0).all() and (dist.pdf(x) > 0).all()
    assert_allclose(dist.cdf(x), U, atol=1e-9)


@pytest.mark.parametrize(("bounds", "record"), [((-1e6, 1e6), RECORD), ((0, 1), [0.5] * 99)])
def test_a_stream_finer_than_a_whitener_resolves_warns(bounds, record):
    with pytest.warns(npext.AccuracyWarning, match="only a little wider"):
        dist = learn(npext.Whitener(bounds).update(record))
    assert dist.report.error > 0.2


def test_a_symmetric_model_of_a_skewed_record_warns():
    with pytest.warns(npext.AccuracyWarning, match="drop symmetric"):
        learn(np.exp(RECORD / 2), symmetric=True)


def test_a_model_too_small_warns():
    with pytest.warns(npext.AccuracyWarning, match="raise steps or order"):
        learn(np.append(RECORD, RECORD + 8), order=1)


def test_missed_tails_warn():
    record = np.append(np.random.default_rng(4).uniform(-1, 1, 2000), np.repeat([-8, 8], 10))
    with pytest.warns(npext.AccuracyWarning, match="standard deviation"):
        learn(record, order=3, harmonics=40)


@pytest.mark.parametrize("basis", ["volterra", "fourier"])
@pytest.mark.parametrize("mu", [6, 1e300])
def test_divergence_is_an_error(basis, mu):
    with pytest.raises(ValueError, match=r"diverged.*lower mu"):
        learn(basis=basis, mu=mu)


def test_a_constant_record_is_a_point_mass():
    assert learn([2.5] * 9).support() == (2.5, 2.5)


@pytest.mark.parametrize(
    "options",
    [
        {"basis": "taylor"},
        {"order": 0},
        {"harmonics": 0},
        {"steps": 10**12},
        {"mu": np.inf},
        {"beta": 1},
        {"symmetric": "yes"},
        {"plain": 1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        Whitening(**options)
