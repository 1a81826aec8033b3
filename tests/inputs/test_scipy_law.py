"""SciPy's continuous distributions as input to `from_density`."""

import math
import warnings

import numpy as np
import pytest
from hard_cases import u_error
from scipy import special, stats
from scipy.stats._distr_params import distcont

import npext

Q = np.array([1e-4, 0.1, 0.5, 0.8, 0.999])
# These take a quarter of a minute each.
TOO_COSTLY = {"levy_stable", "studentized_range"}
needs_new_style = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shapes"), [row for row in distcont if row[0] not in TOO_COSTLY])
def test_every_law_at_scipys_test_parameters(name, shapes):
    exact = getattr(stats, name)(*shapes)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "tail probabilities", npext.AccuracyWarning)
        law = npext.from_density(exact)
    # SciPy's CDF is in places a numerical integral, or differs from that of its density.
    np.testing.assert_allclose(exact.cdf(law.ppf(Q)), Q, rtol=0, atol=2e-8)
    if name in ("ksone", "kstwo", "irwinhall"):
        assert law.report.evaluations < 5000


@needs_new_style
@pytest.mark.parametrize(
    ("make", "exact"),
    [
        (lambda: 1 - 2 * stats.Normal(), stats.norm(1, 2)),
        (lambda: stats.exp(stats.Normal()), stats.lognorm(1)),
        (lambda: stats.abs(stats.Normal()), stats.halfnorm()),
        (lambda: stats.Normal() ** 2, stats.chi2(1)),
        (lambda: stats.truncate(stats.Normal(), 1, 2), stats.truncnorm(1, 2)),
        (lambda: stats.order_statistic(stats.Uniform(a=0, b=1), r=2, n=5), stats.beta(2, 4)),
    ],
)
def test_transformed_random_variables(make, exact):
    assert u_error(npext.from_density(make()).ppf, exact) <= 1e-10


class ForArrays(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-((x - 500) ** 2) / 2) / math.sqrt(2 * math.pi)


class ForNumbers(stats.rv_continuous):
    def _pdf(self, x, rate):
        return rate * math.exp(-rate * x)


class OnlyLogged(stats.rv_continuous):
    def _logpdf(self, x):
        return -np.abs(x) - math.log(2)


class OnlyCumulative(stats.rv_continuous):
    def _cdf(self, x):
        return special.expit(x)


@pytest.mark.parametrize(
    ("given", "exact"),
    [
        (ForArrays(), stats.norm(500)),
        (ForNumbers(a=0)(2, loc=1, scale=3), stats.expon(1, 1.5)),
        (OnlyLogged()(loc=3), stats.laplace(3)),
        (OnlyCumulative()(scale=2), stats.logistic(0, 2)),
    ],
)
def test_a_subclass_with_one_formula(given, exact):
    assert u_error(npext.from_density(given).ppf, exact) <= 1e-10


def test_von_mises_is_one_turn_or_the_given_domain():
    exact = stats.vonmises(2, loc=7, scale=2)
    law = npext.from_density(exact)
    assert law.support() == (7 - 2 * math.pi, 7 + 2 * math.pi)
    np.testing.assert_allclose(exact.cdf(law.ppf(Q)), Q, atol=1e-10)
    two_turns = npext.from_density(stats.vonmises(2), (0, 4 * math.pi))
    assert two_turns.cdf(math.pi) == pytest.approx(0.25, abs=1e-10)


def test_a_discrete_law_needs_no_flag():
    assert npext.from_density(stats.poisson(3)).pmf(2) == pytest.approx(4.5 * math.exp(-3))
