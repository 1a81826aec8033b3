"""Draws given some columns, against closed forms and against plain draws that match."""

from functools import cache

import numpy as np
import pytest
from joint_densities import LINE, banana, modes
from kinds import example
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext

MATRIX = np.array([[1, 0.7, 0.3], [0.7, 1, -0.2], [0.3, -0.2, 1]])
COUNT = 40_000
# The Kolmogorov distance that this many right draws pass once in ten thousand times.
NOISE = 2.2 / COUNT**0.5


def distance_from_uniform(u):
    return stats.kstest(u, "uniform", method="asymp").statistic


def assert_same_distribution(ours, theirs, slack=0.0):
    """Compare each column, with a missing cell as a value of its own."""
    ours, theirs = np.nan_to_num(ours, nan=-1e300), np.nan_to_num(theirs, nan=-1e300)
    noise = 2.2 * np.sqrt(1 / len(ours) + 1 / len(theirs))
    assert stats.ks_2samp(ours, theirs, method="asymp").statistic.max() < noise + slack


def assert_restores_the_joint(joint, columns, count=COUNT):
    """Drawing the rest again, given some columns of plain draws, must change no dependence."""
    plain = joint.sample(count, rng=1).astype(float)
    again = joint.sample(given={j: plain[:, j] for j in columns}, rng=2).astype(float)
    assert_array_equal(again[:, columns], plain[:, columns])
    assert_same_distribution(again, plain)
    for j in columns:
        is_low = plain[:, j] <= np.nanquantile(plain[:, j], 0.25)
        for part in (is_low, ~is_low):
            assert_same_distribution(again[part], plain[part])


@cache
def normal():
    return npext.from_density(lambda x: np.exp(-x * x / 2))


@cache
def mixed_table():
    """Smooth columns, counts, a flag, a column with a point mass, and one with missing cells."""
    rng = np.random.default_rng(1)
    z = rng.multivariate_normal(np.zeros(7), 0.6 + 0.4 * np.eye(7), 1200).T
    with_gaps = np.where(z[0] + rng.normal(size=1200) > 1, np.nan, z[6])
    columns = z[0], z[1] + z[0] ** 2, z[2], np.rint(1.5 * z[3]), z[4] > 0, z[5].clip(0), with_gaps
    return npext.from_data(np.column_stack(columns), nan_policy="keep", discrete={3: True}, rng=1)


@cache
def mixed_correlated():
    counts, flag = npext.from_density(stats.poisson(3)), npext.from_pmf([0, 1], [3, 1])
    rain = npext.mixture([npext.from_pmf([0], [1]), normal().truncate(0)], [1, 1])
    return npext.correlated([normal(), counts, flag, rain], 0.45 + 0.55 * np.eye(4))


@pytest.mark.parametrize("columns", [[0], [2], [0, 2]], ids=str)
def test_correlated_normals_follow_the_regression(columns):
    joint = npext.correlated([normal()] * 3, MATRIX)
    matrix, known = (
        joint.report.normal_correlation,
        np.random.default_rng(1).uniform(-6, 6, (COUNT, 3)),
    )
    draws = joint.sample(given={j: known[:, j] for j in columns}, rng=2)
    slopes = np.linalg.solve(matrix[np.ix_(columns, columns)], matrix[columns, 1])
    means, deviation = known[:, columns] @ slopes, np.sqrt(1 - slopes @ matrix[columns, 1])
    within = np.abs(means) < 5  # No variate lies beyond 8.2.
    assert (
        distance_from_uniform(stats.norm.cdf(draws[:, 1], means, deviation)[within]) < 1.2 * NOISE
    )


def test_a_given_point_mass_stands_for_its_whole_interval_of_scores():
    joint = npext.correlated([normal(), npext.from_pmf([0, 1], [1, 1])], [[1, 0.7], [0.7, 1]])
    rho = joint.report.normal_correlation[0, 1]
    draws = joint.sample(COUNT, given={1: 1}, rng=1)
    assert distance_from_uniform(stats.skewnorm(rho / np.sqrt(1 - rho**2)).cdf(draws[:, 0])) < NOISE


@pytest.mark.parametrize("given", [{1: 6, 2: 0}, {1: 1, 2: 1, 3: 0}], ids=str)
def test_several_point_masses_that_disagree(given):
    joint = mixed_correlated()
    plain = joint.sample(600_000, rng=1)
    matching = plain[(plain[:, list(given)] == list(given.values())).all(axis=1)]
    assert_same_distribution(joint.sample(COUNT, given=given, rng=2), matching)


@pytest.mark.parametrize("columns", [[3], [0, 1], [1, 2, 3]], ids=str)
def test_correlated_with_every_kind_of_marginal(columns):
    assert_restores_the_joint(mixed_correlated(), columns, 20_000)


def test_a_singular_correlation_determines_the_rest():
    joint = npext.correlated([normal()] * 3, [[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    assert_allclose(joint.sample(100, given={1: 0.5}, rng=1)[:, 0], 0.5, atol=1e-4)
    assert joint.sample(2000, given={0: 1, 1: 1}, rng=1)[:, 2].std() == pytest.approx(1, abs=0.06)


# One column draws by rejection, four by weighing each row, and with two point masses by a chain.
@pytest.mark.parametrize(
    "columns", [[1], [4], [6], [0, 2], [3, 4, 5], [0, 1, 2, 6], [0, 1, 2, 3, 4, 6]], ids=str
)
def test_a_table_given_any_columns(columns):
    assert_restores_the_joint(mixed_table(), columns, 12_000)


@pytest.mark.parametrize("given", [{3: -2, 4: 1}, {6: np.nan, 5: 0}], ids=str)
def test_a_table_given_what_is_rare(given):
    plain = mixed_table().sample(600_000, rng=1)
    known = np.isclose(plain[:, list(given)], list(given.values()), 0, 0, equal_nan=True)
    assert_same_distribution(mixed_table().sample(COUNT, given=given, rng=2), plain[known.all(1)])


@pytest.mark.parametrize("free", [0, 3])
def test_a_table_given_all_but_one_column_follows_its_density(free):
    """The conditional is the joint density along the free column, which the kernel sums apart."""
    joint, row = mixed_table(), np.array([0.3, 0.1, 0.5, 1, 1, 0, -0.2])
    points = np.tile(row, (400, 1))
    points[:, free] = np.linspace(-4, 4, 400) if free == 0 else np.arange(-200, 200)
    cdf = np.cumsum(joint.pdf(points))
    draws = joint.sample(10_000, given={j: row[j] for j in range(7) if j != free}, rng=1)
    ends = points[:, free] + (points[1, free] - points[0, free]) / 2
    found = np.searchsorted(np.sort(draws[:, free]), ends) / len(draws)
    assert np.abs(found - cdf / cdf[-1]).max() < 2 * NOISE


def test_a_table_keeps_a_curve():
    rng = np.random.default_rng(1)
    x = rng.normal(size=3000)
    joint = npext.from_data(np.column_stack([x, x * x + 0.3 * rng.normal(size=3000)]))
    y = joint.sample((2000, 3), given={0: [-1.5, 0, 1]}, rng=1)[..., 1]
    assert_allclose(y.mean(axis=0), [2.25, 0, 1], atol=0.1)
    roots = joint.sample(2000, given={1: 2.25}, rng=1)[:, 0]
    assert np.mean(roots > 0) == pytest.approx(np.mean(x[np.abs(x * x - 2.25) < 0.3] > 0), abs=0.15)
    assert np.median(np.abs(roots)) == pytest.approx(1.47, abs=0.06)


def test_a_value_on_a_bound_of_a_table_is_no_outlier():
    rng = np.random.default_rng(1)
    x = rng.random(1500)
    rows = np.column_stack([x, x + 0.1 * rng.normal(size=x.size)])
    joint = npext.from_data(rows, bounds=[(0, 1), None])
    y = joint.sample((2000, 2), given={0: [0, 1]}, rng=1)[..., 1]
    assert_allclose(np.median(y, axis=0), [0, 1], atol=0.12)


def test_a_value_that_the_data_happen_to_lack_may_be_given():
    pandas, rng = pytest.importorskip("pandas"), np.random.default_rng(1)
    grades = 2 * rng.integers(30, size=600)
    frame = pandas.DataFrame(
        {
            "grade": pandas.Categorical(grades, range(60), ordered=True),
            "mark": grades + rng.normal(size=600),
            "band": pandas.Categorical(2 * rng.integers(3, size=600), range(5), ordered=True),
        }
    )
    joint = npext.from_data(frame)
    assert joint.marginals[0].pmf(31) == 0
    marks = joint.sample_frame(500, given={"grade": 31}, rng=1)["mark"]
    assert marks.median() == pytest.approx(31, abs=1.5)
    # Between heavy point masses, a value is not lacking by chance.
    with pytest.raises(ValueError, match="outside what was learned"):
        joint.sample(given={"band": 1})


@pytest.mark.parametrize("columns", [[0], [2], [0, 2], [1, 2]], ids=str)
def test_a_histogram_given_any_axes(columns):
    counts = np.random.default_rng(1).random((3, 4, 5)) ** 3
    edges = [np.array([0, 1, 3, 4]), np.arange(5), np.arange(6) ** 2]
    joint = npext.from_histogram(counts, edges)
    draws = joint.sample(COUNT, given={j: edges[j][1] + 0.5 for j in columns}, rng=1)
    expected = np.zeros_like(counts)
    cut = tuple(1 if j in columns else slice(None) for j in range(3))
    expected[cut] = counts[cut] / counts[cut].sum()
    assert_allclose(np.histogramdd(draws, edges)[0] / COUNT, expected, atol=NOISE)


@pytest.mark.parametrize("known", [0, 1])
def test_a_multilinear_table_given_either_axis(known):
    axes = [np.array([0, 0.2, 0.2, 1]), np.array([0, 0.5, 1])]
    joint = npext.from_table(axes, np.add.outer(*axes))
    values = np.linspace(0, 1, COUNT)
    other = joint.sample(given={known: values}, rng=1)[:, 1 - known]
    assert distance_from_uniform((values * other + other**2 / 2) / (values + 0.5)) < NOISE


def test_a_joint_density_given_its_first_variable():
    joint, x = npext.from_density(banana().density, [LINE] * 2), np.linspace(-3.5, 3.5, COUNT)
    y = joint.sample(given={0: x}, rng=1)[:, 1]
    assert distance_from_uniform(stats.norm.cdf(y, x * x / 2, 0.5)) < NOISE
    with pytest.raises(ValueError, match=r"reorder .* \[1, 0\]"):
        joint.sample(given={1: 0.5})


def test_the_ends_of_a_domain_may_be_given():
    joint = npext.from_density(lambda x, y: 1 + x + y, [(0, 1)] * 2, tol=1e-3)
    x = np.resize([0.0, 1.0], COUNT)
    y = joint.sample(given={0: x}, rng=1)[:, 1]
    assert distance_from_uniform(((1 + x) * y + y * y / 2) / (1.5 + x)) < NOISE
    assert_allclose(joint.pdf([[0, 0], [1, 1], [1.001, 1]]), [0.5, 1.5, 0], rtol=0.01)
    with pytest.raises(ValueError, match="outside what was learned"):
        joint.sample(given={0: -0.001})


def test_a_joint_density_given_two_variables():
    case = modes([0.7, 0.3], [[0, 0, 0], [0, 6, 9]], [1, 1], 0.5)
    joint = npext.from_density(case.density, case.domain, tol=5e-3)
    x, y = joint.sample(COUNT, rng=1).T[:2]
    z = joint.sample(given={0: x, 1: y}, rng=2)[:, 2]
    parts = [(0.7, 0, 0), (0.3, 6, 9)]
    weights = [w * stats.norm.pdf(y, at + x / 2, 0.75**0.5) for w, at, _ in parts]
    cdfs = [stats.norm.cdf(z, top + (x + y - at) / 3, (2 / 3) ** 0.5) for _, at, top in parts]
    assert distance_from_uniform(np.average(cdfs, axis=0, weights=weights)) < NOISE + 5e-3


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [
        ("chain", {0: [0, 3.99]}, "3.99 for column 0 at index 1"),
        ("grid-histogram", {0: 0.5, 1: 2.5}, "0.5 for column 0 and 2.5 for column 1, .* together"),
        ("grid-table", {1: [[1], [2.5]]}, "2.5 for column 1 at index 1, 0, .* between 0 and 2"),
        ("correlated", {1: 1.5}, "1.5 for column 1, which is outside"),  # in a gap
        ("grid-table", {0: np.ma.masked_array([1, 1], [0, 1])}, "nan for column 0 at index 1"),
        ("correlated", {0: np.nan}, "nan for column 0"),
        ("copula", {0: 1e9}, "1000000000.0 for column 0"),
        ("copula", {0: np.inf}, "inf for column 0"),
        ("copula", {0: np.nan}, "nan for column 0"),
    ],
)
def test_what_is_never_drawn_is_named_and_nothing_is_drawn(name, given, words):
    rng = np.random.default_rng(1)
    state, out = rng.bit_generator.state, np.zeros((2, 2, example(name).dimension))
    size = np.broadcast_shapes(*map(np.shape, given.values()))
    with pytest.raises(ValueError, match=words):
        example(name).sample(size, given=given, rng=rng)
    with pytest.raises(ValueError, match="given has"):
        example(name).sample(given=given, rng=rng, out=out)
    assert rng.bit_generator.state == state
    assert not out.any()


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ([0.5], TypeError, "map columns to values"),
        ({"z": 1}, ValueError, r"'z', but the columns are \[0, 1\]"),
        ({2: 1}, ValueError, "columns are"),
        ({1: 1, -1: 1}, ValueError, "twice"),
        ({0: "a"}, TypeError, "real numbers"),
        ({0: [1, 2]}, ValueError, "must broadcast"),
    ],
)
def test_given_must_name_columns_and_fit_the_size(given, error, words):
    with pytest.raises(error, match=words):
        example("grid-table").sample(3, given=given)


def test_every_path_gives_the_same_bits(on_each_path):
    joint = mixed_table()
    plain = joint.sample(300, rng=1)

    def results():
        draws = [joint.sample(given=dict(enumerate(plain.T[:n])), rng=2) for n in (1, 5)]
        return np.column_stack([*draws, joint.logpdf(plain)])

    assert_array_equal(*on_each_path(results))
