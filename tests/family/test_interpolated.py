"""Rows at the values of a parameter, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from npext.family import from_cdf_table, from_histogram, from_table

U = np.append(np.random.default_rng(1).random(200), [0, 1])
GRID = {"energy": [1, 3, 11]}


def triangles():
    """Rows that differ by a location and a scale, so that every member is a triangle too."""
    x = np.array([0, 0.25, 1]) * [[2], [4], [1]] + [[0], [10], [5]]
    return from_table(x, [[0, 1, 0], [0, 7, 0], [0, 2, 0]], params=GRID)


def triangle_at(energy):
    loc, scale = (np.interp(energy, GRID["energy"], each) for each in ([0, 10, 5], [2, 4, 1]))
    return stats.triang(0.25, loc, scale)


@pytest.mark.parametrize("energy", [1, 1.5, 3, 10.99, 11])
def test_a_peak_moves(energy):
    family, law = triangles(), triangle_at(energy)
    x = np.append(law.ppf(U[:-2]), [-np.inf, -1, 20, np.inf, np.nan])
    for name in ("cdf", "sf", "pdf", "logcdf", "logsf"):
        expected = getattr(law, name)(x)
        np.testing.assert_allclose(getattr(family, name)(x, energy), expected, rtol=1e-9)
    np.testing.assert_allclose(family.ppf(U, energy), law.ppf(U), rtol=1e-14)
    np.testing.assert_allclose(family.isf(U, energy), law.isf(U), rtol=1e-13)
    assert family.at(energy).var() == pytest.approx(law.var(), rel=1e-9)
    low, high = law.ppf([0.6, 0.9])
    bounded = family.ppf(U, energy, low=low, high=high)
    np.testing.assert_allclose(bounded, law.ppf(0.6 + 0.3 * U), rtol=1e-12)
    assert family.sample(None, energy, low=low, high=low) == low


def test_sample_is_ppf_of_the_uniforms():
    family, energy = triangles(), np.linspace(1, 11, 301)
    u = np.random.default_rng(1).random(301)
    one_by_one = [family.isf(1 - q, e) for q, e in zip(u, energy, strict=True)]
    np.testing.assert_array_equal(family.sample(energy=energy, rng=1), family.ppf(u, energy))
    np.testing.assert_allclose(family.ppf(u, energy), one_by_one, rtol=1e-13)
    assert family.sample(energy=1.0, rng=1) == family.ppf(u[0], 1)


def test_far_tail_keeps_its_digits():
    x = [[0, 600], [0, 200]]
    decay = from_table(x, [np.exp([0, -600])] * 2, interpolation="loglinear", params={"t": [0, 1]})
    assert decay.logsf(200, 0.5) == pytest.approx(-300, rel=1e-12)
    assert decay.logpdf(200, 0.5) == pytest.approx(np.log(1.5) - 300, rel=1e-12)
    assert decay.ppf(0.5, 0.5, low=200) == pytest.approx(200 + np.log(2) / 1.5, rel=1e-13)


def test_a_gap_stays_empty():
    family = from_histogram([[1, 0, 1], [1, 0, 3]], [0, 1, 2, 3], params={"t": [0, 1]})
    # At u = 1/4 the mean of the quantiles jumps from 3/4 to 5/4.
    assert family.cdf([0.76, 1, 1.24], 0.5).tolist() == [0.25] * 3
    assert family.pdf([0.3, 1], 0.5) == pytest.approx([1 / 3, 0])
    assert family.ppf(0, 0.5, low=1) == pytest.approx(1.25)
    assert family.at(0.5).cdf([0.3, 1]) == pytest.approx([0.1, 0.25])
    for bounds in ({"low": 0.8, "high": 1.2}, {"low": 1, "high": 1}):
        with pytest.raises(ValueError, match=r"no probability at t=0\.5"):
            family.sample(t=0.5, **bounds)


def test_a_point_mass_lasts_where_both_rows_have_it():
    rain = from_cdf_table([0, 10], [[0.6, 1], [0.2, 1]], params={"day": [0, 1]})
    assert rain.pmf([0, 1], 0.5).tolist() == [0.2, 0]
    assert rain.cdf(0, 0.5) == 0.2
    assert rain.sf(0, 0.5) == pytest.approx(0.8, rel=1e-15)
    assert rain.pdf([1, 9], 0.5) == pytest.approx([0.16, 1 / 18.75])
    assert rain.ppf([0.3, 0.8], 0.5, low=0, high=1.25) == pytest.approx([0, 0.75])
    member = rain.at(0.5)
    assert (member.pmf(0), member.cdf(2.5)) == pytest.approx((0.2, 0.6))


@pytest.mark.parametrize(
    ("params", "error", "message"),
    [
        ([1, 2], TypeError, "must map a name"),
        ({"a": [1, 2], "b": [1, 2]}, ValueError, "one parameter"),
        ({"size": [1, 2]}, ValueError, "cannot be called"),
        ({"t": [1, 2, 3]}, ValueError, "3 values for 2 rows"),
        ({"t": [2, 1]}, ValueError, r"t\[1\] is 1.0, after 2.0"),
        ({"t": [1, 1]}, ValueError, "drop repeats"),
        ({"t": [-1e308, 1e308]}, ValueError, "finite steps"),
        ({"t": [1, np.nan]}, ValueError, r"t\[1\] is nan"),
    ],
)
def test_bad_params(params, error, message):
    with pytest.raises(error, match=message):
        from_histogram([[1, 1], [1, 2]], [0, 1, 2], params=params)


def test_nothing_is_extrapolated_or_interpolated_beside_an_empty_row():
    with pytest.raises(ValueError, match=r"energy is 12.0, outside the range \[1.0, 11.0\]"):
        triangles().sample(energy=12)
    with pytest.raises(ValueError, match="row 1, at t=2, has no mass"):
        from_histogram([[1, 1], [0, 0]], [0, 1, 2], params={"t": [1, 2]})
