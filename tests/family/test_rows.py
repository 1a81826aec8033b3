"""A law for each row, against the single laws of npext and a plain NumPy search."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import npext
from npext.family import from_cdf_table, from_histogram, from_pmf, from_table

RNG = np.random.default_rng(1)
U = np.append(RNG.random(60), [0, 1])


def weights_with_zeros(rows, width):
    weights = RNG.random((rows, width)) * (RNG.random((rows, width)) < 0.7)
    weights[:, 2:4] += 0.1
    return weights


@pytest.mark.parametrize(("rows", "width"), [(7, 10), (9001, 10), (50, 300), (5, 1)])
def test_draws_are_those_of_a_plain_search(rows, width):
    weights = weights_with_zeros(rows, width) if width > 1 else np.ones((rows, 1))
    sums, u = weights.cumsum(axis=1), np.random.default_rng(2).random((3, rows))
    draws = from_pmf(np.arange(width), weights).sample((3, rows), rng=2)
    assert draws.dtype == np.int64
    np.testing.assert_array_equal(draws, (sums / sums[:, -1:] < u[:, :, None]).sum(axis=2))


@given(arrays(np.int64, (3, 6), elements=st.integers(0, 9)).filter(lambda w: w.any(axis=1).all()))
def test_quantiles_undo_the_tails_at_each_point_mass(counts):
    family, (row, x) = from_pmf(range(6), counts / 7), np.nonzero(counts)
    np.testing.assert_array_equal(family.ppf(family.cdf(x, row=row), row=row), x)
    np.testing.assert_array_equal(family.isf(family.sf(x, row=row), row=row), x)


@pytest.mark.parametrize(("rows", "width"), [(1, 12), (7000, 10), (2, 49), (1, 20_000)])
def test_rounding_of_equal_weights_moves_no_quantile(rows, width):
    weights = np.full((rows, width), 1 / width) * np.linspace(1, 3, rows)[:, None]
    x, row = np.arange(1, width + 1), np.arange(rows)[:, None]
    family, each = from_pmf(x, weights), np.tile(x, (rows, 1))
    np.testing.assert_array_equal(family.ppf(x / width, row=row), each)
    np.testing.assert_array_equal(family.cdf(x, row=row), each / width)
    np.testing.assert_array_equal(family.isf((width - x) / width, row=row), each)
    np.testing.assert_array_equal(family.sf(x, row=row), (width - each) / width)
    np.testing.assert_array_equal(family.ppf(np.nextafter(x / width, 1), row=0)[:-1], x[1:])
    for low in (3, width - 5):
        shares = np.arange(1, width - low + 1) / (width - low)
        bounded = family.ppf(shares, row=row, low=low, high=width - 1)
        np.testing.assert_array_equal(bounded, each[:, low - 1 : -1])


@given(arrays(np.int64, 9, elements=st.integers(1, 30)))
def test_rounded_weights_have_the_quantiles_of_their_counts(counts):
    family = from_pmf(range(9), [counts / counts.sum()])
    assert family.ppf(counts.cumsum() / counts.sum(), row=0).tolist() == list(range(9))


def test_large_counts_are_not_taken_for_a_fraction():
    assert from_pmf([0, 1, 2], [[2**50, 1, 2**50]]).ppf(0.5, row=0) == 1


@pytest.mark.parametrize("rows", [3, 6001])
def test_rounding_does_not_carry_a_quantile_over_an_empty_bin(rows):
    counts = np.insert(np.full(12, 1 / 12), 6, 0) * np.linspace(1, 3, rows)[:, None]
    family = from_histogram(counts, np.arange(14))
    for median in (family.ppf(0.5), family.isf(0.5), family.ppf(0.5, low=1, high=12)):
        np.testing.assert_allclose(median, 6, rtol=1e-14)
    u = np.random.default_rng(1).random(rows)[:40]
    one_by_one = [family.ppf(q, row=row) for row, q in enumerate(u)]
    np.testing.assert_array_equal(family.sample(rng=1)[:40], one_by_one)


def pairs():
    """Yield a family, and a function that makes the single law of one of its rows."""
    x, heights = np.sort(RNG.uniform(0.5, 9, (3, 8))), weights_with_zeros(3, 8)
    x[0, 5], x[1] = x[0, 4], x[1, ::-1].copy()
    for kind in ("linear", "step", "loglinear", "loglog"):
        yield (
            from_table(x, heights, interpolation=kind),
            lambda i, kind=kind: npext.from_table(x[i], heights[i], interpolation=kind),
        )
    yield from_histogram(heights[:, 1:], x[1]), lambda i: npext.from_histogram(heights[i, 1:], x[1])
    values = RNG.integers(1, 9, (3, 8)) + 0.5
    values[:, 2] = 4.5
    yield from_pmf(values, heights), lambda i: npext.from_pmf(values[i], heights[i])
    steps = np.array([[1, 1, 2, 4, 4, 6], [0.5, 3, 3, 3, 7, 8], [9, 8, 6, 5, 2, 1]])
    cdf = np.array(
        [[0, 0.2, 0.3, 0.3, 0.7, 1], [0.1, 0.2, 0.4, 0.5, 0.6, 0.9], [1, 0.9, 0.5, 0.5, 0.1, 0]]
    )
    yield from_cdf_table(steps, cdf), lambda i: npext.from_cdf_table(steps[i], cdf[i])
    yield (
        from_cdf_table(steps[0], np.sort(cdf)),
        lambda i: npext.from_cdf_table(steps[0], np.sort(cdf[i])),
    )
    yield (
        from_cdf_table(np.sort(steps), cdf[1]),
        lambda i: npext.from_cdf_table(np.sort(steps[i]), cdf[1]),
    )


@pytest.mark.parametrize(("family", "single"), list(pairs()))
def test_each_row_is_the_single_law(family, single):
    x = np.append(np.arange(0, 10, 0.25), [-np.inf, np.inf, np.nan])
    for row in range(3):
        law = single(row)
        for name in ("cdf", "sf", "pdf", "logpdf", "pmf", "logcdf", "logsf", "logpmf"):
            expected = getattr(law, name)(x)
            np.testing.assert_allclose(getattr(family, name)(x, row=row), expected, atol=1e-12)
        np.testing.assert_allclose(family.ppf(U, row=row), law.ppf(U), atol=1e-7)
        np.testing.assert_allclose(family.isf(U, row=row), law.isf(U), atol=1e-7)
        low, high = law.ppf([0.23, 0.81])
        bounded = family.ppf(U, row=row, low=low, high=high)
        np.testing.assert_allclose(bounded, law.truncate(low, high).ppf(U), atol=1e-7)
        assert family.at(row=row).mean() == pytest.approx(law.mean())
    u = np.random.default_rng(1).random((9, 3))
    np.testing.assert_array_equal(family.sample((9, 3), rng=1), family.ppf(u))
    np.testing.assert_array_equal(family.sample(rng=1, row=0), family.ppf(u[0, 0], row=0))


def test_far_tail_keeps_its_digits():
    halving = from_pmf(np.arange(200), [0.5 ** np.arange(200)])
    assert halving.sf(149, row=0) == pytest.approx(0.5**150, rel=1e-12, abs=0)
    assert halving.ppf([0.4, 0.6, 0.8, 0.9], low=150, row=0).tolist() == [150, 151, 152, 153]
    decay = from_table([0, 1, 600], [np.exp([0, -1, -600])], interpolation="loglinear")
    assert decay.ppf(0.5, low=500, high=550, row=0) == pytest.approx(500 + np.log(2), rel=1e-13)


@pytest.mark.parametrize("scale", [1e308, 5e-324])
def test_weights_of_any_size(scale):
    family = from_pmf([1, 2], [[scale, scale], [1, 3]])
    assert family.cdf(1).tolist() == [0.5, 0.25]


def test_the_arrays_are_copied():
    values, weights = np.array([1.0, 2.0]), np.array([[1.0, 0.0]])
    family = from_pmf(values, weights)
    values[:], weights[:] = 5, [0, 1]
    assert family.sample(row=0) == 1.0


def test_negative_rounding_is_forgiven():
    assert from_pmf([1, 2], [[1, -1e-17]]).pmf(2, row=0) == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: from_pmf([1, 2], [[0, 0], [0, 0]]), "no row of weights has any mass"),
        (lambda: from_pmf([1, 2], [[1, 1], [1]]), "values needs a row to match"),
        (lambda: from_pmf([[1], [1], [1, 2]], [[1], [1, 1], [1]]), "row 1 has 1 of values and 2"),
        (lambda: from_cdf_table([1, 2], [[0, 1], [1, 0]]), r"cdf\[1\] in row 1"),
        (lambda: from_pmf([1, 2], [[1, 1], [2, -1]]), r"weights\[1, 1\] is -1"),
        (lambda: from_pmf([1, 2], [[1, 1], [np.nan, 1]]), r"weights\[1, 0\] is nan"),
        (lambda: from_pmf([1, 2], [[1, np.inf]]), r"weights\[0, 1\] is inf"),
        (lambda: from_pmf([1, 2], [1, 1]), "use npext.from_pmf"),
        (lambda: from_pmf([1, 2, 3], [[1, 1]]), r"values must have shape \(2,\)"),
        (lambda: from_pmf([1, np.nan], [[1, 1]]), r"values\[1\] is nan"),
        (lambda: from_pmf([1, 2**53 + 1], [[1, 1]]), r"beyond 2\*\*53"),
        (lambda: from_histogram([[1, 1]], [0, 1, 1]), r"edges\[2\] repeats"),
        (lambda: from_histogram([[1, 1]] * 2, [[0, 1, 2], [0, 3, 2]]), "row 1 of edges must rise"),
        (lambda: from_table([1, 1], [[1, 1]]), "two different values"),
        (lambda: from_table([1], [[1]]), "two different values"),
        (lambda: from_table([0, 1], [[1, 1]], interpolation="loglog"), "positive x"),
        (lambda: from_table([0, 1], [[1, 1]], interpolation="cubic"), "must be one of"),
        (
            lambda: from_table([0, 1], [[1, 1], [1, 0]], interpolation="loglinear").sample(),
            "is 1, a row that has no mass",
        ),
    ],
)
def test_bad_tables(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"row": [0, 2]}, ValueError, r"row\[1\] is 2, but the rows are the integers 0 to 1"),
        ({"row": -1}, ValueError, "row is -1"),
        ({"row": [0, 0.5]}, ValueError, r"row\[1\] is 0.5"),
        ({"row": [True, False]}, TypeError, "not booleans"),
        ({"low": 2}, ValueError, r"index \[1\] have no probability at row=1"),
    ],
)
def test_bad_rows(arguments, error, message):
    with pytest.raises(error, match=message):
        from_pmf([1, 2], [[1, 1], [1, 0]]).sample(**arguments)


def test_an_empty_row_keeps_its_number_and_is_refused_only_if_asked_for():
    step = from_pmf([0, 1, 2], [[0, 3, 1], [0, 0, 0], [2, 1, 1]])
    assert step.pmf(1, row=[0, 2]).tolist() == [0.75, 0.25]
    for call in (step.sample, lambda: step.sample(row=1), lambda: step.cdf(0, [2, 1])):
        with pytest.raises(ValueError, match="is 1, a row that has no mass"):
            call()


def test_rows_of_unequal_length():
    x = [[0, 1], [4, 3, 2]]
    assert from_table(x, [[1, 1], [1, 2, 1]]).ppf(0.5).tolist() == [0.5, 3]
    assert from_table(x, [[1], [1, 3]], interpolation="step").ppf(0.75).tolist() == [0.75, 3]
    assert from_histogram([[1], [1, 3]], x).isf(0).tolist() == [1, 4]
    assert from_cdf_table(x, [[0, 1], [1, 0.75, 0]]).ppf(0.75).tolist() == [0.75, 3]
    draws = from_pmf(np.array(x, object), [[0, 1], [0, 1, 0]]).sample()
    assert draws.dtype == np.int64 and draws.tolist() == [1, 3]


@pytest.mark.parametrize("count", [5, 100_000])
def test_sparse_transition_matrix(count):
    walk = sparse.diags_array([1.0, 3.0], offsets=[-1, 1], shape=(count, count))
    step = from_pmf(range(count), walk)
    assert step.pmf([[1], [3]], row=[0, 2, count - 1])[:, :2].tolist() == [[1, 0.25], [0, 0.75]]
    assert step.sample(row=count - 1) == count - 2
    assert step.report.table_bytes <= 100 * count
    with pytest.raises(ValueError, match=r"weights\[0, 1\] is -3"):
        from_pmf(range(count), -walk)


def test_equal_bounds_need_a_density_or_a_mass():
    bins = from_histogram([[1, 0, 1]], [0, 1, 2, 3])
    x = [0, 0.5, 1, 2, 3]
    assert bins.sample(row=0, low=x, high=x).tolist() == x
    for family, value in (bins, 1.5), (bins, 4), (from_pmf([1, 2], [[1, 1]]), 1.5):
        with pytest.raises(ValueError, match="no probability"):
            family.sample(row=0, low=value, high=value)
