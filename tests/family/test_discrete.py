"""Families on the whole numbers, against SciPy and plain sums."""

import math
from functools import cache

import numpy as np
import pytest
from family_cases import (
    DISCRETE,
    LINE,
    POSITIVE,
    DiscreteCase,
    by_summing,
    discrete_scipy,
    learned,
    log_poisson,
    summed,
)
from scipy import special, stats

import npext
from npext._native import lib
from npext.family import from_density

slow = pytest.mark.slow


def assert_accurate(case, family=None, tol=1e-8):
    family = family or case.learn(tol=tol)
    assert case.u_error(family, 20) <= min(tol, 1.5 * family.report.error + 1e-14)
    assert family.report.error <= tol
    return family


@cache
def example(kind):
    """A small family for each way in which the table holds thresholds."""
    case = {
        "listed": discrete_scipy(stats.poisson, mu=(0.5, 40)),
        "polynomial": discrete_scipy(stats.geom, p=(1e-5, 2e-5)),
        "framed": discrete_scipy(stats.poisson, mu=(1e5, 1.5e5)),
        "two": discrete_scipy(stats.nbinom, n=(2, 3), p=(0.05, 0.1)),
    }[kind]
    return case, case.learn()


each_kind = pytest.mark.parametrize(
    "kind", ["listed", "polynomial", *(pytest.param(n, marks=slow) for n in ("framed", "two"))]
)


@each_kind
def test_functions_are_scipys(kind):
    case, family = example(kind)
    assert_accurate(case, family)
    assert family.report.cells <= 20
    values = case.members(6).T
    k = case.density.ppf(special.expit(np.linspace(-25, 25, 21))[:, None], *values)
    for name, error in ("cdf", 1e-6), ("sf", 1e-6), ("pmf", 3e-5):
        expected = getattr(case.density, name)(k, *values)
        np.testing.assert_allclose(getattr(family, name)(k, *values), expected, rtol=error)
        logs = getattr(family, f"log{name}")(k, *values)
        np.testing.assert_allclose(logs, np.log(expected), rtol=0, atol=error)


@each_kind
def test_quantiles_undo_the_tails_exactly(kind):
    case, family = example(kind)
    values = case.members(40).T
    k = family.ppf(special.expit(np.linspace(-30, 10, 50))[:, None], *values)
    at_k = family.cdf(k, *values)
    np.testing.assert_array_equal(family.ppf(at_k, *values), k)
    np.testing.assert_array_equal(family.ppf(np.nextafter(at_k, 1), *values), k + 1)
    k = family.isf(special.expit(np.linspace(-30, 10, 50))[:, None], *values)
    np.testing.assert_array_equal(family.isf(family.sf(k, *values), *values), k)


@each_kind
def test_sample_is_ppf_of_the_uniforms_on_every_path(kind, on_each_path):
    case, family = example(kind)
    values, u = case.members(1001).T, np.random.default_rng(5).random(1001)
    scalar, vector = on_each_path(lambda: family.sample(None, *values, rng=5))
    assert scalar.dtype == np.int64
    np.testing.assert_array_equal(scalar, vector)
    rows = zip(u, *values, np.zeros(u.size), strict=True)
    one_by_one = [lib.npext_family_quantile(family._native, *row[:3]) for row in rows]
    np.testing.assert_array_equal(scalar, one_by_one)
    np.testing.assert_array_equal(scalar, case.density.ppf(u, *values))


@each_kind
def test_bounds_give_the_truncated_distribution(kind):
    case, family = example(kind)
    values, u = case.members(1)[0], np.linspace(0.013, 0.993, 50)
    law = case.density(*values)
    for low, high in (law.ppf([0.3, 0.9]), (law.isf(1e-12), np.inf)):
        tails = law.sf(low - 1) * (1 - u) + law.sf(high) * u
        drawn = family.ppf(u, *values, low=low - 0.5, high=high + 0.5)
        assert (law.sf(drawn) <= tails * 1.000001).all()
        assert (law.sf(drawn - 1) > tails * 0.999999).all()
        assert family.ppf([0, 1], *values, low=low, high=high).tolist() == [low, high]


@each_kind
def test_member_is_a_distribution_on_the_integers(kind):
    case, family = example(kind)
    values = case.members(1)[0]
    member = family.at(*values)
    assert (member.mean(), member.var()) == pytest.approx(case.density.stats(*values), rel=1e-6)
    assert type(member.sample(rng=1)) is int


def test_at_and_beyond_the_ends():
    poisson, x = example("listed")[1], [-np.inf, -1, 0.5, np.inf, np.nan]
    np.testing.assert_allclose(poisson.cdf(x, 2), [0, 0, math.exp(-2), 1, np.nan], rtol=1e-7)
    np.testing.assert_array_equal(poisson.pmf(x, 2), [0, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(poisson.ppf([0, 1, -1, np.nan], 2), [0, np.inf, np.nan, np.nan])
    assert type(poisson.sample(mu=2.0, rng=1)) is int
    assert poisson.sample(mu=2, low=[3, 900], high=[3, 900]).tolist() == [3, 900]
    for bounds, message in ((2.2, 2.8), "no probability"), ((900, None), "resolves"):
        with pytest.raises(ValueError, match=message):
            poisson.sample(mu=2, low=bounds[0], high=bounds[1])
    for call in (lambda: poisson.logpmf(900, 2), lambda: poisson.isf(1e-200, 2)):
        with pytest.warns(npext.AccuracyWarning, match="extrapolated"):
            assert np.isfinite(call())


def test_rounding_moves_no_quantile_between_bounds():
    poisson, k = example("listed")[1], np.arange(1, 9)
    assert (poisson.ppf(poisson.cdf(k, 3) / poisson.cdf(8, 3), 3, high=8) == k).all()


def test_scipys_mass_function_needs_no_flag():
    family = from_density(stats.poisson.pmf, POSITIVE, params={"mu": (3, 5)}, tol=1e-3)
    assert family.sample(mu=4, rng=1) == stats.poisson.ppf(np.random.default_rng(1).random(), 4)


def test_scipy_fits_and_freezes_it():
    poisson = example("listed")[1].to_scipy()
    data = poisson(mu=7).rvs(300, random_state=1)
    assert data.dtype == np.int64
    assert stats.fit(poisson, data).params.mu == pytest.approx(data.mean(), rel=1e-4)


@pytest.mark.parametrize(
    "name",
    ["zero-truncated", "binomial", *(pytest.param(n, marks=slow) for n in ("poisson", "zipf"))],
)
def test_cdf_error(name):
    assert_accurate(DISCRETE[name], learned(name))


@slow
def test_conway_maxwell_poisson():
    case = DISCRETE["conway-maxwell"]
    family = assert_accurate(case, case.learn(params={"rate": (1, 4), "nu": (0.7, 1.2)}))
    assert family.report.cells < 40


@pytest.mark.parametrize("tol", [1e-3, 1e-11])
def test_tolerance_is_met(tol):
    assert_accurate(summed(log_poisson, 0, 100, mu=(1, 4)), tol=tol)


def test_numbers_without_mass_are_never_drawn():
    def mass(k, mu):
        return (1 - k % 2) * stats.poisson.pmf(k, mu)

    cdf = by_summing(lambda k, mu: np.where(k % 2, -np.inf, log_poisson(k, mu)), 0, 200)
    even = DiscreteCase(mass, POSITIVE, {"mu": (5, 20)}, cdf)
    family = assert_accurate(even)
    assert not family.pmf(np.arange(1, 60, 2), 11.3).any()
    assert not (family.sample(2000, 11.3, low=3, rng=1) % 2).any()
    assert family.ppf(0, 11.3, low=3) == 4


@slow
def test_support_on_both_sides_of_zero():
    family = assert_accurate(discrete_scipy(stats.dlaplace, a=(0.2, 0.4)))
    assert family.support(0.3) == (-np.inf, np.inf)


def test_function_of_one_integer_with_an_end_that_is_not_stated():
    family = from_density(
        lambda k, odds: math.comb(9, k) * odds**k, POSITIVE, params={"odds": (1, 2)}, discrete=True
    )
    assert family.support(1.5) == (0, 9)
    assert family.logpmf([9, 10], 1.5) == pytest.approx([9 * math.log(0.6), -np.inf])


def test_overflow_in_a_far_tail_is_not_taken_for_the_end():
    mass = lambda k, mu: mu**k / special.factorial(k)  # noqa: E731
    family = from_density(mass, POSITIVE, params={"mu": (50, 60)}, discrete=True)
    assert family.support(55)[1] == np.inf
    with pytest.warns(npext.AccuracyWarning):
        family.logsf(168, 60)


@slow
def test_range_may_end_at_a_member_with_one_value_or_none():
    poisson = assert_accurate(discrete_scipy(stats.poisson, mu=(0, 1)), tol=1e-3)
    assert poisson.cdf(0, mu=0) == pytest.approx(1, abs=1e-3)
    truncated = DiscreteCase(
        lambda k, mu: stats.poisson.pmf(k, mu) / -np.expm1(-mu),
        (1, np.inf),
        {"mu": (0, 1)},
        by_summing(log_poisson, 1, 50),
    )
    assert assert_accurate(truncated, tol=1e-3).sample(mu=0, rng=1) == 1


@slow
def test_two_modes_are_listed_and_their_valley_is_not_silent():
    def log_mass(k, mu):
        return np.logaddexp(stats.poisson.logpmf(k, mu), stats.poisson.logpmf(k, 300))

    family = assert_accurate(summed(log_mass, 0, 700, mu=(70, 90)))
    assert family.report.cells <= 8
    with pytest.warns(npext.AccuracyWarning, match="valley"):
        family.logpmf(170, 80)
    with pytest.raises(ValueError, match="resolves"):
        family.sample(mu=80, low=165, high=175)


def test_domain_may_move_where_it_has_no_mass():
    case = DiscreteCase(
        log_poisson, lambda mu: (0, 10 * mu + 50), {"mu": (1, 9)}, stats.poisson.cdf, True
    )
    assert_accurate(case)


@slow
def test_mass_beyond_int64_is_named():
    with pytest.warns(npext.AccuracyWarning, match="int64"):
        family = from_density(stats.zipf, params={"a": (1.2, 1.25)})
    assert family.report.error == pytest.approx(2.0 ** (-61 * 0.2) / 0.2 / special.zeta(1.2), 0.1)


@pytest.mark.parametrize(
    ("mass", "domain", "params", "message"),
    [
        (lambda k, n: 1 + 0 * k, lambda n: (0, n), {"n": (3, 9)}, "domain moves"),
        (lambda k, a: 1 + 0 * k, (0.2, 0.8), {"a": (1, 2)}, "hold a whole number"),
        (lambda k, a: a - k, (0, 5), {"a": (1, 2)}, "at a=1, .*negative"),
        (stats.gamma, LINE, {"a": (1, 2)}, "is continuous"),
        (stats.poisson, LINE, {"mu": (1, 2), "loc": (0, 1)}, "each shape of poisson"),
    ],
)
def test_refusals(mass, domain, params, message):
    with pytest.raises(ValueError, match=message):
        from_density(mass, domain, params=params, discrete=True)
