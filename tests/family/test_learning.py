"""family.from_density against closed forms and quadrature, at members that it did not fit."""

import math

import numpy as np
import pytest
from family_cases import CASES, LINE, POSITIVE, Case, bell, learned, of_scipy
from scipy import special, stats

import npext
from npext.family import from_density
from npext.family._learning import _growth

QUICK = ["gamma", "schechter", "normal", "moving-jump", "moving-gap", "hidden-ends"]
SLOW = ["beta", "skewnorm", "vonmises", "student", "genextreme", "triangular", "pareto"]


def assert_accurate(case, family, tol=1e-8):
    assert case.u_error(family, 30) <= min(tol, 1.5 * family.report.error)
    assert family.report.error <= tol
    assert family.report.table_bytes <= (5e6 if len(family.params) == 1 else 64e6)


@pytest.mark.parametrize("name", QUICK + [pytest.param(n, marks=pytest.mark.slow) for n in SLOW])
def test_u_error(name):
    assert_accurate(CASES[name], learned(name))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("geninvgauss", {"p": (-1, 2), "b": (0.5, 5)}),
        ("two-modes", {"d": (2, 10), "w": (0.2, 0.5)}),
        ("wrapped-mode", CASES["wrapped-mode"].params),
    ],
)
def test_u_error_with_two_hard_parameters(name, params):
    assert_accurate(CASES[name], CASES[name].learn(params=params))


@pytest.mark.slow
def test_a_jump_in_curvature_gets_a_knot():
    family = CASES["crystal-ball"].learn(params={"beta": (0.7, 1), "m": (3, 5)})
    assert_accurate(CASES["crystal-ball"], family)
    assert family.report.cells <= 16  # 73 without the knot


@pytest.mark.parametrize("tol", [1e-3, 1e-11])
def test_tolerance_is_met(tol):
    case = CASES["gamma"]
    assert_accurate(case, case.learn(params={"k": (1, 4)}, tol=tol), tol)


def test_ends_of_the_range_are_members():
    u = np.linspace(0.01, 0.99, 99)[:, None]
    k = np.array([0.1, 100])
    assert np.abs(special.gammainc(k, learned("gamma").ppf(u, k=k)) - u).max() < 1e-8


def test_function_for_scalars():
    def density(x, rate):
        return math.exp(-rate * x) if x > 0 else 0.0

    family = from_density(density, POSITIVE, params={"rate": (1, 1.4)}, tol=1e-6)
    assert family.ppf(0.5, rate=1.3) == pytest.approx(math.log(2) / 1.3, rel=1e-5)


def test_function_that_mixes_up_arrays_of_parameters():
    family = from_density(lambda x, r: np.exp(-np.mean(r) * x), POSITIVE, params={"r": (1, 2)})
    assert family.ppf(0.5, r=1.1) == pytest.approx(math.log(2) / 1.1, rel=1e-7)


def test_scipy_parameters_go_by_name():
    family = from_density(stats.expon, params={"scale": (1, 2), "loc": (-1, 1)})
    x = family.ppf([0, 0.3], loc=0.25, scale=1.5)
    assert x == pytest.approx(stats.expon.ppf([0, 0.3], 0.25, 1.5), abs=1e-7)
    assert x[0] >= 0.25


def test_scipy_von_mises_is_one_turn():
    family = from_density(stats.vonmises, params={"kappa": (1, 1.4)})
    assert family.ppf([0, 1], kappa=1.2).tolist() == [-np.pi, np.pi]
    assert stats.vonmises.cdf(family.ppf(0.3, kappa=1.2), 1.2) == pytest.approx(0.3, abs=1e-8)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_class_of_scipy_random_variables():
    family = from_density(stats.Normal, params={"mu": (0, 1), "sigma": (1, 2)})
    assert family.cdf(1, mu=0.5, sigma=1.5) == pytest.approx(special.ndtr(1 / 3), abs=1e-8)


def test_mass_between_two_floats_is_named():
    with pytest.warns(npext.AccuracyWarning, match=r"b in \[0.2, .*neighbouring floats"):
        family = from_density(lambda x, b: (1 - x) ** (b - 1), (0, 1), params={"b": (0.2, 3)})
    assert family.report.error > 1e-4
    assert family.ppf(0.5, b=2.0) == pytest.approx(1 - 0.5**0.5, abs=1e-8)


@pytest.mark.slow
def test_jump_in_a_parameter_is_named():
    with pytest.warns(npext.AccuracyWarning, match=r"k in \[2, 2\].*abruptly"):
        family = from_density(lambda x, k: x ** (1.0 + (k > 2)), (0, 1), params={"k": (1, 3.3)})
    assert family.ppf(0.5, k=[1.9999, 2.0001]) == pytest.approx([0.5 ** (1 / 2), 0.5 ** (1 / 3)])


def test_light_spike_is_found():
    def density(x, k):
        return np.exp(-k * x) + 10 * bell((x - 0.7312) / 1e-5)

    def cdf(x, k):
        return -np.expm1(-k * x) / k + 1e-4 * (2 * np.pi) ** 0.5 * special.ndtr((x - 0.7312) / 1e-5)

    family = from_density(density, (0, 1), params={"k": (1, 1.4)}, tol=1e-6)
    u = np.linspace(0.01, 0.99, 99)
    assert np.abs(cdf(family.ppf(u, k=1.23), 1.23) / cdf(1, 1.23) - u).max() < 1e-6


@pytest.mark.slow
def test_spike_that_the_fit_misses_is_named():
    def density(x, k):
        return np.exp(-k * x) + 10 * bell((x - 0.5 - 0.3 * np.sin(9 * k)) / 2e-5)

    with pytest.warns(npext.AccuracyWarning, match="narrow spike"):
        family = from_density(density, (0, 1), params={"k": (1, 1.4)}, tol=1e-4)
    assert family.report.error > 1e-4


def test_parameters_go_by_name_where_the_function_has_them():
    beta = from_density(
        lambda x, a, b: x ** (a - 1) * (b - x),
        lambda a, b: (0, b),
        params={"b": (1, 5), "a": (1, 2)},
    )
    assert beta.ppf(0.5, a=2, b=4) == pytest.approx(2)
    half = from_density(stats.halfnorm.pdf, POSITIVE, params={"scale": (1, 5)})
    assert half.ppf(0.5, scale=2) == pytest.approx(2 * special.ndtri(0.75))


def test_constant_that_is_zero_over_zero_at_one_member():
    def density(x, a):
        return (1 + a) * x**a / (100 ** (1 + a) - 1)

    power = from_density(density, (1, 100), params={"a": (-2, 0)})
    assert power.ppf(0.5, [-2, -1, 0]) == pytest.approx([1 / 0.505, 10, 50.5], rel=1e-7)


def test_domain_that_closes_at_an_end_of_the_range():
    ratio = from_density(lambda q, m: q, lambda m: (5 / m, 1), params={"m": (5, 100)})
    m = np.array([5, 5.001, 10])
    assert ratio.ppf(0.5, m) == pytest.approx(np.sqrt((1 + 25 / m**2) / 2), rel=1e-8)
    assert ratio.at(5).mean() == pytest.approx(1)


@pytest.mark.slow
def test_formula_that_cancels_along_a_diagonal():
    case = Case(
        lambda x, a, b: (np.exp(-a * x) - np.exp(-b * x)) / (b - a),
        POSITIVE,
        {"a": (1.4, 1.5), "b": (1.4, 1.5)},
        lambda x, a, b: 1 - (b * np.exp(-a * x) - a * np.exp(-b * x)) / (b - a),
    )
    family = case.learn()
    assert_accurate(case, family)
    assert family.cdf(1, 1.45, 1.45) == pytest.approx(special.gammainc(2, 1.45), abs=1e-8)


def test_peak_that_narrows_against_an_end():
    family = from_density(lambda x, k: (1 + k * (1 - x)) ** -2, (-1, 1), params={"k": (1e4, 2e4)})
    u, k = np.array([1e-3, 0.5, 1 - 1e-6]), 2e4
    found = (1 / (1 + k * (1 - family.ppf(u, k))) * (1 + 2 * k) - 1) / (2 * k)
    assert np.abs(found - u).max() < 1e-8
    assert family.report.resolved_tail < 1e-15


@pytest.mark.parametrize("kind", ["linear", "step"])
def test_corners_of_a_table_are_not_noise(kind):
    nodes, flux = np.linspace(0, 1, 120), np.random.default_rng(1).uniform(0.2, 1, 120)

    def density(x, depth):
        steps = flux[np.searchsorted(nodes, x, "right") - 1]
        return (steps if kind == "step" else np.interp(x, nodes, flux)) * np.exp(-depth * x)

    family = from_density(density, (0, 1), params={"depth": (0, 2)})
    u, table = np.linspace(0, 1, 999), npext.from_table(nodes, flux, interpolation=kind)
    assert np.abs(table.cdf(family.ppf(u, depth=0)) - u).max() < 1e-8
    # A patch for each interval, and no search for corners that the scouts have already located.
    assert family.report.cells == 1 and family.report.table_size < 200


@pytest.mark.slow
def test_corner_that_runs_into_an_end():
    case = of_scipy(stats.trapezoid, c=(0.16, 0.25), d=(0.64, 1))
    family = case.learn()
    assert_accurate(case, family)
    # Hundreds, if false corners are kept or the last cell is left without knots.
    assert family.report.cells <= 70


@pytest.mark.slow
def test_hard_tails_are_usable_as_far_as_users_go():
    family = from_density(
        lambda x, m, s: -(((x - m) / s) ** 2) / 2,
        (0, 1),
        params={"m": (0.125, 0.5), "s": (0.05, 0.1)},
        log=True,
    )
    m, s = np.linspace(0.25, 0.5, 9), 0.064
    high = stats.truncnorm.ppf(1e-6, -m / s, np.inf, m, s)
    expected = stats.truncnorm.median(-m / s, (high - m) / s, m, s)
    assert family.ppf(0.5, m, s, high=high) == pytest.approx(expected, rel=1e-4)


def test_member_warns_where_its_family_does():
    def density(x, w):
        return (1 - w) * bell(x) + w * bell(x / 5) / 5

    member = from_density(density, params={"w": (0, 1e-6)}).at(w=0)
    assert special.ndtr(-member.isf(1e-6)) == pytest.approx(1e-6, rel=1e-4)
    with pytest.warns(npext.AccuracyWarning):
        member.isf(1e-14)


def test_table_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setitem(_growth._MOST_BYTES, 1, 30_000)
    with pytest.raises(ValueError, match="narrow the ranges or loosen tol"):
        CASES["gamma"].learn()


@pytest.mark.parametrize(
    ("density", "domain", "params", "error", "message"),
    [
        (bell, LINE, [("k", (1, 2))], TypeError, "must map names"),
        (bell, LINE, {}, ValueError, "one or two"),
        (bell, LINE, dict.fromkeys("abc", (1, 2)), ValueError, "one or two"),
        (bell, LINE, {"size": (1, 2)}, ValueError, "cannot be called 'size'"),
        (bell, LINE, {"a b": (1, 2)}, ValueError, "can be a keyword"),
        (bell, LINE, {"k": (2, 1)}, ValueError, "low < high"),
        (bell, LINE, {"k": (1, np.inf)}, ValueError, "must be finite"),
        (bell, LINE, {"k": (1, 1 + 1e-12)}, ValueError, "too narrow"),
        (3, LINE, {"k": (1, 2)}, TypeError, "must be a function"),
        (lambda x, k: x**-k, (1, np.inf), {"k": (0.5, 2)}, ValueError, "at k=0.5, .*area"),
        (lambda x, k: k - x, (0, 2), {"k": (1, 3)}, ValueError, "at k=1, .*negative"),
        (lambda x, k: x, lambda k: (2, k), {"k": (1, 3)}, ValueError, "at k=1, the domain"),
        (stats.gamma(2), LINE, {"a": (1, 2)}, TypeError, "unfrozen"),
        (stats.binom, LINE, {"n": (1, 9), "p": (0, 1)}, ValueError, "n must be whole"),
        (stats.beta, LINE, {"a": (1, 2)}, ValueError, "each shape of beta"),
        (stats.gamma, LINE, {"a": (0, 2)}, ValueError, "not defined at a=0"),
    ],
)
def test_refusals(density, domain, params, error, message):
    with pytest.raises(error, match=message):
        from_density(density, domain, params=params)
