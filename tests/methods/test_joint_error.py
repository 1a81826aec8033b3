import numpy as np
import pytest
from scipy import stats

from npext.methods._joint_error import largest_difference, sample_difference

POINTS = stats.norm.ppf(stats.qmc.Sobol(3, seed=1).random(2**12)).T


def reweighted(ratios):
    return largest_difference(POINTS, ratios / ratios.sum() - 1 / ratios.size)


def test_a_shift_is_seen_by_a_half_space():
    shift = np.array([0.1, -0.2, 0.2])
    assert reweighted(np.exp(shift @ POINTS)) == pytest.approx(2 * stats.norm.cdf(0.15) - 1, 0.05)


def test_a_wider_spread_is_seen_by_a_ball():
    squares = np.linspace(0, 20, 2000)
    exact = np.max(stats.chi2(3).cdf(squares) - stats.chi2(3).cdf(squares * 0.9))
    assert reweighted(np.exp(0.05 * np.sum(POINTS**2, axis=0))) == pytest.approx(exact, 0.15)


def test_a_lost_cluster_counts_in_full_in_any_units():
    target = np.hstack([POINTS, 9 + POINTS[:, :40] / 100])
    units = np.array([[1e-30], [1], [1e30]])
    assert sample_difference(POINTS * units, target * units) == pytest.approx(40 / 4136)


def test_tied_points_are_not_parted():
    tied = np.rint(POINTS)
    assert sample_difference(tied, tied[:, ::-1]) < 1e-12


def test_a_thin_shell_that_has_shrunk_is_seen_by_its_own_ball():
    radii = 1 + POINTS[0] / 1000
    angles = 2 * np.pi * stats.norm.cdf(POINTS[1])
    ring = np.array([5 + radii * np.cos(angles), 1e3 * radii * np.sin(angles)])
    ratios = np.exp(-0.1 * POINTS[0])
    found = largest_difference(ring, ratios / ratios.sum() - 1 / ratios.size)
    assert found == pytest.approx(2 * stats.norm.cdf(0.05) - 1, 0.1)
