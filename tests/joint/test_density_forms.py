"""However a joint density is written, the same distribution comes of it."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npext
from npext._inputs import JointFunction
from npext.methods import Adaptive, Network, _joint_search

PLANE = [(-np.inf, np.inf)] * 2
ONE_DEVIATION = stats.norm.cdf([1, 1])


def of_one_point(point):
    x, y = point
    return math.exp(-x * x / 2 - y * y / 8)


def with_a_prior_summed_without_an_axis(p):
    return np.exp(-3 * p[:, 0] ** 2 / 8 - np.sum(p**2) / 8)


@pytest.mark.parametrize(
    "density",
    [
        lambda x, y: np.exp(-x * x / 2 - y * y / 8),
        lambda p: np.exp(-(p[0] ** 2) / 2 - p[1] ** 2 / 8),
        stats.multivariate_normal([0, 0], [1, 4]),
        pytest.param(of_one_point, marks=pytest.mark.slow),
    ],
    ids=["arguments", "columns", "frozen", "one point"],
)
def test_each_form(density):
    joint = npext.from_density(density, PLANE, tol=2e-3)
    assert_allclose(joint.transform(ONE_DEVIATION), [1, 2], atol=0.02)


def test_a_sum_over_the_call_that_hides_all_the_mass(monkeypatch):
    """Any wild point of a call makes every value 0, so that nothing shows the sum."""
    monkeypatch.setattr(_joint_search, "_BATCH", 1024)
    monkeypatch.setattr(_joint_search, "_WALKERS", 32)
    function = JointFunction(with_a_prior_summed_without_an_axis, np.array(PLANE), is_log=False)
    with np.errstate(all="ignore"):
        walkers = _joint_search.find_mass(function, np.empty((2, 0)), np.random.default_rng(1))
    assert_allclose(walkers.logs, -np.array([1 / 2, 1 / 8]) @ walkers.points**2, atol=1e-9)


def test_a_kernel_estimate_is_found_by_its_data():
    data = np.random.default_rng(1).normal([4712.3, -122.4], [1e-3, 1e-4], (8, 2)).T
    kde = stats.gaussian_kde(data)
    draws = npext.from_density(kde, PLANE, tol=2e-3).sample(50_000, rng=1)
    assert_allclose(draws.var(axis=0), data.var(axis=1) + kde.covariance.diagonal(), rtol=0.03)


@pytest.mark.slow
def test_the_default_of_one_dimension_counts_if_it_is_asked_for():
    small = Adaptive(resolution=256, max_evaluations=100_000)
    with pytest.warns(npext.AccuracyWarning, match="not 1e-10"):
        npext.from_density(
            stats.multivariate_normal([0, 0], [1, 4]), PLANE, tol=1e-10, method=small
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the network fits poorly")
def test_a_tolerance_that_the_network_misses_gets_a_warning(monkeypatch):
    rough = Network(iterations=1, points=64, hidden=(4,))
    monkeypatch.setattr("npext._constructors._joint_density._DEFAULT_NETWORK", rough)
    with pytest.warns(npext.AccuracyWarning, match="not 0.0001: .* by a network"):
        npext.from_density(lambda x: -np.sum(x * x, axis=1), [(-9, 9)] * 5, log=True, tol=1e-4)
