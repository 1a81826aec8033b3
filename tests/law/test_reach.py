"""What a law knows of its reach holds for its logarithms, and goes wherever the law goes."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import npext
from npext._law import extrapolated_beyond
from npext.distribution import compile_law

NORMAL = npext.from_density(stats.norm())
# Resolved down to 3e-7 on the right, as a member of a family may be.
SHORT = compile_law(extrapolated_beyond(NORMAL._law, -np.inf, 5.0), "family")


def beyond_reach():
    return pytest.warns(npext.AccuracyWarning, match="resolved")


@pytest.mark.parametrize(
    "law",
    [
        SHORT,
        pickle.loads(pickle.dumps(SHORT)),
        SHORT.truncate(-1),
        npext.mixture([SHORT, npext.from_pmf([0], [1])], [1, 9]),
        npext.mixture([SHORT, NORMAL], [1, 1]).truncate(0),
    ],
)
def test_the_reach_goes_with_the_law(law):
    for name in ("sf", "logsf", "logpdf"):
        assert np.isfinite(getattr(law, name)([0.5, 4.9])).all()
        with beyond_reach():
            getattr(law, name)(5.1)
    with beyond_reach():
        law.isf(1e-9)
    with beyond_reach():
        law.expect(lambda x: np.exp(3 * x))
    assert law.cdf(6) > 0.99 and law.logcdf(6) < 0 and law.expect(np.cos) > 0


def test_truncating_moves_the_promise_with_the_tail():
    """A CDF near 1 has no digits left at 1e-16, which is 3e-11 of what lies above 4.5."""
    tail = npext.from_cdf(special.ndtr).truncate(4.5)
    assert tail.sf(5) == pytest.approx(special.ndtr(-5) / special.ndtr(-4.5), rel=1e-6)
    with beyond_reach():
        tail.sf(8.2)


@pytest.mark.parametrize(("name", "x"), [("logpdf", 50), ("logpdf", -50), ("logsf", 50)])
def test_a_logarithm_is_right_or_warns_where_the_probability_underflows(name, x):
    assert getattr(NORMAL, name)(0.7 * x) == pytest.approx(getattr(stats.norm, name)(0.7 * x))
    with beyond_reach():
        getattr(NORMAL, name)(x)


def test_a_guess_that_another_component_outweighs_is_no_cause_to_warn():
    both = npext.mixture([NORMAL, stats.cauchy()], [1, 1])
    assert both.logpdf(50) == pytest.approx(stats.cauchy.logpdf(50) - np.log(2))
    assert NORMAL.truncate(-1, 1).logpdf(50) == -np.inf


def test_masses_that_faded_out_are_not_said_to_be_zero():
    poisson = npext.from_density(stats.poisson(3))
    last = poisson.support()[1]
    for call in (lambda: poisson.logpmf(last + 1), lambda: poisson.logsf(last)):
        with beyond_reach():
            call()
    assert poisson.logpmf([-1, last + 0.5]).tolist() == [-np.inf] * 2
    assert npext.from_density(stats.binom(20, 0.3)).logpmf(21) == -np.inf


def test_the_reach_of_a_discrete_law_goes_with_it():
    poisson = npext.from_density(stats.poisson(3))
    short = compile_law(extrapolated_beyond(poisson._law, -np.inf, 20), "family")
    stored = pickle.loads(pickle.dumps(short))
    for law in short, stored, short.truncate(5), npext.mixture([short, poisson], [1, 1]):
        assert law.logpmf(20) < 0 and law.sf(20) > 0 and law.logsf(19) < 0
        for name, argument in ("logpmf", 21), ("sf", 22), ("isf", 1e-20):
            with beyond_reach():
                getattr(law, name)(argument)
    assert short.truncate(high=10).logpmf(21) == -np.inf
    assert npext.mixture([short, stats.poisson(50)], [1, 1]).sf(60) > 0


def test_a_valley_that_underflowed_is_not_taken_for_a_gap():
    twin = npext.from_density(lambda x: -((abs(x) - 60) ** 2) / 2, log=True)
    counts = npext.mixture([stats.poisson(3), stats.poisson(5000)], [1, 1])
    assert twin.logpdf(30) == pytest.approx(stats.norm.logpdf(30) - np.log(2))
    for law, x in (twin, 0), (twin, 20), (counts, 1000):
        with beyond_reach():
            law.logpdf(x)
    assert npext.from_histogram([1, 0, 1], range(4)).logpdf(1.5) == -np.inf
    assert npext.mixture([twin, NORMAL], [1, 1]).logpdf(0) > -2


def test_one_value_of_a_rough_law_is_exact():
    rough = npext.from_density(np.cos, (0, 1), method=npext.methods.LUT(points=101))
    assert rough.report.error > 1e-6 and rough.truncate(0.5, 0.5).report.error == 0
