"""The forms in which `from_density` takes a density, and the arguments that it refuses."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hard_cases import HALF_LINE, LINE, gauss, u_error
from scipy import stats

import npext


def in_place(x):
    x *= -x / 2
    return np.exp(x, out=x)


AS_WRITTEN = {
    "math": (lambda x: math.exp(-x * x / 2), LINE, stats.norm()),
    "if": (lambda x: math.exp(-x) if x > 0 else 0, LINE, stats.expon()),
    "max": (lambda x: max(0, 1 - abs(x)), (-5, 5), stats.triang(0.5, -1, 2)),
    "OverflowError far out": (lambda x: 1 / math.cosh(x), LINE, stats.hypsecant()),
    "power overflows": (lambda x: x**2 * math.exp(-x), HALF_LINE, stats.gamma(3)),
    "undefined at the end": (lambda x: 1 / math.sqrt(x), (0, 1), stats.powerlaw(0.5)),
    "undefined at 0 only": (lambda x: gauss(x) * x / x, LINE, stats.norm()),
    "constant": (lambda x: 3, (2, 5), stats.uniform(2, 3)),
    "booleans": (lambda x: (x > 1) & (x < 2), (0, 10), stats.uniform(1, 1)),
    "list": (lambda x: [2 * value for value in x], (0, 1), stats.powerlaw(2)),
    "changes its argument": (in_place, LINE, stats.norm()),
    "vectorize": (np.vectorize(lambda x: 0 if x < 0 else x), (-1, 1), stats.powerlaw(2)),
    "pdf method": (stats.beta(0.5, 3).pdf, LINE, stats.beta(0.5, 3)),
    "frozen": (stats.gamma(0.7, 1e6, 1e-2), LINE, stats.gamma(0.7, 1e6, 1e-2)),
    "frozen, on a part": (stats.norm(), (1, 2), stats.truncnorm(1, 2)),
    "ends of None": (gauss, (0, None), stats.halfnorm()),
}


@pytest.mark.parametrize("name", AS_WRITTEN)
def test_takes_functions_as_people_write_them(name):
    density, domain, exact = AS_WRITTEN[name]
    with np.errstate(all="raise"):
        law = npext.from_density(density, domain)
        law.cdf(law.isf([1e-310, 0.5]) + law.var() + law.pdf(law.ppf(1e-320)))
    assert u_error(law.ppf, exact) <= 1e-10


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_takes_a_scipy_random_variable():
    law = npext.from_density(3 * stats.Normal() + 1e7)
    assert u_error(law.ppf, stats.norm(1e7, 3)) <= 1e-10


@pytest.mark.parametrize("problem", [KeyError("mine"), ValueError("mine"), TypeError("mine")])
@pytest.mark.parametrize("fails", [lambda x: True, lambda x: np.any(x > 0.9)])
def test_the_users_exception_arrives_intact(problem, fails):
    def density(x):
        if fails(x):
            raise problem
        return 1 + x

    with pytest.raises(type(problem)) as caught:
        npext.from_density(density, (0, 1))
    assert caught.value is problem


def test_threads_learn_side_by_side_and_leave_the_warning_filters_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        laws = pool.map(lambda centre: npext.from_density(lambda x: gauss(x, centre)), range(8))
    assert [law.median() for law in laws] == pytest.approx(range(8), abs=1e-9)
    assert warnings.filters == before


@pytest.mark.parametrize(
    ("arguments", "error", "match"),
    [
        ({"density": [1, 2, 3]}, TypeError, "from_table"),
        ({"density": lambda x: None}, TypeError, "return statement"),
        ({"density": lambda x: np.ones(3)}, ValueError, "one each"),
        ({"density": stats.gamma}, TypeError, "its parameters"),
        ({"density": stats.norm([0, 1])}, ValueError, "one valid value"),
        ({"density": stats.expon(), "domain": (-2, -1)}, ValueError, "misses the support"),
        ({"domain": (1, 1)}, ValueError, "low < high"),
        ({"domain": (0, np.nan)}, ValueError, "one real number"),
        ({"domain": 5}, ValueError, "pair"),
        ({"domain": (1, 1 + 1e-15)}, ValueError, "too few floats"),
        ({"domain": (0, 1), "points": [2]}, ValueError, "must lie in the domain"),
        ({"tol": 0}, ValueError, "tol must be between"),
        ({"tol": "small"}, TypeError, "real numbers"),
        ({"discrete": 1}, TypeError, "True or False"),
        ({"domain": [(0, 1), (0, 1)], "discrete": True}, ValueError, "one dimension"),
        ({"log": "yes"}, TypeError, "True or False"),
        ({"method": "spline"}, ValueError, "choose one of 'adaptive'"),
        ({"method": "empirical"}, ValueError, "use it with from_data"),
    ],
)
def test_bad_arguments_name_the_remedy(arguments, error, match):
    with pytest.raises(error, match=match):
        npext.from_density(**{"density": gauss} | arguments)
