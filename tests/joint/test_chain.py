import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joint_densities import CASES, LINE, UNIT, banana, distance, modes, moved
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext
from npext.methods import Adaptive

PLANE = [LINE] * 2


def learn(case, **options):
    return npext.from_density(case.density, case.domain, log=case.log, **options)


@cache
def learned(name):
    return learn(CASES[name])


def sobol(law, bits):
    return law.transform(stats.qmc.Sobol(law.dimension, seed=1).random(2**bits))


def bell(x):
    return np.exp(-np.sum(x * x, axis=1) / 2)


def test_transform_is_the_chain_of_conditional_quantiles():
    law = learned("banana")
    u = np.random.default_rng(1).random((2000, 2))
    x, y = law.transform(u).T
    assert_allclose(stats.norm.cdf(x), u[:, 0], atol=1e-4)
    assert np.abs(stats.norm.cdf(y, x * x / 2, 0.5) - u[:, 1]).mean() < 1e-4
    assert law.report.log_integral == pytest.approx(np.log(np.pi), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in CASES if name not in ("Student, 4-D", "shell, 3-D", "ball, 3-D")]
)
def test_hard_shapes_need_no_hints(name):
    law = learned(name)
    # Each bound is the tolerance, plus the noise of that many Sobol points.
    tolerance, bits, noise = (1e-4, 18, 2e-4) if law.dimension == 2 else (2e-3, 16, 3e-3)
    assert law.report.error < tolerance
    assert distance(CASES[name], sobol(law, bits)) < tolerance + noise


@pytest.mark.slow
def test_the_reported_error_is_the_true_one():
    law = learn(CASES["thin ring"], tol=0.02)
    assert law.report.error == pytest.approx(distance(CASES["thin ring"], sobol(law, 17)), 0.3)


def test_no_draw_falls_between_modes_or_outside_a_convex_support():
    case = CASES["separated modes"]
    assert case.density(learned("separated modes").sample(10**5, rng=1)).min() > 1e-12
    assert learned("triangle").sample(10**5, rng=1).sum(axis=1).max() < 1


def test_sample_is_transform_of_uniforms_in_any_pieces():
    law = learned("separated modes")
    expected = law.transform(np.random.default_rng(1).random((10_001, 2)))
    rng = np.random.default_rng(1)
    assert_array_equal(np.vstack([law.sample(n, rng=rng) for n in (3, 9000, 998)]), expected)
    assert_array_equal(law.sample(rng=1, out=np.empty((10_001, 2), order="F")), expected)
    assert_array_equal(law.sample(10_001, rng=1, dtype="f4"), expected.astype("f4"))


def test_every_path_gives_the_same_bits(on_each_path):
    assert_array_equal(*on_each_path(lambda: learned("separated modes").sample(1001, rng=1)))


@given(st.floats(0, 1))
def test_each_coordinate_rises_with_its_own_uniform(first):
    u = np.column_stack([np.full(500, first), np.linspace(0, 1, 500)])
    x, y = learned("separated modes").transform(u).T
    assert np.ptp(x) == 0
    assert np.diff(y).min() > -1e-12


def test_a_copy_draws_the_same(tmp_path):
    law = learned("separated modes")
    law.save(tmp_path / "law.npz")
    for copy in (npext.load(tmp_path / "law.npz"), pickle.loads(pickle.dumps(law))):
        assert_array_equal(copy.sample(1000, rng=1), law.sample(1000, rng=1))
        assert copy.report == law.report


@pytest.mark.parametrize(
    "name", ["starts", "valley_starts", "x", "cdf", "heights", "children", "valleys", "dimension"]
)
def test_damaged_tables_are_refused(name):
    law = learned("separated modes")
    arrays = law._to_arrays()
    for wrong in (np.nan, np.inf) if arrays[name].dtype.kind == "f" else (-1, 2**31 - 1):
        damaged = arrays[name].copy()
        damaged.flat[damaged.size // 2] = wrong
        with pytest.raises(ValueError, match="chain"):
            type(law)._from_arrays(arrays | {name: damaged})


def test_the_report_keeps_the_attributes_of_the_networks():
    report = learned("banana").report
    assert report.distance == report.error == report.history[-1]
    assert max(report.missed_mass, report.stray_mass) < 1e-4
    assert (report.plant, report.loss, report.iterations) == (None, None, len(report.history))


@pytest.mark.slow
def test_points_show_a_mode_that_no_search_could_find():
    far = [123456.7, -7654.3]
    case = modes([0.9, 0.1], [[0, 0], far], [1, 1e-3])
    draws = learn(case, points=[far], tol=1e-3).sample(10**5, rng=1)
    assert np.mean(draws[:, 0] > 100) == pytest.approx(0.1, abs=0.004)


@pytest.mark.slow
def test_a_logarithm_is_followed_to_any_place():
    case = moved(banana(log=True), [123456.7, -7654321.0], [0.01, 1])
    assert distance(case, sobol(learn(case, tol=1e-3), 16)) < 1.5e-3


def test_a_density_may_scale_itself_by_the_batch():
    def scaled(x):
        logs = -np.sum((x - 3) ** 2, axis=1) / 2
        return np.exp(logs - logs.max())

    law = npext.from_density(scaled, PLANE, tol=1e-3)
    assert_allclose(law.transform([0.5, stats.norm.cdf(1)]), [3, 4], atol=5e-3)


@pytest.mark.slow
def test_a_tolerance_out_of_reach_gives_a_warning_and_the_best_fit():
    small = Adaptive(resolution=256, max_evaluations=100_000)
    with pytest.warns(npext.AccuracyWarning, match="ran out of evaluations"):
        law = learn(CASES["banana"], tol=1e-9, method=small)
    assert 1e-9 < law.report.error < 0.01


@pytest.mark.parametrize(
    ("density", "domain", "options", "match"),
    [
        (lambda x: np.exp(-x * x), PLANE, {}, r"shape \(n, 2\) to n values"),
        (lambda x: x[:, 0], [(-1, 1)] * 2, {}, "negative"),
        (lambda x: np.ones(len(x)), PLANE, {}, "finite domain"),
        (lambda x: np.sqrt(x[:, 0] - x[:, 1]), [UNIT] * 2, {}, "NaN or infinite"),
        (bell, PLANE, {"points": [1, 2, 3]}, "rows of 2 coordinates"),
        (bell, [UNIT] * 2, {"points": [[0.5, 2]]}, "in the domain"),
        (bell, PLANE, {"method": "lut"}, "one-dimensional"),
        pytest.param(
            lambda x: np.zeros(len(x)), PLANE, {}, "zero or undefined", marks=pytest.mark.slow
        ),
    ],
)
def test_refusals(density, domain, options, match):
    with pytest.raises(ValueError, match=match):
        npext.from_density(density, domain, **options)
