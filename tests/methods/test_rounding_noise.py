"""Formulas that cancel, or are 0/0, near a point. Each exact form loses no digits."""

import hard_cases
import numpy as np
import pytest
from numpy import cos, exp, log, sin, sqrt
from scipy import integrate, special, stats

import npext
from npext.methods._adaptive import _noise_profile


def grating(t):
    return (1 - cos(5 * t)) / (1 - cos(t))


def exact_grating(t):
    return (1 + 2 * cos(t) + 2 * cos(2 * t)) ** 2


def fejer(x):
    return np.sinc(x / (2 * np.pi)) ** 2


CASES = {
    "grating": (grating, exact_grating, -3, 3),
    "grating away from 0": (
        lambda t: grating(t - 1.234),
        lambda t: exact_grating(t - 1.234),
        -2,
        3,
    ),
    "negative pole": (
        lambda r: (log(1 + r) - r / (1 + r)) / r**2,
        lambda r: special.hyp2f1(2, 2, 3, -r),
        0,
        10,
    ),
    "false pole": (lambda x: (exp(-x) - 1 + x) / x**2, lambda x: special.hyp1f1(1, 3, -x), 0, 5),
    "in nanometres": (
        lambda x: (exp(-x / 1e-9) - 1 + x / 1e-9) / x**2,
        lambda x: special.hyp1f1(1, 3, -x / 1e-9),
        0,
        5e-9,
    ),
    "squared": (
        lambda x: (sin(x) - x * cos(x)) ** 2 / x**6,
        lambda x: special.hyp0f1(2.5, -x * x / 4) ** 2,
        0,
        20,
    ),
    "true pole beneath": (lambda x: (1 - cos(x)) / x**2.5, lambda x: fejer(x) / sqrt(x), 0, 4),
    "true zero beneath": (
        lambda x: ((3 / x**2 - 1) * sin(x) / x - 3 * cos(x) / x**2) ** 2,
        lambda x: special.spherical_jn(2, x) ** 2,
        0,
        10,
    ),
    "at the end 1": (
        lambda x: (x * log(x) - x + 1) / (x - 1) ** 2,
        lambda x: special.hyp2f1(1, 1, 3, 1 - x),
        1,
        3,
    ),
}


def u_error(law, exact, low, high):
    def area(stop):
        return integrate.quad(exact, low, stop, epsabs=0, epsrel=1e-12, limit=200)[0]

    return max(abs(area(law.ppf(q)) / area(high) - q) for q in (0.01, 0.3, 0.9))


@pytest.mark.parametrize("name", CASES)
def test_learns_through_the_noise_without_a_warning(name):
    typed, exact, low, high = CASES[name]
    assert u_error(npext.from_density(typed, (low, high)), exact, low, high) <= 1e-10


def test_a_log_density_too():
    law = npext.from_density(lambda x: log((1 - cos(x)) / x**2), (-5, 5), log=True)
    assert u_error(law, fejer, -5, 5) <= 1e-10


@pytest.mark.slow
def test_several_points():
    assert u_error(npext.from_density(grating, (1, 14)), exact_grating, 1, 14) <= 1e-10


def test_a_real_peak_amid_the_noise_stays():
    def density(x):
        return (1 - cos(x)) / x**2 + exp(-(((x - 1e-4) / 1e-6) ** 2)) / (1e-6 * sqrt(np.pi))

    law = npext.from_density(density, (0, 1))
    area = 1 + integrate.quad(fejer, 0, 1)[0] / 2
    assert law.cdf(2e-4) == pytest.approx((1 + 1e-4) / area, abs=1e-9)


@pytest.mark.slow
def test_warns_if_the_noise_limits_the_accuracy():
    typed, exact, _, _ = CASES["false pole"]
    with pytest.warns(npext.AccuracyWarning, match="was not met"):
        law = npext.from_density(typed, (0, 2e-5))
    assert u_error(law, exact, 0, 2e-5) <= law.report.error < 1e-4


@pytest.mark.parametrize(
    ("density", "match"),
    [
        (lambda x: (1 - cos(x)) / x**3, "infinite area"),
        (lambda x: 1 / (exp(x) - 1), "infinite area"),
        (lambda x: (1 - cos(x)) / x**2 + 1e-6 / x, "infinite area"),
        (lambda x: (cos(x) - 1) / x**2 + 0.49, "negative"),
    ],
)
def test_noise_does_not_excuse_what_is_no_density(density, match):
    with pytest.raises(ValueError, match=match):
        npext.from_density(density, (0, 1))


def table_of(curve, count):
    x = np.linspace(0, 10, count)
    return hard_cases.polygon(x, curve(x))


PARTS = [
    (0.0162, stats.t(16.8, -20.4, 6.37)),
    (0.0651, stats.laplace(-8.55, 2.15)),
    (0.0104, stats.gennorm(4.27, 56.9, 9.14)),
]
LOOKALIKES = {
    "table of a near pole": (table_of(lambda x: 1 / (x + 0.001), 500), 1e-4),
    "table of a zero": (table_of(lambda x: x * x * exp(-x), 100), 1e-10),
    "mixture": (
        hard_cases.Case(
            lambda x: sum(weight * part.pdf(x) for weight, part in PARTS),
            hard_cases.LINE,
            hard_cases.mixed(*PARTS),
        ),
        1e-10,
    ),
}


@pytest.mark.parametrize("name", LOOKALIKES)
def test_kinks_and_bends_are_not_rounding_noise(name):
    case, tol = LOOKALIKES[name]
    law = npext.from_density(case.density, case.domain, tol=tol)
    assert hard_cases.u_error(law.ppf, case.exact) <= tol


def test_the_last_measurement_does_not_trust_a_repair(monkeypatch):
    monkeypatch.setattr(_noise_profile, "_shows_at_fine_steps", lambda *_: True)
    case, tol = LOOKALIKES["table of a near pole"]
    with pytest.warns(npext.AccuracyWarning, match="was not met"):
        law = npext.from_density(case.density, case.domain, tol=tol)
    assert tol < law.report.error


def test_a_domain_that_was_left_out_is_named():
    with pytest.raises(ValueError, match="narrow the domain"):
        npext.from_density(lambda x: 5 + x * sin(x))
