"""Beyond the promised range, a tail probability or a moment is right, inf, or warned of."""

import math
import warnings

import numpy as np
import pytest
from hard_cases import HALF_LINE, INF, LINE
from scipy import special, stats

import npext
from npext._law import Cells, Law
from npext.distribution import compile_law

FAR = 10.0 ** -np.array([16, 40, 99, 150, 220, 280, 299])


@pytest.mark.parametrize(
    ("density", "domain", "exact"),
    [
        (lambda x: np.exp(-x * x / 2), LINE, stats.norm()),
        (lambda x: np.exp(-x * x / 2), (-100, 100), stats.norm()),
        (lambda x: x**1.5 * np.exp(-x), HALF_LINE, stats.gamma(2.5)),
        (lambda x: x**-3.5, (1, INF), stats.pareto(2.5)),
        (stats.lognorm(5), LINE, stats.lognorm(5)),
    ],
)
def test_tails_are_right_to_the_end_of_the_floats(density, domain, exact):
    law = npext.from_density(density, domain)
    np.testing.assert_allclose(law.sf(exact.isf(FAR)), FAR, rtol=1e-4)
    np.testing.assert_allclose(exact.sf(law.isf(FAR)), FAR, rtol=1e-4)
    assert law.cdf(np.linspace(-1e3, 1e3, 10_001))[0] == 0


@pytest.mark.parametrize(
    "density", [lambda x: 1e-280 * np.exp(-x * x / 2), lambda x: np.exp(-5 * x * x) ** 0.1]
)
def test_a_tail_beyond_an_underflow_warns(density):
    law = npext.from_density(density)
    assert law.sf(9) == pytest.approx(stats.norm.sf(9), rel=1e-4)
    for function, argument in (law.sf, 14), (law.cdf, -14), (law.isf, 1e-50), (law.ppf, 1e-50):
        with pytest.warns(npext.AccuracyWarning, match="resolved only down to"):
            function(argument)


def test_a_heavier_component_covers_a_doubtful_tail():
    light = npext.from_density(lambda x: 1e-280 * np.exp(-x * x / 2))
    mixed = npext.mixture([light, npext.from_density(lambda x: x**-2, (1, INF))], [1, 1])
    assert mixed.sf(1e80) == pytest.approx(0.5e-80, rel=1e-4)


@pytest.mark.parametrize(
    ("density", "domain", "moments"),
    [
        (lambda x: np.log(x) / x**2.2, (1, INF), [36, INF, INF, INF]),
        (
            lambda x: np.log(x) ** 2 / x**5.5,
            (1, INF),
            [(4.5 / (4.5 - n)) ** 3 for n in range(1, 5)],
        ),
        (stats.lognorm(6.5), LINE, [math.exp((6.5 * n) ** 2 / 2) for n in range(1, 5)]),
        (lambda x: np.exp(-(x**0.05)), HALF_LINE, [special.poch(20, 20 * n) for n in range(1, 5)]),
        (lambda x: x**-6 + 1e-30 * x**-3.5, (1, INF), [5 / 4, 5 / 3, INF, INF]),
        (lambda x: x**-2.5 * np.exp(-x / 1e40), (1, INF), [3, 1.5e20 * math.gamma(0.5)]),
        (stats.pareto(2), LINE, [2, INF, INF, INF]),
    ],
)
def test_moments_that_rest_on_a_far_tail(density, domain, moments):
    law = npext.from_density(density, domain)
    assert [law.moment(n + 1) for n in range(len(moments))] == pytest.approx(moments, rel=1e-4)


@pytest.mark.parametrize("power", [1, 2])
def test_a_mean_that_the_floats_cannot_settle_warns(power):
    law = npext.from_density(lambda x: 1 / (x * x * np.log(x) ** power), (2, INF))
    with pytest.warns(npext.AccuracyWarning, match="moment 1 rests on a tail"):
        law.mean()


def by_hand(edges, masses, errors, last_rate=np.nan):
    """Make flat cells with the given errors. With a rate, the last is a power law about 0."""
    rates = np.append(np.full(len(masses) - 1, np.nan), last_rate)
    arrays = edges, masses, np.ones((len(masses), 1)), rates, 0 * rates, errors
    return compile_law(Law([Cells(*(np.array(array, float) for array in arrays))]), "table")


def test_an_error_counts_against_the_small_tail_at_a_cells_outer_end():
    law = by_hand([0, 1, 2, 3], [1, 1e-20, 1e-30], [0, 0, 1e-30])
    with pytest.warns(npext.AccuracyWarning, match="resolved only"):
        law.sf(2 - 1e-8)


@pytest.mark.parametrize("error", [1e-9, 1e-7])
def test_a_moment_that_nearly_diverges_needs_a_sharper_exponent(error):
    law = by_hand([0, 1, INF], [1, 1e-4], [0, error], last_rate=-2.00001)
    assert law.mean() == pytest.approx(0.5, rel=1e-3)
    with pytest.warns(npext.AccuracyWarning, match="given as NaN"):
        assert np.isnan(law.moment(2))


def test_an_error_of_the_bulk_is_not_repeated_by_moments_or_by_truncate():
    rough = by_hand([0, 1, 2, 3], [1, 1, 1], [0, 0.01, 0])
    assert rough.mean() == pytest.approx(1.5)
    assert rough.truncate(1, 2).median() == pytest.approx(1.5)


def test_a_tail_that_falls_by_many_decades_within_one_cell_is_right_or_warns():
    """One part starts as a power, far above the other's tail, and one cell covers that start."""
    parts = [
        stats.burr12(3.82, 4.69, -17, 5.79),
        stats.rayleigh(-8.78, 4.02),
        stats.logistic(0, 0.141),
    ]
    weights = np.array([[0.0557], [0.237], [0.143]])

    def log_density(x):
        return special.logsumexp(np.log(weights) + [part.logpdf(x) for part in parts], axis=0)

    learned = npext.from_density(log_density, log=True, tol=1e-6)
    for q in 1e-20, 1e-30, 1e-35, 1e-40:
        with warnings.catch_warnings(record=True, action="always") as caught:
            x = learned.ppf(q)
        true = (weights[:, 0] @ [part.cdf(x) for part in parts]) / weights.sum()
        assert caught or true == pytest.approx(q, rel=1e-4, abs=0)


def test_an_ordinary_tail_with_wide_cells_does_not_warn():
    learned = npext.from_density(stats.norm(), tol=1e-6)
    for q in 1e-35, 1e-200:
        assert stats.norm.cdf(learned.ppf(q)) == pytest.approx(q, rel=1e-4, abs=0)
