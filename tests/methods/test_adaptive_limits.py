"""Densities whose formula, not their shape, is what makes them hard: cuts, floors and far edges."""

import numpy as np
import pytest
from hard_cases import HALF_LINE, LINE, gauss, u_error
from scipy import special, stats

import npext


def over_gamma(rate):
    return lambda x: x * np.log(rate) - np.log(special.gamma(x + 1))


@pytest.mark.parametrize("domain", [HALF_LINE, (0, 1000)])
def test_a_gamma_function_that_overflows_in_a_denominator_is_named(domain):
    with pytest.raises(ValueError, match=r"overflows.*beyond 170\.6.*log=True") as caught:
        npext.from_density(lambda x: 4.5**x / special.gamma(x + 1) ** 0.3, domain)
    assert type(caught.value) is ValueError
    with pytest.warns(npext.AccuracyWarning, match=r"was not met.*beyond 170\.6"):
        law = npext.from_density(over_gamma(120), domain, log=True)
    assert 1 < law.report.error / stats.poisson.sf(170, 120) < 4
    with pytest.warns(npext.AccuracyWarning, match=r"tail probabilities.*beyond 170\.6"):
        npext.from_density(over_gamma(90), domain, log=True)


@pytest.mark.parametrize(
    "density",
    [
        lambda x: np.exp(-np.where(x > 5, np.inf, x)),
        lambda x: np.exp(-x) * (x < 5) + np.exp(-1e4 * x * x),
        lambda x: np.exp(-x) * (np.maximum(x, 0) > 0) * (x < 5),
    ],
)
def test_a_cut_by_design_is_no_overflow(density):
    assert npext.from_density(density, (-1, 9)).support()[1] == pytest.approx(5, rel=1e-15)


@pytest.mark.parametrize(
    "floor",
    [lambda x: 1e-15 * np.sin(1e9 * x), lambda x: 1e-14 * (1 + 0.05 * np.sin(1e9 * x))],
    ids=["only noise", "level with noise"],
)
def test_a_floor_of_noise_far_below_the_tolerance_is_not_followed(floor):
    with pytest.warns(npext.AccuracyWarning, match="tail probabilities"):
        law = npext.from_density(lambda x: abs(gauss(x) + floor(x)), (-20, 20), tol=1e-6)
    assert law.report.evaluations < 250_000
    assert u_error(law.ppf, stats.norm()) <= 1e-6


def test_many_narrow_peaks_are_no_floor_of_noise():
    def comb(x):
        return gauss(x, 0, 0.1) + 1e-13 * (x > 5) * gauss(x % 0.1, 0.0517, 1e-4)

    assert npext.from_density(comb, (-5, 15)).sf(4) == pytest.approx(1e-11, rel=1e-6)


@pytest.mark.parametrize("shape", [7, 12])
@pytest.mark.parametrize("domain", [LINE, (-64, 1000)])
def test_the_deep_tail_at_an_edge_inside_the_domain(shape, domain):
    edge = stats.gamma(shape, -30)
    law = npext.from_density(lambda x: edge.pdf(x) + stats.gumbel_r.pdf(x), domain)
    p = np.array([1e-20, 1e-35, 1e-50])
    np.testing.assert_allclose(edge.cdf(law.ppf(p)) / 2, p, rtol=1e-4)


@pytest.mark.parametrize(
    "other", [stats.expon(-10), stats.uniform(-9.37, 3), stats.gamma(2, -10)], ids="ABC"
)
def test_a_break_far_out_in_a_tail_is_not_roughness(other):
    law = npext.from_density(lambda x: stats.norm.pdf(x) + other.pdf(x))
    assert special.ndtr(law.ppf(1e-30)) / 2 == pytest.approx(1e-30, rel=1e-4, abs=0)


def test_a_jump_that_is_misplaced_by_a_float_is_not_roughness():
    parts = stats.logistic(0, 0.483), stats.uniform(-30.6, 4.32)
    law = npext.from_density(lambda x: 0.124 * parts[0].pdf(x) + 0.0679 * parts[1].pdf(x))
    assert law.cdf(-30.7) == pytest.approx(parts[0].cdf(-30.7) * 0.124 / 0.1919, rel=1e-4, abs=0)


def test_a_faint_cusp_at_an_end_puts_the_farthest_tail_in_doubt():
    law = npext.from_density(lambda x: 1 + 0.5 * x**0.1, (0, 1))
    assert law.cdf(1e-15) == pytest.approx((1.1e-15 + 0.5 * 1e-15**1.1) / 1.6, rel=1e-6, abs=0)
    with pytest.warns(npext.AccuracyWarning, match="resolved only"):
        law.ppf(1e-60)


@pytest.mark.parametrize("method", ["lut", "dual"])
def test_the_size_of_a_table_given_as_points(method):
    with pytest.warns(npext.AccuracyWarning, match=r"(LUT|Dual)\(points=101\)"):
        npext.from_density(lambda x: x, (0, 200), method=method, points=101)
    with pytest.raises(ValueError, match=r"(LUT|Dual)\(points=101\)"):
        npext.from_density(lambda x: x, (0, 1), method=method, points=101)
    assert (
        npext.from_density(lambda x: x, (0, 200), method=method, points=[101]).report.points > 101
    )
