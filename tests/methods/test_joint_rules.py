"""Each special case of the joint search and of the chain, on an input that fails without it."""

import numpy as np
import pytest
from joint_densities import CASES, LINE, banana, distance, modes
from scipy import stats

import npext
from npext._inputs import JointFunction
from npext.methods._chain import _check, _guides, _learn
from npext.methods._chain._refine import GUIDES, Refinement
from npext.methods._joint_search import Walkers, _hills, find_every_mode, find_mass


class Peaks:
    """Equally likely normal modes, with a width for each mode or for each axis of each."""

    def __init__(self, centres, widths, *, log=False, domain=None, correlation=0):
        self.centres, dimension = np.array(centres, float), len(centres[0])
        self.widths = np.reshape(widths, (len(centres), -1)) * np.ones(dimension)
        matrix = (1 - correlation) * np.eye(dimension) + correlation
        self.whiten = np.linalg.inv(np.linalg.cholesky(matrix)).T
        self.log, self.domain = log, np.array(domain or [LINE] * dimension, float)

    def squares(self, rows):
        scaled = (rows - self.centres[:, None]) / self.widths[:, None]
        return np.sum((scaled @ self.whiten) ** 2, axis=2)

    def function(self):
        def density(rows):
            parts = -self.squares(rows) / 2 - np.log(self.widths).sum(axis=1, keepdims=True)
            return np.logaddexp.reduce(parts) if self.log else np.exp(parts).sum(axis=0)

        return JointFunction(density, self.domain, self.log)

    def assert_found_by(self, search, seed=1):
        with np.errstate(all="ignore"):
            found = search(self.function(), self.centres.T[:, :0], np.random.default_rng(seed))
            squares = self.squares(getattr(found, "points", found).T)
        assert squares.min(axis=1).max() < 25
        assert np.median(squares.min(axis=0)) < 60


FOR_THE_FIRST_SEARCH = {
    "axes that share a scale": Peaks([[1234.5, -876.5, 1010.1]], [5]),
    "extreme scales": Peaks([[7.3e-20, 5.2e15]], [[1e-21, 1e14]]),
    "round numbers": Peaks([[3000, -500]], [0.01]),
    "beside an end": Peaks([[0.0123 - 1e6, 0.0234 - 1e6]], [1e-4], domain=[(-1e6, np.inf)] * 2),
    "anywhere in a box": Peaks([[376.5, 612.3, 77.7]], [0.2], domain=[(0, 1000)] * 3),
    "as far out as another": Peaks([[137, -83], [-212, 155]], [0.1, 0.1]),
    "a long way to walk": Peaks([[1.2345e9, -7.654e7, 33]], [[1e-3, 1e-4, 1]], log=True),
}
FOR_THE_SECOND_SEARCH = {
    "beyond a valley": Peaks([[0] * 5, [12, -9, 3, 0, 16]], [1, 0.6]),
    "on other axes": Peaks(
        [[0, 0, 0, 0], [5, 5, 0, 0], [-4, 3, 6, 0], [3, -5, 2, -6]], [1, 0.5, 0.3, 0.15], log=True
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FOR_THE_FIRST_SEARCH)
def test_the_first_search(name):
    FOR_THE_FIRST_SEARCH[name].assert_found_by(find_mass)


@pytest.mark.slow
@pytest.mark.parametrize("name", FOR_THE_SECOND_SEARCH)
def test_the_second_search(name):
    FOR_THE_SECOND_SEARCH[name].assert_found_by(find_every_mode)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_leaps_follow_a_slanted_ridge(seed):
    Peaks([[1234.5, -765.4]], [1], log=True, correlation=0.9999).assert_found_by(find_mass, seed)


def hills_of(peaks, points):
    function, points = peaks.function(), np.array(points, float).T
    return _hills(function, Walkers(points, function(points), np.ones_like(points)))


@pytest.mark.parametrize(
    ("second", "widths", "point"),
    [([20, 0], [1, 2], [22, 0]), ([4, 0], [1, 0.01], [4, 0.055])],
    ids=["a wide hill, from behind", "the foot of a narrow one"],
)
def test_a_valley_is_seen_both_near_and_far(second, widths, point):
    peaks = Peaks([[0, 0], second], widths, log=True)
    assert [hill.tolist() for hill in hills_of(peaks, [[0, 0], point, [-3, 3]])] == [[0, 2], [1]]


def test_thinning_spares_the_few_points_on_a_distant_hill():
    points = np.random.default_rng(1).normal(0, 3, (100_000, 2))
    points[:5] = [[50 * k, 0] for k in range(1, 6)]
    hills = hills_of(Peaks([[0, 0], *points[:5]], np.linspace(1, 1.03, 6), log=True), points)
    assert set(range(5)) <= set(np.concatenate(hills).tolist())


def learn(case, **options):
    return npext.from_density(case.density, case.domain, log=case.log, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "tol"),
    [
        (modes([0.97, 0.03], [[0, 0, 0], [0.7, -0.4, 1]], [1, 0.01]), 6e-3),
        (banana(width=1e-3), 2e-4),
    ],
    ids=["a spike on a hill", "a thin curve"],
)
def test_what_a_slice_easily_misses(case, tol):
    """The curve needs guides from the nodes beside, and a second try at faint or empty slices."""
    law = learn(case, tol=tol)
    points = stats.qmc.Sobol(law.dimension, seed=1).random(2**15)
    assert distance(case, law.transform(points)) < tol + 1.5e-3 * (law.dimension - 1)


def test_guides_follow_a_slanted_ridge_to_their_node():
    along = np.linspace(0, 1, 100)
    guides, x = np.column_stack([along, 3 * along, -along])[None], np.array([0.3, 1.2])
    moved = _guides.near(guides, np.zeros(2, np.intp), x, 8)
    assert np.abs(moved - x[:, None, None] * [3, -1]).max() < 1e-12


@pytest.mark.parametrize(("noise", "x"), [(0, 50.0), (1, 0.5)], ids=["far away", "mere noise"])
def test_guides_stay_put_where_a_trend_cannot_be_trusted(noise, x):
    along = np.linspace(0, 1, 64)
    across = along / 100 + noise * np.random.default_rng(1).normal(size=64)
    guides = np.column_stack([along, across])[None]
    moved = _guides.near(guides, np.zeros(1, np.intp), np.array([x]), 64)
    assert (moved[0, :, 0] == across).all()


@pytest.mark.parametrize(
    ("is_log", "sides"),
    [(False, [0.49, 0.51]), (True, [0.3, 0.4, 0.6, 0.7])],
    ids=["nothing at first", "equally faint on both sides"],
)
def test_a_ridge_between_the_guides_is_found(is_log, sides):
    def density(rows):
        logs = stats.norm.logpdf(rows[:, 1], 0.5, 1e-4)
        return logs if is_log else np.exp(logs)

    function = JointFunction(density, np.array([[0.0, 1], [0, 1]]), is_log)
    guides = np.array([np.linspace(0.01, 0.99, GUIDES), np.resize(sides, GUIDES)])
    with np.errstate(all="ignore"):
        assert Refinement(function, guides, 0.0, 1e-2, 10**6).log_mass == pytest.approx(0, abs=0.02)


def test_first_nodes_are_not_crowded_into_the_body():
    assert learn(CASES["Cauchy"], tol=2e-4).report.table_size < 22_000


@pytest.mark.parametrize(
    ("centre", "least"),
    [([30, 0], 0.45), ([0, 0], 0.05)],
    ids=["around a walker", "beside the draws"],
)
def test_the_check_sees_mass_where_the_chain_draws_nothing(centre, least):
    """The chain knows only the left half of a mode, where its density is right."""
    chain = learn(modes([1], [[0, 0]], [1])._replace(domain=[(-np.inf, 0), LINE]), tol=2e-3)._chain
    function = JointFunction(
        modes([0.5, 0.5], [[0, 0], centre], [1, 1]).density, np.array([LINE] * 2), is_log=False
    )
    point = np.array([centre], float).T - 0.5
    walkers = Walkers(point, function(point), np.full((2, 1), 1.3))
    with np.errstate(all="ignore"):
        found = _check.check(function, chain, walkers, 2**16, np.random.default_rng(1))
    assert found.error > found.missed_mass > least


def test_a_large_error_does_not_make_the_next_fit_needlessly_fine(monkeypatch):
    case, errors = modes([1], [[0, 0]], [1]), [0.5]
    usual = learn(case, tol=2e-3).report.table_size

    def check(*arguments):
        found = _check.check(*arguments)
        return found._replace(error=errors.pop()) if errors else found

    monkeypatch.setattr(_learn, "check", check)
    assert learn(case, tol=2e-3).report.table_size < 3 * usual
