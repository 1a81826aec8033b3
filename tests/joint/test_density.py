"""`logpdf`, `pdf` and `marginals`, against closed forms."""

import numpy as np
import pytest
from joint_densities import CASES
from kinds import example
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate, stats

import npext

MATRIX = [[1, 0.7, 0.3], [0.7, 1, -0.2], [0.3, -0.2, 1]]


def test_correlated_is_a_normal_copula_also_far_out():
    marginals = [stats.norm(1, 2), stats.lognorm(0.5), stats.norm()]
    joint = npext.correlated(marginals, MATRIX, kind="spearman")
    scores = np.random.default_rng(1).uniform(-9, 9, (200, 3))
    x = np.column_stack([1 + 2 * scores[:, 0], np.exp(scores[:, 1] / 2), scores[:, 2]])
    normal = stats.multivariate_normal(cov=joint.report.normal_correlation)
    assert_allclose(joint.logpdf(x), normal.logpdf(scores) - np.log(x[:, 1]), rtol=1e-4)
    assert_array_equal(joint.pdf([[0, -1, 0], [np.inf, 1, 0], [0, 1, np.nan]]), [0, 0, np.nan])


def test_point_masses_have_their_probability():
    coin = npext.from_pmf([0, 1], [1, 1])
    joint = npext.correlated([coin] * 3, np.array(MATRIX) * 0.6 + 0.4 * np.eye(3))
    # Sheppard's formula for the probability of an orthant.
    signs = np.array(list(np.ndindex(2, 2, 2))) * 2 - 1
    angles = np.triu(np.arcsin(joint.report.normal_correlation.clip(-1, 1)), 1)
    expected = 1 / 8 + np.sum((signs @ angles) * signs, axis=1) / (4 * np.pi)
    assert_allclose(joint.pdf((signs + 1) / 2), expected, rtol=3e-3)
    assert joint.pdf([0, 0.5, 1]) == 0


def test_a_point_mass_beside_a_density():
    joint = npext.correlated([npext.from_pmf([0, 1], [3, 1]), stats.norm()], [[1, 0.6], [0.6, 1]])
    rho, x = joint.report.normal_correlation[0, 1], np.linspace(-12, 6, 50)
    chance = stats.norm.logsf(stats.norm.ppf(0.75), rho * x, np.sqrt(1 - rho**2))
    assert_allclose(joint.logpdf({0: 1, 1: x}), stats.norm.logpdf(x) + chance, rtol=1e-5)


def test_a_singular_correlation_has_no_density():
    with pytest.raises(ValueError, match="no density"):
        npext.correlated([stats.uniform()] * 2, np.ones((2, 2))).logpdf([0.5, 0.5])


def test_a_histogram_and_its_marginals():
    rows = np.random.default_rng(1).normal(size=(500, 3))
    edges = [np.array([-5, -1, 0.5, 5]), np.linspace(-5, 5, 5), np.array([-9, 0, 1, 6])]
    joint = npext.from_histogram(*np.histogramdd(rows, edges))
    cells = tuple(np.digitize(x, axis) - 1 for x, axis in zip(rows.T, edges, strict=True))
    assert_allclose(joint.pdf(rows), np.histogramdd(rows, edges, density=True)[0][cells])
    for marginal, x, axis in zip(joint.marginals, rows.T, edges, strict=True):
        assert_allclose(marginal.cdf(axis), np.mean(x[:, None] < axis, axis=0), atol=1e-14)


def test_a_multilinear_table_and_its_marginals():
    rng = np.random.default_rng(1)
    axes = [np.array([0, 1, 3]), np.array([-2, 0, 1, 5]), np.array([1, 1.5])]
    values = rng.random((3, 4, 2))
    joint = npext.from_table(axes, values)
    along_second = np.trapezoid(np.trapezoid(values, axes[2]), axes[0], axis=0)
    area = np.trapezoid(along_second, axes[1])
    points = np.vstack([rng.uniform([-1, -2, 1], [3, 6, 1.5], (300, 3)), [3, 5, 1.5]])
    expected = interpolate.interpn(axes, values / area, points, bounds_error=False, fill_value=0)
    assert_allclose(joint.pdf(points), expected)
    assert_allclose(joint.marginals[1].pdf(axes[1]), along_second / area)


def test_a_joint_density_and_its_marginals():
    case = CASES["separated modes"]
    joint = npext.from_density(case.density, case.domain)
    draws = joint.sample(5000, rng=1)
    misses = np.abs(joint.pdf(draws) / (case.density(draws) / (2 * np.pi)) - 1)
    assert np.median(misses) < 2e-3
    assert np.quantile(misses, 0.99) < 0.1

    y = np.linspace(-5, 27, 2000)
    parts = stats.norm(np.array([[0], [12], [25]]), np.array([[1], [0.5], [0.1]]))
    marginal, weights = joint.marginals[1], np.array([0.6, 0.39, 0.01])
    assert np.abs(marginal.cdf(y) - weights @ parts.cdf(y)).max() < marginal.report.error < 3e-4
    assert_allclose(marginal.pdf([0, 1, 12]), weights @ parts.pdf([0, 1, 12]), rtol=0.01)
    assert marginal.mean() == pytest.approx(4.93, abs=2e-3)


@pytest.mark.slow
def test_a_posterior_serves_as_the_next_prior():
    def likelihood(x):
        return -np.sum((x - 1) ** 2, axis=1) / 2

    prior = npext.from_density(lambda x: likelihood(x + 1), [(-9, 9)] * 2, log=True)
    posterior = npext.from_density(
        lambda x: prior.logpdf(x) + likelihood(x), [(-9, 9)] * 2, log=True, tol=1e-3
    )
    assert_allclose(posterior.transform(stats.norm.cdf([0, 1])), [0.5, 0.5 + 0.5**0.5], atol=5e-3)


def test_a_table_has_the_density_of_its_draws():
    """Each count, and a missing cell, has a curve whose area is its share of the draws."""
    joint = example("copula")
    draws, x = joint.sample(200_000, rng=1), np.linspace(0, 25, 5001)
    for count in (np.nan, 1, 3, 5):
        matching = np.isclose(draws[:, 1], count, equal_nan=True)
        found = np.searchsorted(np.sort(draws[matching, 0]), x) / len(draws)
        assert_allclose(np.cumsum(joint.pdf({0: x, 1: count})) * x[1], found, atol=4e-3)


@pytest.mark.slow
def test_the_marginals_of_a_network_keep_its_point_masses():
    joint = example("joint-network")
    draws = joint.sample(100_000, rng=1)
    assert joint.marginals[2].pmf(2) == pytest.approx(np.mean(draws[:, 2] == 2), abs=5e-3)
    for marginal, column in zip(joint.marginals, draws.T, strict=True):
        x = np.quantile(column, np.linspace(0, 1, 99))
        assert_allclose(marginal.cdf(x), np.mean(column[:, None] <= x, axis=0), atol=6e-3)
