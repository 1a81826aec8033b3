"""The network in several dimensions. Some fits are shorter than the default, to save time."""

import pickle
import tracemalloc
from dataclasses import replace

import joint_cases as cases
import numpy as np
import pytest
from kinds import example
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist

import npext
from npext._inputs import JointFunction
from npext.methods import Network
from npext.methods._network._exploration import weighted_points

SHORT = Network(iterations=50, points=2048)
ROUGH = Network(iterations=3, points=256, hidden=(8,), tolerance=1)
rough_fits_may_warn = pytest.mark.filterwarnings("ignore:the network fits poorly")


def assert_matches(draws, truth, marginals, correlations):
    for ours, theirs in zip(draws.T, truth.T, strict=True):
        assert stats.ks_2samp(ours, theirs, method="asymp").statistic < marginals
    assert_allclose(np.corrcoef(draws.T), np.corrcoef(truth.T), atol=correlations)


@pytest.mark.slow
def test_ring_with_the_defaults():
    record = cases.ring(4000, np.random.default_rng(1))
    law = npext.from_data(record, method="network", rng=1)
    draws = law.sample(50_000, rng=2)
    assert cases.near_the_circle(draws) >= 0.93
    assert_matches(draws, record, 0.02, 0.02)
    sectors = np.histogram(np.arctan2(*draws.T), 12, (-np.pi, np.pi))[0] / len(draws)
    assert_allclose(sectors, 1 / 12, atol=0.015)
    assert min(law.report.history) < law.report.history[0] / 100
    assert 0 < law.report.error < 0.05


@pytest.mark.parametrize(("plant", "loss"), [("kernel", "kl"), ("sic", "squared")])
@pytest.mark.slow
def test_banana_density(plant, loss):
    method = replace(SHORT, plant=plant, loss=loss)
    law = npext.from_density(cases.banana_density, cases.PLANE, method=method, rng=1)
    draws = law.sample(50_000, rng=2)
    assert_matches(draws, cases.banana(50_000, np.random.default_rng(3)), 0.02, 0.04)
    assert stats.kstest(draws[:, 1] - draws[:, 0] ** 2 / 2, stats.norm(0, 0.5).cdf).statistic < 0.03


@pytest.mark.slow
def test_two_modes_keep_their_weights():
    def log_density(x):
        return np.log(cases.two_modes_density(x)) - 5000

    law = npext.from_density(log_density, cases.PLANE, log=True, method="network", rng=1)
    draws = law.sample(50_000, rng=2)
    assert np.mean(draws[:, 0] < 0) == pytest.approx(0.3, abs=0.015)
    assert_matches(draws, cases.two_modes(50_000, np.random.default_rng(3)), 0.025, 0.02)


def test_old_faithful():
    record = cases.faithful()
    draws = npext.from_data(record, method=SHORT, rng=1).sample(50_000, rng=2)
    assert np.mean(draws[:, 0] < 3) == pytest.approx(np.mean(record[:, 0] < 3), abs=0.02)
    assert_matches(draws, record, 0.06, 0.02)


@pytest.mark.slow
def test_five_columns_within_bounds():
    record = cases.five_columns(4000, np.random.default_rng(1))
    bounds = [None, None, (-1, 1), None, None]
    law = npext.from_data(record, bounds=bounds, method="network", rng=1)
    draws = law.sample(50_000, rng=2)
    assert_matches(draws, record, 0.03, 0.03)
    assert draws[:, 1].min() >= 0
    assert np.abs(draws[:, 2]).max() <= 1


@rough_fits_may_warn
def test_point_masses_and_weights():
    rng = np.random.default_rng(1)
    record = np.column_stack([rng.normal(size=3000), rng.normal(size=3000).clip(0)])
    weights = np.exp(record[:, 0] / 2)  # moves a standard normal by a half
    law = npext.from_data(record, weights=weights, method=replace(ROUGH, iterations=20), rng=1)
    draws = law.sample(20_000, rng=2)
    assert np.mean(draws[:, 1] == 0) == pytest.approx(0.5, abs=0.04)
    assert np.mean(draws[:, 0] > 0.5) == pytest.approx(0.5, abs=0.04)


@rough_fits_may_warn
def test_training_follows_rng_and_not_the_units():
    record, units = cases.banana(2500, np.random.default_rng(1)), np.array([1e-7, 3e5])

    def draws(rows, seed):
        return npext.from_data(rows, method=ROUGH, rng=seed).sample(200, rng=0)

    first = draws(record, 1)
    assert_array_equal(draws(record, 1), first)
    assert not np.array_equal(draws(record, 2), first)
    assert_allclose(draws(record * units, 1) / units, first, atol=1e-3)


@rough_fits_may_warn
def test_a_bound_stated_as_infinite_is_not_inferred():
    record = np.abs(np.random.default_rng(1).normal(size=(500, 2)))
    law = npext.from_data(record, bounds=[None, (-np.inf, None)], method=ROUGH, rng=1)
    least = law.sample(50_000, rng=2).min(axis=0)
    assert least[1] < 0 <= least[0]


def test_a_poor_fit_warns():
    record = cases.ring(2500, np.random.default_rng(1))
    with pytest.warns(npext.AccuracyWarning, match="fits poorly"):
        npext.from_data(record, method=Network(iterations=1, warm_start=False), rng=1)


@rough_fits_may_warn
@pytest.mark.parametrize("options", [{"loss": "l1"}, {"source": "uniform"}], ids=str)
@pytest.mark.slow
def test_the_control_loop_learns_from_a_cold_start(options, tmp_path):
    record = cases.banana(4000, np.random.default_rng(1))
    method = Network(iterations=100, points=1024, warm_start=False, **options)
    law = npext.from_data(record, method=method, rng=1)
    draws = law.sample(20_000, rng=2)
    # The start has no bend at all, and the truth has a rank correlation of 0.63 here.
    assert stats.spearmanr(draws[:, 0] ** 2, draws[:, 1])[0] > 0.4
    assert min(law.report.history) < law.report.history[1] / 5
    law.save(tmp_path / "law.npz")
    assert_array_equal(npext.load(tmp_path / "law.npz").sample(20_000, rng=2), draws)


@rough_fits_may_warn
@pytest.mark.slow
def test_the_error_sees_what_half_spaces_and_balls_hide():
    """Four columns whose product is positive, and of which any three are independent."""
    record = np.random.default_rng(1).normal(size=(30_000, 4))
    record[:, 3] *= np.sign(record.prod(axis=1))
    law = npext.from_data(record, method=replace(ROUGH, iterations=1, warm_start=False), rng=1)
    in_orthant = (law.sample(50_000, rng=2) > 0).all(axis=1).mean()
    assert law.report.error > 0.8 * (1 / 8 - in_orthant) > 0.04


@pytest.mark.slow
def test_a_narrow_mode_beside_wide_ones_is_found():
    centres = np.array([[0, 0, 0, 0], [5, 5, 0, 0], [-4, 3, 6, 0], [3, -5, 2, -6]])
    shares, widths = np.array([0.5, 0.3, 0.145, 0.055]), np.array([1, 0.5, 0.3, 0.15])

    def parts(x):
        return np.log(shares / widths**4) - cdist(x, centres, "sqeuclidean") / (2 * widths**2)

    density = JointFunction(lambda x: parts(x).max(axis=1), np.array(cases.PLANE * 2), is_log=True)
    for points, weights in weighted_points(density, np.empty((4, 0)), np.random.default_rng(1)):
        found = np.bincount(parts(points.T).argmax(axis=1), weights, 4)
        assert_allclose(found / weights.sum(), shares, atol=0.01)


def test_a_dropped_cluster_warns():
    record = np.random.default_rng(1).normal(size=(1000, 3))
    record[:8] = [7, -7, 7] + 0.3 * record[:8]
    with pytest.warns(npext.AccuracyWarning, match="rarely draws near"):
        law = npext.from_data(record, method=replace(ROUGH, warm_start=False), rng=1)
    assert law.report.missed_mass == pytest.approx(0.008, abs=0.003)


@rough_fits_may_warn
@pytest.mark.parametrize(
    ("skew", "sign", "iterations"),
    [(lambda z: stats.gamma(0.2).ppf(stats.norm.cdf(z)), 1, 3), (lambda z: np.exp(2 * z), -1, 10)],
    ids=["twice as wide", "too narrow"],
)
def test_a_skewed_column_keeps_its_standard_deviation(skew, sign, iterations, tmp_path):
    rng = np.random.default_rng(1)
    scores = rng.normal(size=1000)
    record = sign * np.column_stack([scores, skew(0.8 * scores + 0.6 * rng.normal(size=1000))])
    law = npext.from_data(record, method=replace(ROUGH, iterations=iterations), rng=1)
    draws = law.sample(300_000, rng=2)
    assert law.report.matched_columns == (1,)
    assert_allclose(draws.std(axis=0), record.std(axis=0), rtol=0.1)
    assert (sign * draws[:, 1]).min() >= 0
    assert stats.spearmanr(draws[:5000, 0], draws[:5000, 1])[0] == pytest.approx(0.79, abs=0.08)
    law.save(tmp_path / "law.npz")
    assert_array_equal(npext.load(tmp_path / "law.npz").sample(99, rng=2), draws[:99])


def test_shapes_and_generator_methods():
    law = example("joint-network")
    assert law.sample(rng=1).shape == (3,)
    assert law.sample(0, rng=1).shape == (0, 3)
    rng = pickle.loads(pickle.dumps(npext.default_rng(1, rows=law)))
    split = np.vstack([rng.rows(7), rng.rows((2, 5000)).reshape(-1, 3)])
    assert_array_equal(split, law.sample(10_007, rng=1))


def test_sampling_needs_little_memory():
    law, out = example("joint-network"), np.empty((10**6, 3))
    tracemalloc.start()
    law.sample(out=out, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes / 10


def test_vector_paths_give_the_same_bits(on_each_path):
    law = example("joint-network")
    assert_array_equal(*on_each_path(lambda: law.sample(1001, rng=1)))


def test_refused_records():
    rows = np.random.default_rng(1).normal(size=(100, 9))
    for record, method, match in [
        (rows, "network", "at most 8 dimensions"),
        (rows[:10, :2], "network", "at least 20"),
        (rows[:, :2] @ [[1, 0, 2], [0, 1, 3]], "network", "column 2 .* linear function"),
        (rows[:, :2], Network("slc"), "one dimension only"),
        (rows[:, :2], "whitening", "leave method out"),
    ]:
        with pytest.raises(ValueError, match=match):
            npext.from_data(record, method=method)


@pytest.mark.parametrize(
    ("density", "domain", "match"),
    [
        (lambda x: np.exp(-x * x), cases.PLANE, r"shape \(n, 2\) to n values"),
        (lambda x: x[:, 0], [(-1, 1)] * 2, "negative"),
        (lambda x: np.zeros(len(x)), cases.PLANE, "zero or undefined"),
        (lambda x: np.ones(len(x)), cases.PLANE, "finite domain"),
        (lambda x: np.ones(len(x)), [(0, 1)] * 9, "at most 8 dimensions"),
    ],
)
def test_refused_densities(density, domain, match):
    with pytest.raises(ValueError, match=match):
        npext.from_density(density, domain, method="network", rng=1)
