"""SciPy's names on a Distribution, against SciPy's own distributions and closed forms."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import npext

TRUTHS = {
    "normal": stats.norm(3, 2),
    "gamma": stats.gamma(0.7),
    "t": stats.t(9),
    "beta": stats.beta(2, 5),
    "poisson": stats.poisson(3),
    "binomial": stats.binom(20, 0.3),
    "wide": stats.geom(1e-3),
}
# A quarter at -1, and the rest exponential.
RAIN = npext.mixture([npext.from_pmf([-1], [1]), stats.expon()], [1, 3])


@cache
def learned(name):
    return npext.from_density(TRUTHS[name])


@pytest.mark.parametrize("name", TRUTHS)
def test_summaries_are_scipys(name):
    law, truth = learned(name), TRUTHS[name]
    assert_allclose(law.stats("ksvm"), truth.stats("mvsk"), rtol=1e-7, atol=1e-8)
    assert law.stats() == (law.mean(), law.var()) and law.stats("v") == law.var()
    assert law.entropy() == pytest.approx(truth.entropy(), rel=1e-8)
    assert_allclose(law.interval([0.5, 0.9, 0.999]), truth.interval([0.5, 0.9, 0.999]), rtol=1e-6)
    assert law.interval(1) == law.support()
    assert law.expect(np.square) == pytest.approx(truth.moment(2), rel=1e-8)
    edge = truth.ppf(0.3)
    assert law.expect(np.ones_like, ub=edge) == pytest.approx(truth.cdf(edge), rel=1e-8)


@pytest.mark.parametrize("name", TRUTHS)
def test_logarithms_keep_their_digits_in_both_tails(name):
    law, truth = learned(name), TRUTHS[name]
    x = np.append(truth.ppf([1e-14, 0.3]), truth.isf([1e-3, 1e-10]))
    below, above = truth.cdf(x), truth.sf(x)
    assert_allclose(law.logcdf(x), [*np.log(below[:2]), *np.log1p(-above[2:])], rtol=1e-5)
    with np.errstate(divide="ignore"):
        assert_allclose(law.logsf(x), [*np.log1p(-below[:2]), *np.log(above[2:])], rtol=1e-5)
    assert_allclose(law.logpmf(x), truth.logpmf(x) if hasattr(truth, "pmf") else -np.inf, 1e-6)
    assert_array_equal(law.logcdf([-np.inf, np.inf, np.nan]), [-np.inf, 0, np.nan])
    assert_array_equal(law.logsf([-np.inf, np.inf, np.nan]), [0, -np.inf, np.nan])
    assert isinstance(law.logsf(1), float) and isinstance(law.logpmf(1), float)


def test_logarithms_of_power_tails_do_not_underflow():
    pareto = npext.from_density(lambda x: x**-5, (1, np.inf))
    assert pareto.logsf(1e200) == pytest.approx(-4 * np.log(1e200), rel=1e-8)
    rising = npext.from_density(lambda x: x**3, (0, 1))
    assert rising.logcdf(1e-200) == pytest.approx(4 * np.log(1e-200), rel=1e-8)
    zipf = npext.from_density(lambda k: k**-3.0, (1, np.inf), discrete=True)
    assert zipf.logpmf(1e150) == pytest.approx(-3 * np.log(1e150) - np.log(special.zeta(3)))
    assert zipf.logsf(1e200) == pytest.approx(-2 * np.log(1e200) - np.log(2 * special.zeta(3)))


def test_a_mixed_distribution_has_them_all():
    assert RAIN.stats() == pytest.approx((0.5, 1.5))
    assert RAIN.interval(0.6) == pytest.approx((-1, np.log(0.75 / 0.2)))
    assert_allclose(RAIN.logpmf([-1, 1]), [np.log(0.25), -np.inf])
    assert_allclose(RAIN.logsf([-1, 200]), np.log(0.75) - [0, 200])
    assert RAIN.entropy() == pytest.approx(stats.entropy([1, 3]) + 0.75)
    assert RAIN.expect(np.square) == pytest.approx(0.25 + 0.75 * 2)
    assert RAIN.expect(lb=-1, ub=-0.5) == pytest.approx(-0.25)
    assert RAIN.expect(lb=2, conditional=True) == pytest.approx(3)
    assert RAIN.expect(lb=-3, ub=-2) == 0 and np.isnan(RAIN.expect(ub=-2, conditional=True))


def test_an_interval_breaks_a_tie_as_ppf_does():
    assert npext.from_pmf(range(1, 21), np.ones(20)).interval(0.9) == (1, 19)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RAIN.interval(95), "0.95"),
        (lambda: RAIN.stats("mean"), "mvsk"),
        (lambda: RAIN.expect(3), "function of x"),
        (lambda: RAIN.expect(low=3), "lb, ub"),
        (lambda: RAIN.expect(lb=[1, 2]), "one number"),
        (lambda: RAIN.expect(conditional="no"), "True or False"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_to_scipy_names_the_option_that_removes_inferred_point_masses():
    data = np.append(np.random.default_rng(1).gamma(3, size=300), np.full(20, 2.5))
    law = npext.from_data(data)
    for mixed in law, law.truncate(high=5), npext.mixture([law, RAIN], [1, 1]):
        with pytest.raises(ValueError, match=r"Auto\(atoms=\(\)\)"):
            mixed.to_scipy()
    assert npext.from_data(data, method=npext.methods.Auto(atoms=())).to_scipy().pdf(2) > 0
    with pytest.raises(ValueError, match=r"range of one kind$"):
        RAIN.to_scipy()


def test_an_interval_near_one_keeps_the_digits_of_its_upper_tail():
    low, high = learned("normal").interval(1 - 3 * 2.0**-53)
    assert high - 3 == pytest.approx(3 - low, rel=1e-6)
