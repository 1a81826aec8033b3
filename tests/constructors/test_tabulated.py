import pickle

import numpy as np
import pytest
from hard_cases import Tails, u_error
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import npext

U = np.linspace(0.001, 0.999, 500)


def test_histogram_takes_counts_not_densities():
    law = npext.from_histogram([1, 1], [0, 1, 1001])
    assert law.median() == 1
    assert_allclose(law.pdf([0.5, 500]), [0.5, 0.0005])


def test_histogram_agrees_with_scipy():
    counted = np.histogram(np.random.default_rng(0).normal(size=300), 40)
    assert (counted[0] == 0).any()
    law, peer = npext.from_histogram(*counted), stats.rv_histogram(counted)
    assert_allclose(peer.cdf(law.ppf(U)), U, atol=1e-14)
    assert (law.mean(), law.var()) == pytest.approx((peer.mean(), peer.var()))


@pytest.mark.parametrize("counts", [[1, 0, 1e-30, 1], [2, 3.79e16, 0, 5.57e16, 0, 4, 7.89e29]])
def test_histogram_with_a_bin_lighter_than_one_ulp(counts):
    edges = np.arange(len(counts) + 1)
    peer = stats.rv_histogram((np.array(counts), edges))
    assert u_error(npext.from_histogram(counts, edges).ppf, peer) < 1e-15


@pytest.mark.parametrize(
    ("interpolation", "x", "density", "exact"),
    [
        ("linear", [0, 1, 4], [0, 5, 0], stats.triang(0.25, 0, 4)),
        ("step", [0, 1, 3], [2, 1, 99], stats.rv_histogram(([1, 1], [0, 1, 3]), density=False)),
        ("step", [0, 1, 3], [2, 1], stats.rv_histogram(([1, 1], [0, 1, 3]), density=False)),
        (
            "linear",
            [0, 1, 1, 3],
            [2, 2, 1, 1],
            stats.rv_histogram(([1, 1], [0, 1, 3]), density=False),
        ),
        ("loglinear", [0, 2, 50], np.exp([0, -2, -50]), stats.truncexpon(50)),
        ("loglinear", [0, 1], [3, 3], stats.uniform()),
        ("loglog", [1, 100], [1, 1e-4], Tails(lambda x: (1 - 1 / x) / 0.99, None)),
        ("loglog", [1e-8, 1e8], [1e8, 1e-8], stats.loguniform(1e-8, 1e8)),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_table_in_either_order(interpolation, x, density, exact, order):
    law = npext.from_table(x[::order], density[::order], interpolation=interpolation)
    assert u_error(law.ppf, exact) <= 1e-10
    assert_allclose(law.cdf(law.ppf(U)), U, atol=1e-10)


def test_loglog_median():
    law = npext.from_table([1, 100], [1, 1e-4], interpolation="loglog")
    assert law.median() == pytest.approx(1 / 0.505, rel=1e-9)


def test_a_run_of_zeros_is_a_gap_whose_quantile_is_its_lower_edge():
    law = npext.from_table([0, 1, 2, 3, 4], [1, 0, 0, 0, 1])
    draws = law.sample(10**5, rng=0)
    assert not ((draws > 1) & (draws < 3)).any()
    assert law.ppf(0.5) == law.isf(0.5) == 1
    assert law.ppf(np.nextafter(0.5, 1)) >= 3


def test_long_rough_table():
    density = np.random.default_rng(0).random(5000)
    law = npext.from_table(np.arange(5000), density)
    cumulative = np.cumsum(density[1:] + density[:-1])
    assert_allclose(law.ppf(cumulative / cumulative[-1]), np.arange(1, 5000), atol=1e-2)
    assert_allclose(law.cdf(law.ppf(U)), U, atol=1e-10)


def test_pmf_on_integers_draws_integers():
    law = npext.from_pmf([7, -2, 7, 3, 9], [1, 2, 1, 4, 0])
    draws = law.sample(10**5, rng=0)
    values, counts = np.unique(draws, return_counts=True)
    assert draws.dtype == np.int64 and type(law.sample(rng=0)) is int
    assert values.tolist() == [-2, 3, 7]
    assert stats.chisquare(counts, [25_000, 50_000, 25_000]).pvalue > 0.01
    assert law.support() == (-2, 7)
    assert_array_equal(law.ppf([0.25, 0.26, 0.75, 0.76]), [-2, 3, 3, 7])


def test_pmf_on_floats_draws_floats():
    assert npext.from_pmf([1.0, 2.0], [1, 1]).sample(3, rng=0).dtype == np.float64


def test_a_million_categories():
    weights = np.random.default_rng(0).integers(0, 100, 10**6)
    u = np.random.default_rng(1).random(10**5)
    draws = npext.from_pmf(np.arange(10**6), weights).sample(10**5, rng=1)
    assert_array_equal(draws, np.searchsorted(np.cumsum(weights) / weights.sum(), u))


def test_inputs_are_not_kept():
    edges = np.array([0.0, 1.0, 2.0])
    laws = (
        npext.from_histogram([1, 1], edges),
        npext.from_table(edges, [1, 1, 1]),
        npext.from_pmf(edges, [1, 1, 1]),
    )
    edges += 10
    assert [law.cdf(2) for law in laws] == [1, 1, 1]


@pytest.mark.parametrize(
    ("make", "match"),
    [
        (lambda: npext.from_table([0, 2, 1, 3], [1, 1, 1, 1]), r"out of order at x\[2\].*sort"),
        (lambda: npext.from_table([0, 1], [1, -1]), "must not be negative"),
        (lambda: npext.from_table([0, 1], [0, 0]), "zero everywhere"),
        (lambda: npext.from_table([0, 1], [1, np.nan]), "must be finite"),
        (lambda: npext.from_table([0, 1, 2], [1, 1]), "length 3"),
        (lambda: npext.from_table([1], [1]), "at least two"),
        (lambda: npext.from_table([0, 1], [1, 1], interpolation="cubic"), "one of"),
        (lambda: npext.from_table([0, 1], [1, 1], interpolation="loglog"), "positive x"),
        (lambda: npext.from_table([1, 2], [1, 0], interpolation="loglinear"), "zero area"),
        (lambda: npext.from_histogram([0, 1, 2], [5, 5]), r"pass \(counts, edges\)"),
        (lambda: npext.from_histogram([1, 1], [0, 0, 1]), "listed twice"),
        (lambda: npext.from_histogram([1], [0, np.inf]), "must be finite"),
        (lambda: npext.from_pmf([], []), "non-empty"),
        (lambda: npext.from_pmf([2**53 + 1], [1]), "draw indices"),
    ],
)
def test_bad_input_names_the_cause(make, match):
    with pytest.raises(ValueError, match=match):
        make()


@pytest.mark.parametrize("n", [3, 7, 10, 12, 49, 1000, 100_003])
def test_equal_weights_keep_their_quantiles(n):
    law, k = npext.from_pmf(range(1, n + 1), [1 / n] * n), np.arange(1, n)
    assert np.array_equal(law.cdf(k), k / n)
    assert np.array_equal(law.sf(k), (n - k) / n)
    assert np.array_equal(law.ppf(k / n), k)
    assert np.array_equal(law.isf((n - k) / n), k)


@pytest.mark.parametrize("total", [10, 100, 9973, 10**5])
def test_weights_that_are_rounded_fractions_keep_their_quantiles(total):
    rng = np.random.default_rng(total)
    for _ in range(20):
        counts = 1 + rng.multinomial(total - 6, np.ones(6) / 6)
        law, below = npext.from_pmf(range(6), counts / total), np.cumsum(counts)[:-1]
        assert np.array_equal(law.cdf(range(5)), below / total)
        assert np.array_equal(law.ppf(below / total), range(5))
        assert np.array_equal(law.isf((total - below) / total), range(5))


def test_repeated_values_keep_their_quantiles():
    law = npext.from_pmf(np.repeat([1, 2, 3], [7000, 1000, 2000]), [1e-4] * 10_000)
    assert law.cdf([1, 2]).tolist() == [0.7, 0.8]


@pytest.mark.parametrize("n", [10, 12, 300])
def test_rounding_moves_no_quantile_across_a_gap(n):
    k = np.arange(1, n)
    bins = npext.from_histogram(np.tile([1 / n, 0], n), np.arange(2 * n + 1))
    points = npext.from_pmf(2 * k + 1, np.full(n - 1, 1 / n))
    mixed = npext.mixture([npext.from_histogram([1], [0, 1]), points], [1 / n, 1 - 1 / n])
    for law in (bins, mixed, pickle.loads(pickle.dumps(bins))):
        assert np.array_equal(law.cdf(2 * k - 0.5), k / n)
        assert np.allclose(law.ppf(k / n), 2 * k - 1, rtol=1e-12)
        assert np.allclose(law.isf((n - k) / n), 2 * k - 1, rtol=1e-12)


def test_a_file_from_before_settled_sums_keeps_its_draws():
    law = npext.from_pmf(range(1, 13), [1 / 12] * 12)
    arrays = law._to_arrays()
    assert type(law)._from_arrays(arrays).median() == 6
    del arrays["law.settled_sums"]
    sums = np.cumsum([1 / 12] * 12)
    assert np.array_equal(type(law)._from_arrays(arrays).cdf(range(1, 13)), sums / sums[-1])
    assert "law.settled_sums" not in npext.from_pmf([1, 2, 3], [1, 4, 2])._to_arrays()


def test_entries_that_are_negative_only_by_rounding_are_zero():
    assert npext.from_table([0, 1, 2, 3], [0, 1, 0, -1e-26]).median() == pytest.approx(1)
    assert npext.from_pmf([0, 1, 2], [0.9, 0.1, 1 - 0.9 - 0.1]).support() == (0, 1)
    assert npext.from_histogram(np.float32([1, 1, -1e-7]), range(4)).support() == (0, 2)
    with pytest.raises(ValueError, match=r"counts\[2\] is -1e-07"):
        npext.from_histogram([1, 1, -1e-7], range(4))


def test_a_table_of_a_cdf_has_lines_jumps_gaps_and_ends():
    x, cdf = [0, 1, 1, 2, 3, 5], [0.125, 0.25, 0.5, 0.5, 0.625, 0.75]
    for law in npext.from_cdf_table(x, cdf), npext.from_cdf_table(x[::-1], cdf[::-1]):
        assert law.pmf([0, 1, 2, 5]).tolist() == [0.125, 0.25, 0, 0.25]
        assert law.cdf([-1, 0, 0.5, 1, 1.5, 4, 5]).tolist() == [
            0,
            0.125,
            0.1875,
            0.5,
            0.5,
            0.6875,
            1,
        ]
        assert law.ppf([0.1, 0.1875, 0.4, 0.5625, 0.9]) == pytest.approx([0, 0.5, 1, 2.5, 5])
    assert npext.from_cdf_table([3], [0.5]).pmf(3) == 1


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_rounding_in_a_running_sum_makes_no_point_mass(dtype):
    weights = np.random.default_rng(1).random(1000).astype(dtype)
    for ordered in weights, np.sort(weights):
        cdf = np.append(dtype(0), np.cumsum(ordered / ordered.sum()))
        assert not npext.from_cdf_table(np.arange(1001), cdf).pmf([0, 1000]).any()
    assert npext.from_cdf_table([0, 1], [0, 1 - 1e-9]).pmf(1) == pytest.approx(1e-9, rel=1e-6)


@pytest.mark.parametrize(
    ("x", "cdf", "message"),
    [
        ([0, 1, 2], [0, 40, 100], r"cdf\[1\] is 40.*per cent"),
        ([0, 1, 2], [1, 0.4, 0], "survival"),
        ([0, 2, 1], [0, 0.4, 1], r"x\[2\] is 1.*sort"),
        ([-np.inf, 0, 1], [0, 0.4, 1], "leave out the quantiles"),
        ([0, 1], [0, np.nan], "drop"),
        ([0, 1], [-0.1, 1], "negative"),
        ([0, 1], [0, 0.5, 1], "each x needs one"),
        ([], [], "at least one"),
        ([0, 1], [[0, 1], [0, 1]], "family.from_cdf_table"),
        ([-1e308, 1e308], [0, 1], "rescale"),
    ],
)
def test_a_bad_table_of_a_cdf_is_refused(x, cdf, message):
    with pytest.raises(ValueError, match=message):
        npext.from_cdf_table(x, cdf)


def test_views_and_iterators_are_read_as_lists():
    seen = {1: 20, 2: 50, 5: 30}
    for listed in (lambda view: view), iter:
        counts = npext.from_pmf(listed(seen.keys()), listed(seen.values()))
        assert (counts.mean(), counts.sample(2).dtype) == (pytest.approx(2.7), np.int64)
        table = npext.from_table(listed(seen.keys()), listed(seen.values()))
        assert table.cdf(2) == pytest.approx(35 / 155)
        assert npext.from_histogram(listed(seen.values()), iter(range(4))).cdf(1) == 0.2
        assert npext.mixture([counts] * 3, listed(seen.values())).mean() == pytest.approx(2.7)
    assert counts.pmf(seen.keys()).tolist() == [0.2, 0.5, 0.3]
    for container, message in (seen, "dict; pass its keys"), ({1, 2, 5}, "set; pass a list"):
        with pytest.raises(TypeError, match=message):
            npext.from_pmf(container, [1, 1, 1])


def test_a_masked_count_is_zero_and_a_masked_density_is_refused():
    people = np.ma.masked_equal(np.array([3, 65535, 1], np.uint16), 65535)
    assert npext.from_histogram(people, range(4)).cdf(2) == 0.75
    assert npext.from_pmf(range(3), people).pmf(1) == 0
    assert npext.from_histogram(people[None], [[0, 1], range(4)]).sample(99, rng=1).max() < 3
    with pytest.raises(ValueError, match="masked"):
        npext.from_table(range(3), people)


def test_the_result_of_histogram2d_unpacks():
    counts, *edges = made = np.histogram2d([0.5, 0.5], [0.5, 1.5], bins=[[0, 1], [0, 1, 2]])
    expected = npext.from_histogram(counts, edges).sample(9, rng=1)
    for given in made, (sparse.csr_array(counts), *edges):
        assert (npext.from_histogram(*given).sample(9, rng=1) == expected).all()
    with pytest.raises(TypeError, match="one array for each axis"):
        npext.from_histogram([1, 2], [0, 1, 2], ["the bars of pyplot.hist"])
