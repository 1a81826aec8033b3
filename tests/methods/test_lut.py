import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npext
from npext.methods import LUT, Dual

U = np.linspace(0, 1, 100_001)[1:-1]


def bilinear(u):  # for scalars, like the listing
    return 0.5 * (1 - u / 0.2) if u <= 0.2 else 2.375 * (u - 0.2) / 0.8


def bilinear_cdf(u):
    return np.where(u <= 0.2, u / 2 - 1.25 * u**2, 0.05 + 0.95 * ((u - 0.2) / 0.8) ** 2)


# The density, its domain, its distribution function, and a bound on the u-error at 101 points.
LISTING = {
    "uniform": (lambda u: 1, (3, 4), lambda u: u - 3, 1e-12),
    "linear": (lambda u: 2 * u, (0, 1), np.square, 3e-5),
    "normal": (stats.norm.pdf, (-5, 5), stats.truncnorm(-5, 5).cdf, 4e-4),
    "parabolic": (lambda u: 1.5 * (u - 1) ** 2, (0, 2), lambda u: ((u - 1) ** 3 + 1) / 2, 2e-4),
    "bilinear": (bilinear, (0, 1), bilinear_cdf, 4e-5),
    "multimodal": (
        lambda u: (5 + u * np.sin(u)) / (8 * np.pi),
        (0, 2 * np.pi),
        lambda u: (5 * u + np.sin(u) - u * np.cos(u)) / (8 * np.pi),
        2e-4,
    ),
    "pole": (lambda u: 0.5 / u**0.5, (0, 1), np.sqrt, 0.026),
}


def u_error(dist, cdf):
    return np.abs(cdf(dist.ppf(U)) - U).max()


@pytest.mark.parametrize("name", LISTING)
def test_the_listing_is_interpolated_linearly_in_its_true_cumulative_table(name):
    density, domain, cdf, bound = LISTING[name]
    dist = npext.from_density(density, domain, method=LUT(points=101))
    x = np.linspace(*domain, 101)
    assert_allclose(dist.ppf(U), np.interp(U, cdf(x), x), atol=1e-6)
    error = u_error(dist, cdf)
    assert error <= bound
    assert dist.report.error == pytest.approx(error, rel=0.02, abs=1e-9)
    assert (dist.report.method, dist.report.history) == ("lut", (dist.report.error,))


@pytest.mark.parametrize("method", ["lut", "dual"])
@pytest.mark.parametrize(
    ("truth", "bound"),
    [
        (stats.norm(-1e6, 1e-2), 3e-6),
        (stats.norm(0, 1e-200), 3e-6),
        (stats.expon(), 3e-5),
        (stats.gamma(1e6), 3e-6),
        (stats.cauchy(), 2e-3),
        (stats.beta(0.5, 0.5), 4e-3),
    ],
)
def test_any_place_scale_and_domain(method, truth, bound):
    dist = npext.from_density(truth, method=method)
    error = u_error(dist, truth.cdf)
    assert error < bound
    assert dist.report.error == pytest.approx(error, rel=0.05)
    low, high = dist.report.range
    assert dist.report.cut_mass == pytest.approx(truth.cdf(low) + truth.sf(high), rel=0.01)


@pytest.mark.parametrize("method", [LUT(points=101), Dual(points=101)])
@pytest.mark.parametrize("end", [1, 50, -1e-3])
def test_a_pole_may_stand_in_for_infinity_as_the_listing_does(method, end):
    def density(u):
        return (u / end) ** -0.5 / 2 if abs(u) > 1e-16 else 1e16

    dist = npext.from_density(density, sorted((0, end)), method=method)
    share = np.linspace(0, 1, 101)
    assert_allclose(np.abs(dist.cdf(share * end) - dist.cdf(0)), np.sqrt(share), atol=2e-4)


def counted(density):
    def wrapped(x):
        values = density(x)
        wrapped.evaluations += np.size(x)
        return values

    wrapped.evaluations = 0
    return wrapped


@pytest.mark.parametrize("method", [LUT, Dual])
@pytest.mark.parametrize("name", LISTING)
def test_the_cost_is_in_proportion_to_the_points(method, name):
    for points, most in (101, 30), (1001, 16):
        density = counted(LISTING[name][0])
        npext.from_density(density, LISTING[name][1], method=method(points))
        assert points < density.evaluations < most * points


def listed_pole(u):
    return u**-0.5 / 2 if u > 1e-16 else 1e16


@pytest.mark.parametrize("name", LISTING)
def test_the_rectangle_rule_is_the_listings_sum(name):
    density, (low, high), cdf, _ = LISTING[name]
    density = listed_pole if name == "pole" else density
    delta, sums = (high - low) / 100, [0.0]
    for i in range(1, 101):
        sums.append(sums[-1] + delta * density(low + i * delta))
    dist = npext.from_density(density, (low, high), method=LUT(101, "rectangle"))
    assert_allclose(dist.cdf(np.linspace(low, high, 101)) * np.exp(dist.report.log_area), sums)
    assert dist.report.error == pytest.approx(u_error(dist, cdf), rel=0.02, abs=1e-9)


@pytest.mark.parametrize("pole", [0, 0.3137, 0.5, 1])
@pytest.mark.parametrize("power", [0.3, 0.9])
@pytest.mark.filterwarnings("ignore:the table has a u-error")
def test_a_pole_anywhere_gets_its_true_mass(pole, power):
    dist = npext.from_density(lambda x: np.abs(x - pole) ** -power, (0, 1), method=LUT(101))
    x = np.linspace(0, 1, 101)
    area = np.sign(x - pole) * np.abs(x - pole) ** (1 - power)
    assert_allclose(dist.cdf(x), (area - area[0]) / np.ptp(area), atol=1e-6)


def test_the_error_of_a_wave_in_time_with_the_grid():
    dist = npext.from_density(lambda x: np.sin(np.pi * x) ** 2, (0, 100), method=LUT(101))
    assert dist.report.error == pytest.approx(1 / (200 * np.pi), rel=0.02)


def test_a_true_spike_at_zero_is_no_stand_in():
    with pytest.warns(npext.AccuracyWarning, match="miss a peak"):
        npext.from_density(lambda u: 1 + 1e16 * (u < 1e-16), (0, 1), method=LUT(101))


def test_a_log_density_beyond_the_range_of_floats():
    dist = npext.from_density(lambda x: 5000 - x, (0, 9), log=True, method="lut")
    assert u_error(dist, stats.truncexpon(9).cdf) < 1e-5


def test_jumps_and_gaps_off_the_grid_get_their_true_mass():
    dist = npext.from_density(lambda x: 1.0 * (np.abs(x) > 0.333), (-1, 0.9), method=LUT(20))
    assert dist.cdf(-0.29) == dist.cdf(0.29) == pytest.approx(0.667 / 1.234, abs=1e-8)


@pytest.mark.parametrize("method", [LUT(points=101), Dual(points=101)])
@pytest.mark.parametrize("share", [0.02, 10])
def test_a_missed_peak_warns(method, share):
    def density(x):
        return 1 + share * stats.norm.pdf(x, 0.3217, 1e-6)

    with pytest.warns(npext.AccuracyWarning, match="raise points"):
        dist = npext.from_density(density, (0, 1), points=[0.3217], method=method)
    assert dist.report.error > share / (1 + share) / 2


def test_a_small_table_only_reports_its_error():
    dist = npext.from_density(lambda x: 2 * x, (0, 1), method=LUT(points=2))
    assert dist.report.error == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("density", "match"),
    [
        (np.sin, "negative"),
        (lambda x: np.sqrt(1 - x), "not a number"),
        (lambda x: np.exp(x**4), "overflow"),
        (lambda x: 1 / x, "infinite area"),
        (lambda x: (x - 2.2) ** -2, "infinite area"),
    ],
)
def test_a_function_that_is_no_density_is_refused(density, match):
    with pytest.raises(ValueError, match=match):
        npext.from_density(density, (0, 6), method=LUT(101))


def test_an_unknown_quadrature_is_refused():
    with pytest.raises(ValueError, match="'midpoint' or 'rectangle'"):
        LUT(quadrature="simpson")


@pytest.mark.parametrize("points", [1, 10**12, 101.0, True, None])
def test_bad_points_are_refused(points):
    with pytest.raises((ValueError, TypeError), match="points"):
        LUT(points=points)
