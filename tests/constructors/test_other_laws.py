import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import special, stats

import npext
from npext.methods._cumulative import _learn

INF = np.inf
U = np.random.default_rng(1).random(200)
TAILS = 1.3 * 10.0 ** -np.arange(3, 16, 2)


def check(law, reference):
    """Compare with a closed form: the u-error, both tails, the support and two moments."""
    assert np.abs(reference.cdf(law.ppf(U)) - U).max() <= law.report.error + 1e-14 < 1e-10
    low, high = reference.ppf(TAILS), reference.isf(TAILS)
    assert_allclose(law.cdf(low), reference.cdf(low), rtol=1e-6)
    assert_allclose(law.sf(high), reference.sf(high), rtol=1e-6)
    assert_allclose(law.pdf(reference.ppf(U)), reference.pdf(reference.ppf(U)), rtol=1e-7)
    assert law.support() == approx(reference.support(), rel=1e-14)
    assert [law.mean(), law.var()] == approx(reference.stats(), rel=1e-7, abs=1e-9)
    assert not law.pmf(law.ppf([0, 0.5, 1])).any()


LAWS = [stats.norm(3, 1e-4), stats.lomax(1.5), stats.beta(2, 3)]
LAWS += [
    pytest.param(law, marks=pytest.mark.slow)
    for law in (stats.uniform(100, 2), stats.lognorm(1), stats.gamma(0.5))
]


@pytest.mark.parametrize("reference", LAWS, ids=lambda law: law.dist.name)
def test_cdf_and_quantile(reference):
    check(npext.from_cdf(reference.cdf), reference)
    check(npext.from_quantile(reference.ppf), reference)


@pytest.mark.slow
def test_cdf_and_quantile_of_students_t():
    t = stats.t(3)
    # The upper tail needs a CDF that is correctly rounded near 1, which SciPy 1.13's is not.
    check(npext.from_cdf(lambda x: np.where(x > 0, 1 - t.sf(x), t.cdf(x))), t)
    check(npext.from_quantile(t.ppf), t)


@pytest.mark.slow
def test_formulas_that_cancel_or_overflow():
    check(npext.from_cdf(lambda x: 1 - np.exp(-x), (0, INF)), stats.expon())
    check(npext.from_cdf(lambda x: math.exp(x) / (1 + math.exp(x))), stats.logistic())
    check(npext.from_quantile(lambda u: (-math.log(1 - u)) ** (1 / 3)), stats.weibull_min(3))
    for cauchy in (
        npext.from_cdf(lambda x: 0.5 + np.arctan(x) / np.pi),
        npext.from_quantile(lambda u: np.tan(np.pi * (u - 0.5))),
    ):
        assert_allclose([cauchy.cdf(-1e13), cauchy.sf(1e13)], 1e-13 / np.pi, rtol=1e-4)
        assert np.isnan(cauchy.mean())


def test_jumps_of_a_cdf_become_point_masses():
    law = npext.from_cdf(lambda x: 1 - 0.7 * np.exp(-x), (0, INF))
    assert [law.pmf(0), law.ppf(0.9), law.mean()] == approx([0.3, math.log(7), 0.7], rel=1e-9)
    law = npext.from_cdf(lambda x: (special.ndtr(x) + 1e-7 * (x > 2) + (x >= np.pi)) / (2 + 1e-7))
    assert_allclose(law.pmf([2, np.pi]), np.array([1e-7, 1]) / (2 + 1e-7), rtol=1e-8)
    assert law._law.atoms.size == 2
    assert_array_equal(pickle.loads(pickle.dumps(law)).sample(50, rng=1), law.sample(50, rng=1))
    censored = npext.from_cdf(lambda x: np.where(x < 1, x / 2, 1), (0, 1))
    assert censored.pmf(1) == approx(0.5)


def test_the_density_is_right_at_and_beside_every_cut():
    for law, density in (
        (npext.from_cdf(special.ndtr, points=[1]), stats.norm.pdf),
        (npext.from_cdf(lambda x: 1 - 0.7 * np.exp(-x), (0, INF)), lambda x: 0.7 * np.exp(-x)),
        (npext.from_cdf(lambda x: (x + (x >= 0.3)) / 2, (0, 1)), lambda x: 0.5),
        (npext.from_quantile(lambda u: np.clip(special.ndtri(u), 0, 2)), stats.norm.pdf),
    ):
        x = law._law.knots.x
        x = np.concatenate([x, np.nextafter(x, -INF), np.nextafter(x, INF), [0, 1e-300, 1e-16]])
        x = x[(x >= max(law.support()[0], -3)) & (x <= min(law.support()[1], 3))]
        assert_allclose(law.pdf(x), density(x), rtol=1e-6)


def test_a_pole_is_not_a_point_mass():
    for law in (npext.from_cdf(stats.arcsine.cdf), npext.from_quantile(lambda u: 1 + u * u)):
        assert law.pmf(1) == 0 and law.to_scipy().pdf(law.median()) > 0


@pytest.mark.slow
def test_staircases_are_discrete():
    values, k = np.sort(U), np.arange(40)
    law = npext.from_cdf(lambda x: np.searchsorted(values, x, "right") / values.size)
    assert_allclose(law.pdf(values), 1 / values.size)
    law = npext.from_cdf(stats.poisson(20).cdf)
    assert_allclose(law.pdf(k), stats.poisson(20).pmf(k), rtol=1e-9)
    die = npext.from_quantile(lambda u: np.ceil(6 * u))
    assert_allclose(die.pdf(range(1, 7)), 1 / 6)
    assert die.median() == 3


@pytest.mark.slow
def test_kinks_and_gaps():
    x, p = np.sort(U), np.linspace(0, 1, U.size)
    law = npext.from_cdf(lambda at: np.interp(at, x, p))
    assert_allclose(law.pdf((x[1:] + x[:-1]) / 2), np.diff(p) / np.diff(x), rtol=1e-8)
    law = npext.from_quantile(lambda u: u + (u > 0.3))
    assert law.pdf([0.2, 0.8, 1.5]) == approx([1, 0, 1], abs=1e-12)


def test_flat_parts_of_a_quantile_function_become_point_masses():
    law = npext.from_quantile(lambda u: np.clip(special.ndtri(u), 0, 2))
    assert_allclose(law.pmf([0, 2]), [0.5, special.ndtr(-2)], rtol=1e-12)
    assert npext.from_quantile(lambda u: 3.0).support() == (3, 3)


def test_functions_are_called_only_in_their_domain():
    def quantile(u):
        assert np.all((u > 0) & (u < 1))
        return (u**0.14 - (1 - u) ** 0.14) / 0.14

    def rising(x):
        assert np.all((x >= 1) & (x <= 2))
        return x - 1

    assert npext.from_quantile(quantile).var() == approx(stats.tukeylambda(0.14).var())
    assert npext.from_cdf(rising, (1, 2)).mean() == approx(1.5)
    assert npext.from_hazard(rising, (1, 2)).pmf(2) == approx(math.exp(-0.5))


def test_noise_is_measured():
    with pytest.warns(npext.AccuracyWarning, match="noisy"):
        law = npext.from_cdf(lambda x: special.ndtr(x).astype(np.float32))
    assert np.abs(special.ndtr(law.ppf(U)) - U).max() < law.report.error < 1e-6
    assert not law._law.atoms.size


@pytest.mark.parametrize(
    ("hazard", "domain", "reference"),
    [
        (lambda t: 2.0, (0, INF), stats.expon(scale=0.5)),
        (np.exp, (0, INF), stats.gompertz(1)),
        (np.exp, (-INF, INF), stats.gumbel_l()),
        (lambda t: 0.5 / t**0.5, (0, INF), stats.weibull_min(0.5)),
        (lambda t: 1.5 / (1 + t), (0, INF), stats.lomax(1.5)),
        (lambda t: 3 / (1 - t), (0, 1), stats.beta(1, 3)),
        (lambda t: 1.0 * (t > 5), (0, INF), stats.expon(5)),
    ],
)
def test_hazards(hazard, domain, reference):
    check(npext.from_hazard(hazard, domain), reference)


@pytest.mark.slow
def test_a_seasonal_hazard_has_more_cycles_than_can_be_followed():
    law = npext.from_hazard(lambda t: 0.1 + 0.08 * np.sin(2 * np.pi * t))
    t = np.array([0.3, 7.6, 333.4])
    assert_allclose(law.sf(t), np.exp(-0.1 * t - 0.08 / np.pi * np.sin(np.pi * t) ** 2), rtol=1e-9)
    with pytest.warns(npext.AccuracyWarning, match="extrapolated"):
        law.sf(3000.4)


def test_a_life_table():
    rates = 1e-4 * np.exp(0.09 * np.arange(100))
    law = npext.from_hazard(lambda t: rates[np.floor(t).astype(int)], (0, 100))
    assert_allclose(law.sf(np.arange(1, 100)), np.exp(-np.cumsum(rates))[:-1], rtol=1e-9)
    assert law.pmf(100) == approx(np.exp(-rates.sum()), rel=1e-9)
    assert npext.from_hazard(lambda t: 0, (0, 10)).support() == (10, 10)


@pytest.mark.parametrize(
    ("make", "arguments", "match"),
    [
        (npext.from_cdf, (lambda x: x + 0.3 * np.sin(2 * np.pi * x), (0, 1)), "falls.*x = 0.33"),
        (npext.from_cdf, (stats.norm.sf,), "falls.*survival"),
        (npext.from_cdf, (lambda x: 1 - np.exp(-x),), r"at x = -0\.00.*domain"),
        (npext.from_cdf, (special.ndtr, (-1, 1)), "only 0.841.*x = 1"),
        (npext.from_cdf, (lambda x: (1 + special.ndtr(x)) / 2,), "still 0.5"),
        (npext.from_cdf, (lambda x: np.where(abs(x - 0.5) < 0.1, np.nan, x), (0, 1)), "x = 0.4"),
        (npext.from_quantile, (lambda u: np.sin(3 * u),), "falls.*u = 0.52"),
        (npext.from_quantile, (lambda u: u - 0.01 * (u > 0.999),), "falls.*u = 0.99"),
        (npext.from_quantile, (lambda u: np.sqrt(u - 0.001),), "nan at u = 0.000"),
        (npext.from_hazard, (lambda t: 1 - t,), "negative from t = 1,"),
        (npext.from_hazard, (lambda t: np.where(t < 9, 0.1, INF),), "inf at t = 9,"),
        (npext.from_hazard, (lambda t: np.exp(-t),), "0.3679 survives for ever"),
        (npext.from_hazard, (lambda t: 1 / t,), "infinite area"),
    ],
)
def test_errors_say_where(make, arguments, match):
    with pytest.raises(ValueError, match=match):
        make(*arguments)


def test_what_is_not_a_plain_function_is_refused():
    with pytest.raises(TypeError, match="from_density"):
        npext.from_cdf(stats.norm())
    units = pytest.importorskip("astropy.units")
    with pytest.raises(TypeError, match="unit"):
        npext.from_quantile(lambda u: u * units.km)


def kolmogorov_series(x):
    return 1 - 2 * sum((-1) ** (k - 1) * np.exp(-2 * k * k * x * x) for k in range(1, 101))


@pytest.mark.parametrize(
    ("cdf", "domain", "match"),
    [
        (stats.expon.sf, (0, INF), "falls.*survival"),
        (stats.pareto(2).sf, (-INF, INF), "falls.*survival"),
        (lambda x: (x >= 3) * np.exp(-(((x - 3) / 20) ** 20)), (-INF, INF), "falls.*survival"),
        (kolmogorov_series, (0, INF), "falls"),
        (lambda x: np.interp(x, [0, 1e4, 1e6], [0, 40, 100]), (0, 1e6), "rises to 100.*per cent"),
        (lambda x: 100 * special.ndtr(x), (-INF, INF), "rises to 100.*per cent"),
        (lambda x: x, (0, INF), "between 0 and 1"),
    ],
)
def test_what_only_resembles_a_cdf_is_refused(cdf, domain, match):
    with pytest.raises(ValueError, match=match):
        npext.from_cdf(cdf, domain)


def test_a_single_step_is_a_cdf():
    assert npext.from_cdf(lambda x: 1.0 * (x >= 3)).support() == (3, 3)
    assert npext.from_cdf(lambda x: 1, (2, INF)).support() == (2, 2)


@pytest.mark.parametrize(("a", "b", "share"), [(1.05, 1.3, 0.5), (1.02, 1.5, 0.1)])
def test_a_mean_that_rests_on_a_drifting_exponent_warns(a, b, share):
    law = npext.from_cdf(
        lambda x: 1 - share * (1 + x) ** -a - (1 - share) * (1 + x) ** -b, (0, INF)
    )
    with pytest.warns(npext.AccuracyWarning, match="moment 1"):
        law.mean()


def test_a_quantile_function_may_waver_in_its_farthest_tail():
    def wavering(u, size):
        return special.ndtri(np.abs(u + size * np.sin(1 / u)))

    law = npext.from_quantile(lambda u: wavering(u, 1e-16))
    assert np.abs(special.ndtr(law.ppf(U)) - U).max() < 1e-10
    with pytest.warns(npext.AccuracyWarning, match="was not met"):
        npext.from_quantile(lambda u: np.where(u < 1e-8, 0, special.ndtri(u)))


def test_a_quantile_function_that_rounds_u():
    values = np.sort(np.random.default_rng(1).lognormal(0, 1, 500))
    law = npext.from_quantile(lambda u: np.quantile(values, u))
    assert law.mean() == approx((values[1:] + values[:-1]).mean() / 2, rel=1e-9)
    assert law.report.evaluations < 150_000


@pytest.mark.parametrize(
    ("make", "function"), [(npext.from_cdf, special.ndtr), (npext.from_quantile, special.ndtri)]
)
def test_the_last_measurement_does_not_trust_the_pieces(monkeypatch, make, function):
    def bent(pieces, *_):
        return pieces._replace(shapes=pieces.shapes + 1e-5 * np.eye(16)[1])

    monkeypatch.setattr(_learn, "without_slivers", bent)
    with pytest.warns(npext.AccuracyWarning, match="was not met"):
        law = make(function)
    assert 0.5 < np.abs(special.ndtr(law.ppf(U)) - U).max() / law.report.error < 1.5
