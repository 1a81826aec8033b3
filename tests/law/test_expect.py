import math

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import npext

UNIFORM = npext.from_histogram([1], [0, 1]).to_scipy()


@pytest.fixture(scope="module")
def normal():
    return npext.from_density(lambda x: -x * x / 2, log=True).to_scipy()


@pytest.mark.parametrize(("centre", "width"), [(0, 2.0**-70), (2.0**20, 2.0**-4), (-1e100, 1e98)])
def test_narrow_and_distant(centre, width):
    frozen = npext.from_table([centre - width, centre, centre + width], [0, 1, 0]).to_scipy()
    assert frozen.expect(lambda x: 1) == approx(1, rel=1e-11)
    assert frozen.expect(lambda x: ((x - centre) / width) ** 2) == approx(1 / 6, rel=1e-8)
    assert frozen.entropy() == approx(0.5 + math.log(width), rel=1e-8)


def test_islands_far_apart():
    edges = np.array([0, 1, 1e3, 1e3 + 1e-3, 1e6, 1e6 + 1])
    frozen = npext.from_histogram([0.999, 0, 1e-3 - 1e-9, 0, 1e-9], edges).to_scipy()
    a, b = edges[::2], edges[1::2]
    expected = np.dot([0.999, 1e-3 - 1e-9, 1e-9], (a * a + a * b + b * b) / 3)
    assert frozen.expect(np.square) == approx(expected, rel=1e-10)
    assert frozen.expect(lb=2, ub=2e3, conditional=True) == approx(1000.0005, rel=1e-12)
    assert frozen.expect(lb=2, ub=3) == 0
    assert np.isnan(frozen.expect(lb=2, ub=3, conditional=True))


def test_a_comb_is_never_read_in_its_gaps():
    frozen = npext.from_histogram(np.arange(1, 4000) % 2, np.arange(4000)).to_scipy()
    assert frozen.expect(lambda x: np.where(x % 2 <= 1, x % 2, np.nan)) == approx(0.5, rel=1e-10)


@pytest.mark.parametrize("step", [1e-30, 1e-5, 0.1234567, 0.5, 0.5000001, 0.999])
def test_steps(step):
    assert UNIFORM.expect(lambda x: x < step) == approx(step, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (math.sin, 1 - math.cos(1)),
        (math.log, -1),
        (lambda x: max(x - 0.3, 0), 0.245),
        (lambda x: x**-0.5, 2),
        (lambda x: np.log(1 - x), -1),
        (lambda x: np.log(abs(x - 0.25)), special.xlogy([0.25, 0.75], [0.25, 0.75]).sum() - 1),
        (lambda x: np.exp(300j * x), (np.exp(300j) - 1) / 300j),
        (lambda x: 0, 0),
    ],
)
def test_kinds_of_function(function, expected):
    assert UNIFORM.expect(function) == approx(expected, rel=1e-8)


def test_tails(normal):
    assert normal.expect(math.exp) == approx(math.exp(0.5), rel=1e-8)
    assert normal.expect(lambda x: x**8) == approx(105, rel=1e-7)
    assert normal.expect(lambda x: x > 7) == approx(stats.norm.sf(7), rel=1e-5, abs=0)
    assert normal.expect(lb=6, conditional=True) == approx(stats.norm.pdf(6) / stats.norm.sf(6))
    assert normal.entropy() == approx(stats.norm.entropy(), rel=1e-8)


def test_heavy_tails():
    cauchy = npext.from_density(lambda x: 1 / (1 + x * x)).to_scipy()
    assert cauchy.expect(lambda x: abs(x) ** 0.5) == approx(2**0.5, rel=1e-6)
    assert np.isnan(cauchy.mean())
    pareto = npext.from_density(lambda x: x**-9.0, (1, np.inf)).to_scipy()
    with pytest.warns(npext.AccuracyWarning, match="diverges"):
        assert np.isnan(pareto.expect(lambda x: x**8))


def test_poles():
    arcsine = npext.from_density(lambda x: (x * (1 - x)) ** -0.5, (0, 1)).to_scipy()
    assert arcsine.expect(np.log) == approx(-math.log(4), rel=1e-7)
    assert arcsine.entropy() == approx(math.log(math.pi / 4), rel=1e-5)


def test_limits():
    assert UNIFORM.expect(lb=0.5, ub=9) == approx(0.375)
    assert UNIFORM.expect(lb=9, ub=0.5) == approx(-0.375)
    assert UNIFORM.expect(lb=0.5, conditional=True, epsabs=1e-3) == approx(0.75)
    assert np.isnan(UNIFORM.expect(lb=np.nan))


def test_a_rough_function_warns():
    with pytest.warns(npext.AccuracyWarning, match="too rough"):
        assert UNIFORM.expect(lambda x: np.sin(1e9 * x) ** 2) == approx(0.5, abs=0.01)


def test_bad_arguments():
    with pytest.raises(TypeError, match="'lower'"):
        UNIFORM.expect(lower=0.5)
    with pytest.raises(TypeError, match="func must be"):
        UNIFORM.expect(2)
    with pytest.raises(ValueError, match="one number"):
        UNIFORM.expect(lambda x: [x, x])
    with pytest.raises(ZeroDivisionError):
        UNIFORM.expect(lambda x: 1 / 0)


def test_discrete_limits_include_both_ends():
    frozen = npext.from_pmf([0.25, 0.5, 0.75, 1e9], [1, 2, 3, 2]).to_scipy()
    assert frozen.expect(lb=0.5, ub=0.75) == approx((2 * 0.5 + 3 * 0.75) / 8)
    assert frozen.expect(lb=0.5, ub=0.75, conditional=True) == approx((2 * 0.5 + 3 * 0.75) / 5)
    assert frozen.expect(lambda x: x > 1) == 0.25
    assert frozen.expect(lb=1, ub=2) == 0


def test_integers_can_index():
    frozen = npext.from_pmf([0, 1, 3], [1, 1, 2]).to_scipy()
    assert frozen.expect(lambda k: np.array([4, 8, 0, 1])[k]) == 3.5
    assert frozen.expect(math.factorial) == 3.5
