import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext

UNIFORM = npext.from_histogram([1], [0, 1])
COIN = npext.from_pmf([0, 1], [1, 1])
RAIN = npext.mixture([npext.from_pmf([0.0], [1]), npext.from_table([0, 9], [1, 0])], [7, 3])


@cache
def learned(name, *shapes):
    return npext.from_density(getattr(stats, name)(*shapes))


def normal_correlation(marginals, wanted, **options):
    return npext.correlated(marginals, wanted, **options).report.normal_correlation[0, 1]


@pytest.mark.parametrize("rho", [-1, -0.9, 0.2, 0.995])
def test_closed_forms(rho):
    def misses(marginal, curve, **options):
        return abs(curve(normal_correlation([marginal] * 2, curve(rho), **options)) - curve(rho))

    def of_ranks(r):
        return 6 / np.pi * np.arcsin(r / 2)

    assert misses(UNIFORM, of_ranks) < 5e-4
    assert misses(learned("cauchy"), of_ranks, kind="spearman") < 5e-4
    assert misses(COIN, lambda r: 2 / np.pi * np.arcsin(r)) < 1e-3
    assert misses(learned("lognorm", 1), lambda r: np.expm1(r) / np.expm1(1)) < 5e-4


@pytest.mark.parametrize("kind", ["pearson", "spearman"])
def test_draws_have_the_matrix_and_the_marginals(kind):
    marginals = [learned("expon"), RAIN, COIN, UNIFORM]
    matrix = [[1, 0.5, -0.3, 0], [0.5, 1, -0.2, 0.3], [-0.3, -0.2, 1, 0.4], [0, 0.3, 0.4, 1]]
    draws = npext.correlated(marginals, matrix, kind=kind).sample(500_000, rng=1).T
    scores = draws if kind == "pearson" else stats.rankdata(draws, axis=1)
    assert_allclose(np.corrcoef(scores), matrix, atol=0.005)
    assert stats.kstest(draws[0], stats.expon.cdf, method="asymp").pvalue > 0.001
    assert_allclose([np.mean(draws[1] == 0), np.mean(draws[2] == 1)], [0.7, 0.5], atol=0.003)


def test_fifty_marginals():
    marginals = [npext.from_table([0, 1, 2 + k], [0, 1, 0]) for k in range(50)]
    matrix = 0.8 ** np.abs(np.subtract.outer(range(50), range(50)))
    law = npext.correlated(marginals, matrix)
    assert law.report.error < 1e-3
    assert_allclose(np.corrcoef(law.sample(100_000, rng=1).T), matrix, atol=0.015)


def test_perfect_correlation_is_exact():
    signs = np.array([1, 1, -1])
    draws = npext.correlated([UNIFORM] * 3, np.outer(signs, signs)).sample(1000, rng=1).T
    assert_array_equal(draws[0], draws[1])
    assert_allclose(draws[0], 1 - draws[2], atol=1e-12)


def test_shapes_types_and_generator_methods():
    law = npext.correlated([COIN, COIN], 0.3)
    assert law.sample(rng=1).shape == (2,)
    assert law.sample((3, 4), rng=1).dtype == np.int64
    rng = pickle.loads(pickle.dumps(npext.default_rng(1, pair=law)))
    split = np.vstack([rng.pair(3), rng.pair((2, 20_000)).reshape(-1, 2)])
    assert_array_equal(split, law.sample(40_003, rng=1))


def test_an_error_names_the_pair_and_its_range():
    matrix = [[1, 0, 0], [0, 1, -0.7], [0, -0.7, 1]]
    least = 1 - np.pi**2 / 6
    with pytest.raises(ValueError, match=rf"pair \(1, 2\).*\[{least:.3f}, 1.000\]"):
        npext.correlated([UNIFORM, learned("expon"), learned("expon")], matrix)


def all_pairs(rho):
    return np.where(np.eye(3), 1, rho)


@pytest.mark.parametrize(
    ("marginals", "matrix", "match"),
    [
        ([UNIFORM] * 3, all_pairs(-0.6), r"not positive semi-definite.*\[-0.280, 1.000\]"),
        ([COIN] * 3, all_pairs(-0.45), "not all at once"),
        ([UNIFORM] * 2, [[1, 0.2], [0.3, 1]], "symmetric"),
        ([UNIFORM] * 2, [[2, 0], [0, 1]], "diagonal"),
        ([UNIFORM] * 2, np.nan, "finite"),
        ([UNIFORM] * 2, 1.2, "attainable range"),
        ([UNIFORM] * 2, np.eye(3), r"shape \(2, 2\)"),
        ([UNIFORM, npext.from_pmf([1], [1])], 0.5, "constant"),
        ([], [], "between 1 and"),
    ],
)
def test_bad_requests(marginals, matrix, match):
    with pytest.raises(ValueError, match=match):
        npext.correlated(marginals, matrix)


def test_marginals_without_a_pearson_correlation():
    with pytest.raises(ValueError, match="spearman"):
        npext.correlated([learned("t", 2), UNIFORM], 0.1)


def test_scipy_laws_as_marginals():
    wanted = 6 / np.pi * np.arcsin(0.25)
    assert normal_correlation([stats.uniform(), UNIFORM], wanted) == pytest.approx(0.5, abs=1e-3)
    with pytest.raises(TypeError, match=r"marginals\[0\].*from_density"):
        npext.correlated([np.exp, UNIFORM], 0.1)


def test_nearest_gives_highams_matrix_for_normal_marginals():
    marginals, matrix = [learned("norm")] * 3, [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
    with pytest.raises(ValueError, match="nearest=True"):
        npext.correlated(marginals, matrix)
    report = npext.correlated(marginals, matrix, nearest=True).report
    # The example of Higham, "Computing the nearest correlation matrix".
    assert_allclose(report.correlation[np.triu_indices(3, 1)], [0.7607, 0.1573, 0.7607], atol=3e-4)
    assert report.error == pytest.approx(1 - 0.7607, abs=3e-4)


def test_nearest_is_what_the_marginals_can_reach():
    # Normal correlations of -1/2, the least for three, give fair coins 2 / pi * arcsin(-1/2).
    coins = npext.correlated([COIN] * 3, all_pairs(-0.45), nearest=True)
    assert_allclose(coins.report.correlation, all_pairs(-1 / 3), atol=2e-3)
    assert_allclose(np.corrcoef(coins.sample(100_000, rng=1).T), all_pairs(-1 / 3), atol=0.01)
    waits = npext.correlated([learned("expon")] * 2, -0.9, nearest=True)
    assert waits.report.correlation[0, 1] == pytest.approx(1 - np.pi**2 / 6, abs=1e-3)
    with pytest.raises(ValueError, match="attainable range"):
        npext.correlated([UNIFORM] * 2, 60, nearest=True)


def test_nearest_leaves_a_valid_matrix_alone():
    pair = [npext.correlated([RAIN, COIN], 0.3, nearest=nearest) for nearest in (False, True)]
    assert_array_equal(*(law.sample(100, rng=1) for law in pair))
