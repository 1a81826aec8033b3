"""Ordinary distributions made at random, stated in each way, against their closed forms.

A rule that is added for one hard input must not break these. Any warning fails a test.
"""

import numpy as np
import pytest
from hard_cases import INF, Tails, mixed, polygon, tail_error, u_error
from scipy import stats

import npext

# SciPy's distributions whose both tails are accurate, with the range of their shape.
SHAPES = {
    "norm": None,
    "laplace": None,
    "logistic": None,
    "gumbel_r": None,
    "expon": None,
    "gamma": (1, 80),
    "weibull_min": (1, 8),
    "lognorm": (0.1, 2),
    "lomax": (0.6, 8),
    "invgamma": (0.8, 15),
    "gennorm": (0.6, 7),
}
SEEDS = [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 20))]


def spread_evenly(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def any_unit(rng):
    return spread_evenly(rng, 1e-8, 1e8) if rng.random() < 0.5 else 1.0


def named(rng, unit, reach):
    name = rng.choice(list(SHAPES))
    shapes = [spread_evenly(rng, *SHAPES[name])] if SHAPES[name] else []
    scale = unit * spread_evenly(rng, 0.2, 5)
    return getattr(stats, name)(*shapes, unit * round(rng.uniform(-reach, reach), 1), scale)


def mixture(rng):
    unit = any_unit(rng)
    return [(spread_evenly(rng, 0.01, 1), named(rng, unit, 25)) for _ in range(rng.integers(1, 5))]


def assert_right(law, exact, tol=1e-10):
    measured = u_error(law.ppf, exact)
    assert measured <= tol
    assert measured <= 2 * law.report.error + 1e-13


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("log", [False, True])
def test_density(seed, log):
    parts = mixture(np.random.default_rng([seed, log]))

    def density(x):
        logs = np.logaddexp.reduce([np.log(weight) + part.logpdf(x) for weight, part in parts])
        return logs if log else np.exp(logs)

    law = npext.from_density(density, log=log)
    assert_right(law, mixed(*parts))
    assert tail_error(law, mixed(*parts)) <= 1e-6


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("tol", [1e-10, 1e-4])
def test_interpolated_table(seed, tol):
    rng = np.random.default_rng([seed, 2, tol < 1e-6])
    count = int(spread_evenly(rng, 10, 500))
    z = np.linspace(0, 10, count) if seed % 2 else np.append(0, np.geomspace(1e-3, 10, count))
    y = (z + spread_evenly(rng, 1e-3, 1)) ** rng.uniform(-2, 2) * np.exp(-z * rng.uniform(0, 2))
    case = polygon(any_unit(rng) * z, y)
    assert_right(npext.from_density(case.density, case.domain, tol=tol), case.exact, tol)


@pytest.mark.parametrize("seed", SEEDS)
def test_cdf(seed):
    exact = mixed(*mixture(np.random.default_rng([seed, 3])))
    assert_right(npext.from_cdf(exact.cdf), exact)


@pytest.mark.parametrize("seed", SEEDS)
def test_quantile(seed):
    rng = np.random.default_rng([seed, 4])
    exact = named(rng, any_unit(rng), 25)
    assert_right(npext.from_quantile(exact.ppf), exact)


@pytest.mark.parametrize("seed", SEEDS)
def test_hazard(seed):
    """A life table with a Weibull term on top."""
    rng = np.random.default_rng([seed, 5])
    ages = np.append(0, np.sort(rng.uniform(0, 4, rng.integers(30))))
    rates, power = rng.lognormal(-1, 1, ages.size), spread_evenly(rng, 0.4, 5)
    by_age = np.append(0, np.cumsum(rates[:-1] * np.diff(ages)))

    def row(t):
        return ages.searchsorted(t, "right") - 1

    def integral(t):
        return by_age[row(t)] + rates[row(t)] * (t - ages[row(t)]) + 0.1 * t**power

    law = npext.from_hazard(lambda t: rates[row(t)] + 0.1 * power * t ** (power - 1))
    exact = Tails(lambda t: -np.expm1(-integral(t)), lambda t: np.exp(-integral(t)))
    assert_right(law, exact)
    assert tail_error(law, exact) <= 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_mass_function(seed):
    rng = np.random.default_rng([seed, 6])
    size, share = int(spread_evenly(rng, 2, 1e5)), spread_evenly(rng, 0.003, 0.9)
    counts = [stats.binom(size, share), stats.nbinom(rng.uniform(0.3, 20), share, loc=size)]
    parts = list(zip(rng.random(2), counts, strict=True))
    law = npext.from_density(
        lambda k: sum(weight * part.pmf(k) for weight, part in parts), (0, INF), discrete=True
    )
    k = law.ppf(rng.random(200))
    np.testing.assert_allclose(law.cdf(k), mixed(*parts).cdf(k), rtol=0, atol=1e-10)
