import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid
from scipy.interpolate import RegularGridInterpolator

import npext

AXES = [np.array([0, 1, 3.0]), np.array([-2, -1, 0, 4.0]), np.array([5, 5.5, 6, 8, 9.0])]
HEIGHTS = np.random.default_rng(1).integers(0, 4, (3, 4, 5)).astype(float)
COUNTS = HEIGHTS[1:, 1:, 1:]
U = np.random.default_rng(2).random((40, 3))


def histogram_uniforms(counts, axes, row):
    """Undo the chain of conditionals, from the definition."""
    for x, axis in zip(row, axes, strict=True):
        masses = counts.reshape(len(counts), -1).sum(axis=1)
        yield np.interp(x, axis, np.append(0, np.cumsum(masses))) / masses.sum()
        counts = counts[np.searchsorted(axis, x, "right") - 1]


def table_uniforms(row):
    density = RegularGridInterpolator(AXES, HEIGHTS)

    def mass(index, top):
        axes = [*row[:index, None], np.append(AXES[index][AXES[index] < top], top)]
        axes += AXES[index + 1 :]
        values = density(tuple(np.meshgrid(*axes, indexing="ij")))
        for axis in axes[index:][::-1]:
            values = trapezoid(values, axis)
        return values.item()

    return [mass(index, row[index]) / mass(index, AXES[index][-1]) for index in range(3)]


def test_a_histogram_is_inverted_exactly():
    rows = npext.from_histogram(COUNTS, AXES).transform(U)
    assert_allclose([list(histogram_uniforms(COUNTS, AXES, row)) for row in rows], U, atol=1e-14)


def test_a_multilinear_table_is_inverted_exactly():
    rows = npext.from_table(AXES, HEIGHTS).transform(U)
    assert_allclose([table_uniforms(row) for row in rows], U, atol=1e-14)


def test_steps_are_densities_and_take_the_lower_corner():
    volumes = np.einsum("i,j,k->ijk", *map(np.diff, AXES))
    expected = npext.from_histogram(HEIGHTS[:-1, :-1, :-1] * volumes, AXES).transform(U)
    for density in (HEIGHTS, HEIGHTS[:-1, :-1, :-1]):
        assert_allclose(
            npext.from_table(AXES, density, interpolation="step").transform(U), expected
        )


def test_a_falling_axis_is_turned_round():
    law = npext.from_table([AXES[0], AXES[1][::-1], AXES[2]], HEIGHTS[:, ::-1])
    assert_array_equal(law.transform(U), npext.from_table(AXES, HEIGHTS).transform(U))


def test_empty_bins_get_no_draw_even_from_the_corners_of_the_cube():
    counts = np.zeros((4, 4))
    counts[1, 2], counts[2, 1] = 3e300, 1e300
    edges = [1e9 + np.arange(5)] * 2
    u = [[a, b] for a in (0, 0.75, np.nextafter(0.75, 1), 1) for b in (0, 1)]
    found = np.histogramdd(npext.from_histogram(counts, edges).transform(u), edges)[0]
    assert found[1, 2] + found[2, 1] == len(u)


def test_sample_is_transform_of_uniforms_also_after_pickling():
    law = npext.from_table(AXES, HEIGHTS)
    copy = pickle.loads(pickle.dumps(law))
    assert_array_equal(copy.sample(40, rng=2), law.transform(U))
    assert repr(copy) == "<npext table distribution: 3 columns, 2 by 3 by 4 cells>"


def test_one_axis_gives_a_distribution():
    assert npext.from_histogram(*np.histogramdd(np.array([0, 1, 3, 4]), 2)).median() == 2


@pytest.mark.parametrize(
    ("make", "match"),
    [
        (lambda: npext.from_histogram(COUNTS.T, AXES), "transpose"),
        (lambda: npext.from_histogram(HEIGHTS, AXES), r"shape \(2, 3, 4\)"),
        (
            lambda: npext.from_histogram([[1, np.nan]], [[0, 1], [0, 1, 2]]),
            r"counts\[0, 1\] is nan",
        ),
        (lambda: npext.from_histogram([[1, -1]], [[0, 1], [0, 1, 2]]), "not negative"),
        (lambda: npext.from_histogram([[1, 1]], [[0, 1], [0, 1, 1]]), "no width"),
        (lambda: npext.from_histogram([[1, 1]], [[0, 1], [0, 2, 1]]), "out of order"),
        (lambda: npext.from_histogram(0 * COUNTS, AXES), "zero everywhere"),
        (lambda: npext.from_table([[0, 1], [0, 0, 1]], [[1, 0, 0]] * 2), "no mass"),
        (lambda: npext.from_table(AXES, HEIGHTS, interpolation="loglog"), "from_density"),
        (lambda: npext.from_table([[0, 1]] * 9, np.ones([2] * 9)), "at most 8"),
    ],
)
def test_refusals(make, match):
    with pytest.raises(ValueError, match=match):
        make()


@pytest.mark.parametrize(
    "change",
    [{"values": HEIGHTS[:, :2] / 4}, {"values": -HEIGHTS}, {"axis.1": np.full(4, np.nan)}],
)
def test_damaged_arrays_are_refused(change):
    law = npext.from_table(AXES, HEIGHTS)
    with pytest.raises(ValueError, match=r"values|axis"):
        type(law)._from_arrays(law._to_arrays() | change)
