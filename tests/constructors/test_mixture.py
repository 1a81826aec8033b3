import numpy as np
import pytest
from hard_cases import gauss, mixed, power, tail_error, u_error
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext
from npext._law import Cells, Law, fewer_layers

POINT, FLAT = npext.from_pmf([1], [1]), npext.from_histogram([1], [0, 2])


def test_a_point_mass_inside_a_density_stays_exact():
    law = npext.mixture([POINT, FLAT], [0.3, 0.7])
    u = np.random.default_rng(0).random(10**5)
    assert_array_equal(law.sample(10**5, rng=0) == 1, (u >= 0.35) & (u <= 0.65))
    assert_allclose([law.pmf(1), law.cdf(1), law.sf(1), law.pdf(0.5)], [0.3, 0.65, 0.35, 0.35])
    assert (law.mean(), law.var()) == pytest.approx((1, 0.7 / 3))


def test_overlapping_components_keep_their_tails():
    parts = [npext.from_density(lambda x: gauss(x, 3, 0.01)), npext.from_density(stats.t(2))]
    law = npext.mixture(parts, [999, 1])
    exact = mixed((999, stats.norm(3, 0.01)), (1, stats.t(2)))
    assert u_error(law.ppf, exact) <= 1e-10
    assert tail_error(law, exact) <= 1e-6


def test_many_components():
    boxes = [npext.from_table([k, k + 1.5], [1, 1]) for k in range(300)]
    bells = [npext.from_density(lambda x, k=k: gauss(x, k)) for k in (-30, 150, 400)]
    exact = [power(k, k + 1.5, 0) for k in range(300)] + [stats.norm(k) for k in (-30, 150, 400)]
    law, exact = npext.mixture(boxes + bells, np.ones(303)), mixed(*((1, part) for part in exact))
    u = np.concatenate([np.geomspace(1e-15, 1e-3, 20), np.linspace(0.01, 0.99, 99)])
    with np.errstate(divide="ignore"):
        for tail in exact.cdf(law.ppf(u)), exact.sf(law.isf(u)):
            assert (np.abs(tail - u) <= np.minimum(1e-10, 1e-6 * u)).all()


def test_point_masses_inside_a_curved_density():
    atoms = npext.from_pmf([-9, -1, 0, 0.5], [1e-9, 1, 2, 1])
    law = npext.mixture([npext.from_density(gauss), atoms], [1, 1])
    assert u_error(law.ppf, mixed((1, stats.norm()), (1, atoms))) <= 1e-10


def test_integers_stay_integers_only_among_integers():
    other = npext.from_pmf([1, 4], [1, 1])
    law = npext.mixture([POINT, other, FLAT], [1, 1, 0])
    assert law.sample(5, rng=0).dtype == np.int64
    assert_array_equal(law.pmf([1, 4]), [0.75, 0.25])
    assert npext.mixture([POINT, FLAT], [1, 1]).sample(5, rng=0).dtype == np.float64


def test_mixtures_nest():
    inner = npext.mixture([POINT, FLAT], [1, 1])
    assert npext.mixture([inner, FLAT], [1, 3]).pmf(1) == 0.125


@pytest.mark.parametrize(
    ("parts", "weights", "error", "match"),
    [
        ([], [], ValueError, "at least one"),
        (FLAT, [1], TypeError, "list"),
        ([stats.norm().pdf], [1], TypeError, "from_density"),
        ([FLAT, POINT], [1], ValueError, "length 2"),
        ([FLAT, POINT], [2, -1], ValueError, "negative"),
        ([FLAT, POINT], [0, 0], ValueError, "zero everywhere"),
    ],
)
def test_bad_input_names_the_cause(parts, weights, error, match):
    with pytest.raises(error, match=match):
        npext.mixture(parts, weights)


MANY = {
    "lines": lambda s: npext.from_table(np.array([0, 1, 5]) + 9 * s, [0, 1, 0]),
    "steps far apart": lambda s: npext.from_histogram([1, 0, 2], np.array([0, 1, 2, 5]) + 1e4 * s),
    "power laws": lambda s: npext.from_table([1 + s, 9, 1e4], [1, 2, 1e-9], interpolation="loglog"),
    "1/x": lambda s: npext.from_table([1 + s, 1e9], [1e9, 1 + s], interpolation="loglog"),
    "exponentials": lambda s: npext.from_table([s, 2, 9], [1, 2, 1e-9], interpolation="loglinear"),
    "normal": lambda s: npext.from_density(lambda x: np.exp(-((x - 9 * s) ** 2) / 2)),
    "needles": lambda s: npext.from_table(s + 1e-9 ** round(s) * np.arange(4), [0, 1, 3, 0]),
    "poles": lambda s: npext.from_density(lambda x: x ** (s - 0.9) * np.exp(-x), (0, np.inf)),
    "heavy tails": lambda s: npext.from_density(lambda x: (1 + (x - s) ** 2) ** (-2 - s)),
}


@pytest.mark.parametrize("kind", MANY)
def test_many_parts_are_added_into_one_layer_with_the_same_sum(kind):
    shifts, weights = np.random.default_rng(1).random((2, 34))
    parts = [MANY[kind](shift) for shift in shifts]
    law = npext.mixture(parts, weights)
    # Only poles and the ends of tails, which have a cell or two each, are left beside it.
    assert sum(layer.masses.size > 8 for layer in law._law.layers) == 1
    u = np.append([1e-12, 1e-6], np.arange(1, 100) / 100)
    for name, x in ("cdf", law.ppf(u)), ("sf", law.isf(u)), ("pdf", law.ppf(u)):
        expected = np.average([getattr(part, name)(x) for part in parts], 0, weights)
        np.testing.assert_allclose(getattr(law, name)(x), expected, rtol=1e-7)
    variances = [part.var() + (part.mean() - law.mean()) ** 2 for part in parts]
    assert law.var() == pytest.approx(np.average(variances, weights=weights), rel=1e-10)
    ends = np.array([part.support() for part in parts])
    assert law.support() == (ends.min(), ends.max())
    assert law.report.error <= 1e-10
    if kind == "normal":
        assert law._law.knots.x.size < 5 * parts[0]._law.knots.x.size
        with pytest.warns(npext.AccuracyWarning, match="further out"):
            law.logpdf(60)


def test_many_wide_discrete_parts_stay_on_whole_numbers():
    zipf = npext.from_density(lambda k: k**-3.0, (1, np.inf), discrete=True)
    law = npext.mixture([zipf] * 33, np.ones(33))
    k = np.array([1, 200, 10**5, 10**9])
    np.testing.assert_allclose(law.pmf(k), zipf.pmf(k), rtol=1e-9)
    assert law.sample(3).dtype == np.int64


def test_many_layers_keep_what_a_float_density_cannot_hold():
    faint = Cells.flat([0, 1, 1e200], [1, 1e-200])
    assert Law(fewer_layers([faint] * 33, 1e-10, False)).sf(5e199) == pytest.approx(5e-201, 1e-8, 0)


def test_many_layers_keep_a_steep_cell_of_one_float_and_whole_edges():
    x = np.array([0, 1, np.nextafter(1, 2), 2])
    cliff = Cells.loglinear(x, np.array([1e9, 1e9, 1, 1]))
    assert Law(fewer_layers([cliff] * 33, 1e-10, False)).pdf(1.5) == pytest.approx(1e-9, 1e-8, 0)
    power = Cells.loglog(np.array([1.0, 100]), np.array([1, 1e-4]))
    assert all(set(cells.edges) == {1, 100} for cells in fewer_layers([power] * 33, 1e-10, True))
