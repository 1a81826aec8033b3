"""Functions that sum over observations, depend on their batch, broadcast, or return quantities."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import special

import npext
from npext import _progress
from npext._inputs._density_function import DensityFunction
from npext.methods import Adaptive

COARSE = Adaptive(resolution=256)


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_a_sum_over_any_number_of_observations_is_taken_point_by_point(count):
    seen, x = np.arange(count) + 0.5, np.linspace(-3, 9, 7 * 30)
    function = DensityFunction(lambda m: -np.sum((seen - m) ** 2) - m * m, is_log=True)
    expected = -((seen - x[:, None]) ** 2).sum(axis=1) - x * x
    np.testing.assert_allclose(function(x), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("reduce", "is_log"),
    [(np.sum, True), (np.sum, False), (np.prod, False), (special.logsumexp, True)],
)
def test_a_reduction_of_a_list_is_taken_point_by_point(reduce, is_log):
    def posterior(m):
        return reduce([np.exp(-((y - m) ** 2)) for y in (0.3, 1.1)]) * (2 + np.sin(m))

    x = np.linspace(-1, 2, 40)
    np.testing.assert_array_equal(DensityFunction(posterior, is_log)(x), list(map(posterior, x)))


@pytest.mark.slow
def test_a_product_that_is_zero_for_every_array_is_found():
    seen = [999.5, 1000.5, 1001.0]

    def posterior(m):
        return np.prod([np.exp(-((y - m) ** 2) / 2) for y in seen]) * np.exp(-((m - 999) ** 2) / 2)

    law = npext.from_density(posterior, (0, 3000), method=Adaptive(2048))
    assert (law.mean(), law.std()) == pytest.approx((1000, 0.5), rel=1e-8)


def by_maximum(x):
    logs = -((x - 3) ** 2) / 2
    return np.exp(logs - logs.max())


@pytest.mark.parametrize(
    ("density", "options"),
    [
        (by_maximum, {}),
        (by_maximum, {"domain": (2.9, 3.1)}),
        (lambda x: by_maximum(x) * np.exp(-x * x), {}),
        (lambda x: -x * x - np.max(-x * x), {"log": True}),
        (lambda x: special.softmax(-x * x), {"domain": (-4, 4)}),
        (lambda x: np.exp(-x) / np.trapezoid(np.exp(-x), x), {"domain": (0, 4)}),
        (lambda x: np.exp(-x) / (np.exp(-x).sum() * (x[1] - x[0])), {"domain": (0, 4)}),
    ],
)
def test_a_function_that_scales_by_its_batch_is_refused(density, options):
    with pytest.raises(ValueError, match=r"other points in the call.*log=True"):
        npext.from_density(density, **options)


def test_a_likelihood_that_broadcasts_gets_few_points_a_call():
    seen, x = np.random.default_rng(1).normal(5, 1, 20_000), np.linspace(4, 6, 4000)
    function = DensityFunction(lambda m: -((seen - m[:, None]) ** 2).sum(axis=1), is_log=True)
    tracemalloc.start()
    try:
        values = function(x)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 300e6  # all the points at once take 640 MB
    np.testing.assert_allclose(values, -seen.size * (seen.var() + (x - seen.mean()) ** 2))


@pytest.mark.parametrize(
    ("density", "low", "high"),
    [
        (lambda x: (x - 1) ** -0.5, 1, 2),
        (lambda x: 1.0 + (x > 1e-9), 0, 1),
        (lambda x: 1 + x, 1, 1 + 1e-13),
        (lambda x: np.where(x < 3, np.log1p(x), 0), 0, math.inf),
        (lambda x: (1 - np.cos(x)) / x**2, 0, 1),
    ],
)
def test_the_function_is_called_only_inside_its_domain(density, low, high):
    called = []
    npext.from_density(lambda x: called.append(x.copy()) or density(x), (low, high))
    x = np.concatenate(called)
    assert low < x.min() and x.max() < high


def test_quantities_are_brought_to_one_unit():
    units = pytest.importorskip("astropy.units")
    law = npext.from_density(lambda x: np.exp(-x) * units.Jy, (0, np.inf))
    assert law.median() == pytest.approx(math.log(2))
    mixed = DensityFunction(lambda x: 2 * units.km if x < 1 else 500 * units.m, is_log=False)
    np.testing.assert_array_equal(mixed(np.array([0.5, 1.5])), [2, 0.5])
    with pytest.raises(TypeError, match="unit km"):
        npext.from_density(lambda x: -x * units.km, (0, 1), log=True)


def test_slow_learning_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(_progress, "_enabled", True)
    monkeypatch.setattr(_progress, "_someone_is_watching", lambda: True)
    npext.from_density(lambda x: math.fsum([math.exp(-x)] * 300), (0, 1), method=COARSE)
    assert "Learning the density" in capsys.readouterr().err


@pytest.mark.parametrize("calls", [0, 3, 12])
def test_ctrl_c_in_the_function_ends_the_learning(calls):
    left = iter(range(calls))

    def density(x):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return np.exp(-x * x)

    with pytest.raises(KeyboardInterrupt):
        npext.from_density(density)
