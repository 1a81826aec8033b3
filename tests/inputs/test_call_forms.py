"""One reader finds how to call a function of several coordinates, or one with parameters."""

import functools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npext
from npext._inputs._caller import Caller
from npext._inputs._family_function import FamilyFunction, bind_parameters

ROWS = np.random.default_rng(0).normal(size=(200, 2))
LOGS = -(ROWS[:, 0] ** 2) - 3 * ROWS[:, 1] ** 2


def unpacks(point):
    x, y = point
    return -x * x - 3 * y * y


def evaluate(function, is_log=True, rows=ROWS):
    caller = Caller(function, is_log, dimension=2)
    with np.errstate(all="ignore"):
        return caller, caller(rows)


@pytest.mark.parametrize(
    ("function", "takes_arrays"),
    [
        (lambda p: -(p[:, 0] ** 2) - 3 * p[:, 1] ** 2, True),
        (unpacks, True),
        (lambda x, y: -x * x - 3 * y * y, True),
        (lambda *x: -(x[0] ** 2) - 3 * x[1] ** 2, True),
        (lambda x, y: -math.pow(x, 2) - 3 * y * y, False),
        (np.vectorize(lambda x, y: -x * x - 3 * y * y), False),
        (lambda p: -p @ np.diag([1, 3]) @ p, False),
        (lambda p, scale=1: -np.sum(p * p * [1, 3]) / scale, False),
        (lambda p: -2 * p[:, 1] ** 2 - np.sum(p * p), False),
        (lambda p: -2 * p[1] ** 2 - np.linalg.norm(p) ** 2, False),
        (lambda x, y: -x * x - np.sum([y * y] * 3), False),
    ],
)
def test_each_form_of_a_joint_density(function, takes_arrays):
    caller, values = evaluate(function)
    assert_allclose(values, LOGS, rtol=1e-13)
    assert caller.takes_arrays == takes_arrays
    for count in (1, 2):  # as many rows as columns must not confuse the two
        assert_allclose(caller(ROWS[:count]), LOGS[:count], rtol=1e-13)


def test_a_kernel_estimate_takes_columns():
    kde = stats.gaussian_kde(ROWS[:30].T)
    assert_allclose(evaluate(kde, is_log=False)[1], kde(ROWS.T))


def by_maximum(p):
    logs = unpacks(p.T)
    return np.exp(logs - logs.max())


def test_a_scaling_by_the_call_is_undone():
    caller, logs = evaluate(by_maximum, is_log=False)
    assert caller.is_log
    assert np.ptp(np.append(logs - LOGS, caller(ROWS[:5]) - LOGS[:5])) < 1e-12


def test_a_mean_over_the_call_cannot_be_told_from_a_scaling():
    with pytest.warns(npext.AccuracyWarning, match="other points.*axis=1"):
        evaluate(lambda p: -(p[:, 0] ** 2) - np.mean(p * p))


def test_a_product_over_the_call_is_found_on_a_second_look():
    rows = np.vstack([ROWS + 100] * 5 + [ROWS[:1], ROWS + 100])
    caller, values = evaluate(
        lambda p: np.exp(-p[:, 0]) * np.prod(np.exp(-p * p)), False, rows[200:]
    )
    with np.errstate(all="ignore"):
        assert not values[-1] and caller.recheck(rows[990:1010])
    assert caller(ROWS[:1]) == pytest.approx(np.exp(-ROWS[0, 0] - ROWS[0] @ ROWS[0]))


@pytest.mark.parametrize("function", [stats.norm.pdf, lambda x, y, z: x, lambda p: p[:, 2]])
def test_a_function_of_another_dimension_is_refused(function):
    with pytest.raises(ValueError, match=r"shape \(n, 2\)"):
        evaluate(function)


def test_the_functions_own_exception_comes_through():
    with pytest.raises(KeyError):
        evaluate(lambda x, y: {}["x"])
    with pytest.raises(KeyError):
        npext.from_density(lambda x: {}["x"])


BIVARIATE = stats.multivariate_normal([1, 2])


@pytest.mark.parametrize(
    "density",
    [
        BIVARIATE,
        BIVARIATE.pdf,
        stats.gaussian_kde(ROWS.T),
        unpacks,
        lambda x, y: x * y,
        lambda p: p[:, 0] * p[:, 1],
    ],
)
def test_a_joint_density_with_one_pair_of_ends_is_refused(density):
    with pytest.raises(ValueError, match=r"2 coordinates.*domain=\["):
        npext.from_density(density, (0, 1))


def test_a_joint_density_that_broadcasts_one_number_is_noticed():
    with pytest.warns(npext.AccuracyWarning, match="2 coordinates"):
        npext.from_density(lambda p: BIVARIATE.pdf(p), (0, 1), method=npext.methods.Adaptive(256))


@pytest.mark.parametrize(
    ("function", "names", "expected"),
    [
        (lambda x, a, b: (a, b), "ba", (2, 1)),
        (lambda x, a, b: (a, b), "pq", (1, 2)),
        (lambda x, a=7, *, b: (a, b), "b", (7, 1)),
        (lambda x, a=7, b=8: (a, b), "b", (7, 1)),
        (lambda x, **named: named, "ba", {"b": 1, "a": 2}),
        (lambda x, *values, **named: values, "ba", (1, 2)),
        (lambda x, a: (x, a), "x", (0.5, 1)),
        (np.vectorize(lambda x, a, b: 10 * a + b), "ba", 21),
        (stats.halfnorm.pdf, ["scale", "loc"], 0),
        (stats.gamma.pdf, ["scale", "a"], stats.gamma.pdf(0.5, 2, scale=1)),
        (stats.gamma.pdf, ["k", "scale"], stats.gamma.pdf(0.5, 1, scale=2)),
        (functools.partial(stats.expon.pdf, loc=0), ["scale"], stats.expon.pdf(0.5)),
    ],
)
def test_parameters_go_by_name_where_the_function_has_their_names(function, names, expected):
    assert bind_parameters(function, list(names))(0.5, *(1, 2)[: len(names)]) == expected


def test_a_name_that_lands_in_another_argument_is_pointed_out():
    with pytest.warns(npext.AccuracyWarning, match="b goes to the argument a"):
        assert bind_parameters(lambda x, a, b: (a, b), ["b", "c"])(0.5, 1, 2) == (1, 2)


@pytest.mark.parametrize("total", [np.positive, np.sum, math.fabs])
def test_members_are_evaluated_together_only_if_that_changes_nothing(total):
    function = FamilyFunction(lambda x, a, b: x * a + total(b), ["b", "a"], is_log=False)
    x, theta = np.arange(6.0).reshape(2, 3), np.array([[1.0, 2], [3, 4]])
    function.try_broadcasting(x, theta)
    assert_allclose(function(x, theta, np.arange(2)), x * theta[:, 1:] + theta[:, :1])
