"""Each special case of the network's learner, on an input that fails without it."""

import numpy as np
import pytest
from joint_cases import PLANE
from joint_densities import funnel
from numpy.testing import assert_allclose
from scipy import optimize, stats

import npext
from npext._inputs import JointFunction, effective_size
from npext.methods import Network
from npext.methods._network import _exploration, _learn, _marginals, _rows, _start, _training
from npext.methods._network._samples import Coordinates, far_apart, smoothed

U = (np.arange(4000) + 0.5) / 4000
pytestmark = pytest.mark.filterwarnings("ignore:the network fits poorly")


def coordinates_of(values):
    return Coordinates.around(values[None], np.array([[-np.inf, np.inf]]))


def test_only_a_long_tail_is_compressed():
    normal = stats.norm.ppf(U)
    assert coordinates_of(stats.lognorm(1.5).ppf(U)).columns.stretched
    assert not coordinates_of(normal).columns.stretched
    assert not coordinates_of(np.append(normal, 300 + normal[::5])).columns.stretched


def test_a_wild_value_does_not_set_the_scale():
    values = np.append(stats.norm.ppf(U), 1e9)
    assert coordinates_of(values).enter(values[None, :-1]).std() == pytest.approx(1, abs=0.05)


def test_a_lone_point_gets_a_component_of_its_own():
    points = np.random.default_rng(1).normal(size=(2, 4000))
    points[:, 0] = 15
    picks = [far_apart(points, 6, np.random.default_rng(seed)).max() for seed in range(10)]
    assert picks == [15] * 10


def test_a_light_mode_gets_more_than_its_share_of_the_proposals():
    rng = np.random.default_rng(1)
    points = rng.normal(size=(2, 4000))
    points[:, :10] += 12
    proposals = _exploration._Proposal(points, rng).draw(20_000, rng)[0]
    assert np.mean(np.abs(proposals - 12).max(axis=0) < 3) > 3 * 10 / 4000


def test_a_mode_of_two_points_is_explored_across_them_too():
    rng = np.random.default_rng(1)
    points = rng.normal(size=(2, 4000))
    points[:, :2] = [[39, 41], [39, 41]]
    x, y = _exploration._Proposal(points, rng).draw(20_000, rng)[0]
    assert np.median(np.abs(x - y)[(np.abs(x - 40) < 3) & (np.abs(y - 40) < 3)]) > 0.3


@pytest.mark.slow
def test_exploration_copes_with_a_funnel():
    """Without the wide component it is refused, and without flattening the size is about 200."""
    function = JointFunction(funnel(5).density, np.array(funnel(5).domain), is_log=True)
    found = _exploration.weighted_points(function, np.empty((5, 0)), np.random.default_rng(1))
    assert effective_size(found[0][1]) > 250


def test_few_rows_are_smoothed_along_their_curve(monkeypatch):
    angles = np.random.default_rng(1).uniform(0, 2 * np.pi, 200)
    ring, targets = np.array([np.cos(angles), np.sin(angles)]), []
    draws = smoothed(ring, 200, np.random.default_rng(1))
    assert np.hypot(*draws).std() < 0.02
    assert_allclose(np.cov(draws), np.cov(ring, bias=True), atol=1e-3)

    def train(controller, weights, target, *rest):
        targets.append(target)
        return weights, []

    monkeypatch.setattr(_learn, "train", train)
    npext.from_data(ring.T, method=Network(warm_start=False, hidden=(2,)), rng=1)
    assert np.unique(targets[0][0]).size > 20 * angles.size


def test_the_moments_pull_on_a_tail_that_no_plant_reads():
    target = np.random.default_rng(1).normal(size=(2, 1000))
    criterion = _training.with_moments(lambda sample: (0.0, np.zeros_like(sample)), target)
    sample = target.copy()
    sample[0, 0] = 8
    assert criterion(target)[0] == 0
    assert criterion(sample)[1][0].argmax() == 0


def test_no_step_is_long_enough_to_overflow():
    tried = []

    def downhill(weights):
        tried.append(np.abs(weights).max())
        return -weights.sum(), -np.ones(2)

    _training.descend(downhill, np.zeros(2), 20)
    assert 1 < max(tried) <= 30


def test_a_warm_start_leaves_no_units_to_learn_the_noise():
    def units(noise):
        def quantile(shares):
            return stats.gumbel_r.ppf(shares)[None]

        rng = np.random.default_rng(1)
        return _start.warm_increasing(quantile, 1e-4, noise, 48, "gaussian", rng).size

    assert units(0.05) < units(0)


def test_a_solver_that_cycles_is_replaced(monkeypatch):
    def cycles(*arguments, **options):
        raise RuntimeError("Maximum number of iterations reached.")

    monkeypatch.setattr(optimize, "nnls", cycles)
    assert_allclose(_start._nonnegative_fit(np.eye(2), np.array([2.0, -1.0])), [2, 0], atol=1e-12)


def test_thinning_keeps_the_weights_of_the_rows():
    rows = np.random.default_rng(1).normal(size=(200_000, 1))
    picked, repeats = _rows.thinned(rows, np.exp(rows[:, 0]), np.random.default_rng(1))
    assert len(picked) < len(rows) / 1.5
    assert np.average(picked[:, 0], weights=repeats) == pytest.approx(1, abs=0.02)


def test_only_a_column_with_point_masses_gets_a_marginal_of_its_own():
    x = np.random.default_rng(1).normal(size=1000)
    rows, bounds = np.column_stack([x, x.round(2), x.clip(0)]), np.array(PLANE + PLANE[:1])
    assert list(_marginals.tied_marginals(rows, None, bounds, np.zeros((3, 2), bool))) == [2]
