import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import npext
from npext.distribution._transfer import TransferFunction
from npext.methods import Dual


def bi_gaussian(y):
    return np.exp(-((y + 0.5) ** 2) / 0.18) / 0.3 + np.exp(-((y - 0.8) ** 2) / 2)


def generalised_gaussian(y):
    sech = 1 / np.cosh(y - 0.8)
    warped = np.sinh(y) / np.cosh(y) ** 0.5 - np.sinh(0.8) / np.cosh(0.8) ** 0.5
    return (sech**-0.5 - 0.5 * sech**1.5 * np.sinh(y - 0.8) ** 2) * np.exp(-(warped**2) / 2)


def gamma(y):
    return np.exp(-4 * np.abs(y) ** 0.8)


def learn(**options):
    return npext.from_density(bi_gaussian, (-2.5, 4), method=Dual(**options))


@pytest.fixture(scope="module")
def dist():
    return learn(points=1000)


@pytest.mark.parametrize(
    ("density", "interval", "first", "paper"),
    [
        (bi_gaussian, (-2.5, 4), 200, (26, 18, 11, 9, 8, 7, 6, 5, 6, 5)),
        (generalised_gaussian, (-3, 4), 200, (38, 18, 11, 7, 5)),
        (gamma, (-2, 2), 1000, (137, 118, 118, 109, 101)),
    ],
)
def test_the_mean_discrepancy_meets_the_papers_tables(density, interval, first, paper):
    rng, edges = np.random.default_rng(1), np.linspace(*interval, 51)
    truth = density(edges[:-1] / 2 + edges[1:] / 2) / integrate.quad(density, *interval)[0]
    for column, limit in enumerate(paper):
        dist = npext.from_density(density, interval, method=Dual(points=first + 200 * column))
        counts = rng.multinomial(68_270, np.diff(dist.cdf(edges)), size=100)
        estimates = counts / 68_270 / np.diff(edges)
        assert np.mean((estimates - truth) ** 2 @ truth) <= limit / 1e4


def test_the_rectangle_rule_is_the_papers_iteration_step_for_step():
    report = learn(points=201, radius=1.5, quadrature="rectangle").report
    y, step = np.linspace(-2.5, 4, 201, retstep=True)
    p_y = bi_gaussian(y) / (bi_gaussian(y)[:-1].sum() * step)
    g = np.zeros(201)
    for index in report.history:
        sums = np.append(0, np.cumsum(p_y / stats.norm.pdf(g))[:-1] * step)
        previous, g = g, -1.5 + (sums - sums.min()) * 3 / np.ptp(sums)
        assert index == pytest.approx(np.abs(g - previous) @ p_y * step, rel=1e-3)
    assert_allclose(report.transfer.x, g, atol=1e-12)
    assert_allclose(report.transfer.y, y)


def test_the_relaxation_index_is_the_stopping_rule(dist):
    history = dist.report.history
    assert history[-1] <= 1e-6 < history[-2]
    assert history[4] < 1e-4
    assert len(history) == dist.report.iterations < learn(radius=2).report.iterations


@pytest.mark.parametrize(
    ("source", "radius", "law", "discarded"),
    [
        ("gaussian", 1, stats.truncnorm(-1, 1), 0.317311),
        ("gaussian", 2, stats.truncnorm(-2, 2), 0.045500),
        ("uniform", 5, stats.uniform(-5, 10), 0),
    ],
)
def test_the_transfer_function_is_the_closed_form(source, radius, law, discarded):
    method = Dual(source=source, radius=radius)
    dist = npext.from_density(lambda y: np.exp(-y), (0, 5), method=method)
    u = np.linspace(0.001, 0.999, 999)
    assert_allclose(dist.report.transfer(law.ppf(u)), stats.truncexpon(5).ppf(u), atol=1e-4)
    assert_allclose(dist.report.transfer(law.ppf(u)), dist.ppf(u), atol=1e-5)
    assert dist.report.discard_ratio == pytest.approx(discarded, abs=1e-6)


def test_the_nearest_entry_and_the_discards(dist):
    transfer, x = dist.report.transfer, np.random.default_rng(2).standard_normal((20, 50))
    kept = np.abs(x) <= 1
    nearest = transfer.y[np.abs(x[kept][:, None] - transfer.x).argmin(axis=1)]
    assert_array_equal(transfer(x, interpolate=False), nearest)
    assert_array_equal(np.isnan(transfer(x, discard=False)), ~kept)
    assert_array_equal(transfer([-1, np.nan, np.inf, 1]), [-2.5, np.nan, 4])
    assert np.isnan(transfer(2.0)) and np.isnan(transfer(np.nan, interpolate=False))


@pytest.mark.parametrize("interpolate", [True, False])
def test_no_sample_lands_where_the_density_is_zero(interpolate):
    def density(y):
        return 1.0 * (np.abs(np.abs(y) - 1.5) < 0.5)

    transfer = npext.from_density(density, (-4, 4), method=Dual(points=65)).report.transfer
    y = np.abs(transfer(np.append(transfer.x, np.linspace(-1, 1, 999)), interpolate=interpolate))
    assert (y.min(), y.max()) == (1, 2)


def test_the_transfer_function_survives_save_and_pickle(dist, tmp_path):
    dist.save(tmp_path / "dual.npz")
    alone, x = pickle.dumps(dist.report.transfer), np.linspace(-1, 1, 99)
    assert b"._transfer" not in alone
    for transfer in (
        npext.load(tmp_path / "dual.npz").report.transfer,
        pickle.loads(pickle.dumps(dist)).report.transfer,
        pickle.loads(alone),
    ):
        assert_array_equal(transfer(x), dist.report.transfer(x))


@pytest.mark.parametrize("x", [[1, 0], [0, 0], [0, np.inf], [0, 1, 2], []])
def test_a_damaged_table_is_refused(x):
    with pytest.raises(ValueError, match="no valid transfer"):
        TransferFunction.from_details({"transfer_x": x, "transfer_y": [0, 1]})


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"radius": 4}, "lower radius"),
        ({"radius": 1e6}, "lower radius"),
        ({"max_iterations": 2}, "raise max_iterations"),
        ({"radius": 2.5, "tolerance": 1e-300}, "raise tolerance"),
    ],
)
def test_failure_to_converge_names_the_remedy(options, remedy):
    with pytest.raises(ValueError, match=f"did not converge.*{remedy}"):
        learn(**options)


def test_stopping_far_too_early_warns():
    with pytest.warns(npext.AccuracyWarning, match="lower tolerance"):
        learn(radius=2, tolerance=0.9)


@pytest.mark.parametrize(
    "options",
    [
        {"points": 1},
        {"source": "normal"},
        {"radius": 0},
        {"radius": np.nan},
        {"tolerance": 0},
        {"max_iterations": 0},
        {"quadrature": "simpson"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Dual(**options)
