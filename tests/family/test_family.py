"""What a learned family does: its functions, bounds, broadcasting and paths."""

import tracemalloc

import numpy as np
import pytest
from family_cases import learned
from scipy import special, stats

import npext
from npext._native import lib

SHAPES = np.geomspace(0.1, 100, 41)


@pytest.fixture
def gamma():
    return learned("gamma")


def spread_over(family, count):
    rng = np.random.default_rng(3)
    return {name: rng.uniform(low, high, count) for name, (low, high) in family.params.items()}


def kinds():
    names = ["gamma", "normal", "moving-jump", "hidden-ends"]
    return names + [pytest.param(name, marks=pytest.mark.slow) for name in ("beta", "genextreme")]


@pytest.mark.parametrize("name", kinds())
def test_sample_is_ppf_of_the_uniforms_on_every_path(name, on_each_path):
    family = learned(name)
    params = spread_over(family, 1001)
    scalar, vector = on_each_path(lambda: family.sample(rng=5, **params))
    np.testing.assert_array_equal(scalar, vector)
    np.testing.assert_array_equal(
        scalar, family.ppf(np.random.default_rng(5).random(1001), **params)
    )


@pytest.mark.parametrize("name", kinds())
def test_blocks_give_the_bits_of_the_scalar_kernel(name):
    family = learned(name)
    u = np.append(special.expit(np.linspace(-36, 36, 500)), [0, 1, -1, 2, np.nan, np.inf, 1e-40])
    params = spread_over(family, u.size)
    rows = zip(u, *params.values(), np.zeros(u.size), strict=True)
    one_by_one = [lib.npext_family_quantile(family._native, *row[:3]) for row in rows]
    np.testing.assert_array_equal(family.ppf(u, **params), one_by_one)


def test_tails_are_relatively_accurate(gamma):
    q = np.geomspace(1e-15, 0.5, 30)[:, None]
    x = special.gammainccinv(SHAPES, q)
    np.testing.assert_allclose(gamma.sf(x, k=SHAPES) / q, 1, rtol=1e-6)
    np.testing.assert_allclose(special.gammaincc(SHAPES, gamma.isf(q, k=SHAPES)) / q, 1, rtol=1e-6)
    x = special.gammaincinv(SHAPES, q)
    np.testing.assert_allclose(gamma.cdf(x, k=SHAPES) / q, 1, rtol=1e-6)
    np.testing.assert_allclose(gamma.logpdf(x, k=SHAPES), stats.gamma.logpdf(x, SHAPES), atol=2e-5)


def test_functions_at_and_beyond_the_ends(gamma):
    x = [-np.inf, -1, 0, np.inf, np.nan]
    np.testing.assert_array_equal(gamma.cdf(x, k=2), [0, 0, 0, 1, np.nan])
    np.testing.assert_array_equal(gamma.sf(x, k=2), [1, 1, 1, 0, np.nan])
    np.testing.assert_array_equal(gamma.pdf(x, k=2), [0, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(gamma.pmf([1, np.nan], k=2), [0, np.nan])
    np.testing.assert_allclose(gamma.pdf(0, k=[0.5, 1]), [np.inf, 1], rtol=1e-5)
    np.testing.assert_array_equal(gamma.ppf([0, 1, -0.1, 1.1], k=2), [0, np.inf, np.nan, np.nan])
    np.testing.assert_array_equal(gamma.isf([0, 1], k=2), [np.inf, 0])


def test_density_with_knots():
    density = learned("moving-jump").pdf([0.2, 0.4], c=0.3)
    np.testing.assert_allclose(density, [1 / 2.4, 3 / 2.4], rtol=1e-5)


def test_extrapolation_is_not_silent(gamma):
    with pytest.warns(npext.AccuracyWarning, match="extrapolated"):
        gamma.isf(1e-300, k=2)
    with pytest.warns(npext.AccuracyWarning, match="extrapolated"):
        gamma.logpdf(1e4, k=2)


def test_uniform_of_zero_draws_a_finite_value():
    family = learned("normal")
    lowest = lib.npext_family_variate(family._native, 0.0, 0.0, 1.0)
    assert lowest == pytest.approx(special.ndtri(2.0**-53), abs=1e-6)


@pytest.mark.parametrize(
    ("low", "high"), [(-1, 2), (8, 9), (-21, -20), (25, np.inf), (-np.inf, -6), (3, 3 + 1e-6)]
)
def test_bounds_are_accurate_far_in_a_tail(low, high):
    family, u, mean = learned("normal"), np.linspace(0, 1, 101), np.array([[-50], [0.3], [7]])
    x = family.ppf(u, mean=mean, sd=2, low=mean + 2 * low, high=mean + 2 * high)
    assert np.abs(stats.truncnorm.cdf(x, low, high, mean, 2) - u).max() < 2e-6
    assert (x[:, [0, -1]] == mean + 2 * np.array([low, high])).all()


def test_bounded_sample_is_ppf_of_the_uniforms(gamma):
    arguments = {"k": SHAPES, "low": np.array([[0.5], [150]]), "high": 200}
    x = gamma.sample(rng=2, **arguments)
    np.testing.assert_array_equal(
        x, gamma.ppf(np.random.default_rng(2).random(x.shape), **arguments)
    )


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"k": [1, 2, 101, 0]}, ValueError, r"k\[2\] is 101.0, outside the range \[0.1, 100.0\]"),
        ({"k": [[1, 2], [np.nan, 1]]}, ValueError, r"k\[1, 0\] is nan"),
        ({"k": 0.0}, ValueError, "k is 0.0"),
        ({"k": 2, "low": [0, 3], "high": 2}, ValueError, r"index \[1\] are an empty interval"),
        ({"k": 2, "low": [0, np.nan]}, ValueError, r"index \[1\] hold NaN"),
        ({"k": 2, "low": -1, "high": -1}, ValueError, "no probability at k=2"),
        ({"k": 2, "high": -1}, ValueError, "no probability"),
        ({"k": 2, "low": 1e4}, ValueError, "beyond what the table resolves"),
        ({"k": [1, 2], "size": 3}, ValueError, "must broadcast"),
        ({"k": [1, 2], "size": ()}, ValueError, "must broadcast"),
        ({"k": "2"}, TypeError, "real numbers"),
        ({}, TypeError, "give k="),
        ({"k": 2, "shape": 2}, TypeError, "no parameter 'shape'"),
        ({"k": 2, "seed": 1}, TypeError, "as rng=, not as seed="),
        ({"k": 2, "dtype": np.int64}, TypeError, "float64 or float32"),
    ],
)
def test_refusals_use_no_random_number(gamma, arguments, error, message):
    rng = np.random.default_rng(1)
    with pytest.raises(error, match=message):
        gamma.sample(rng=rng, **arguments)
    assert rng.random() == np.random.default_rng(1).random()


def test_bounds_in_a_gap_are_refused():
    with pytest.raises(ValueError, match="resolves"):
        learned("moving-gap").sample(d=1, low=1.2, high=1.8)


def test_shapes_follow_numpy(gamma):
    assert type(gamma.sample(k=2.5, rng=1)) is float
    assert gamma.sample(k=np.float32(2.5), rng=1) == gamma.sample(k=2.5, rng=1)
    assert gamma.sample(k=2.5, rng=1) == gamma.sample(3, k=2.5, rng=1)[0]
    assert gamma.sample(k=[], rng=1).shape == (0,)
    assert gamma.sample((0, 2), k=[1, 2], low=1, rng=1).shape == (0, 2)
    assert gamma.sample((3, 41), k=SHAPES[::-1], rng=1).shape == (3, 41)
    assert type(gamma.cdf(1, k=2)) is np.float64


def test_out_may_be_the_parameter_or_in_fortran_order(gamma):
    k = SHAPES.copy()
    assert gamma.sample(k=k, out=k, rng=1) is k
    np.testing.assert_array_equal(k, gamma.sample(k=SHAPES, rng=1))
    out = gamma.sample(k=SHAPES, out=np.empty((2, 41), order="F"), rng=1)
    np.testing.assert_array_equal(out.T, gamma.sample((41, 2), k=SHAPES[:, None], rng=1))


def test_float32_stays_within_the_bounds(gamma):
    x = gamma.sample(500, k=2, low=0.7, high=0.7 + 3e-7, dtype=np.float32, rng=1)
    assert x.dtype == np.float32
    assert 0.7 <= float(x.min()) < float(x.max()) <= 0.7 + 3e-7


def test_workers_do_not_change_the_draws(gamma):
    k = np.resize(SHAPES, 150_000)
    np.testing.assert_array_equal(gamma.sample(k=k, rng=1, workers=2), gamma.sample(k=k, rng=1))


def test_member_is_a_distribution(gamma):
    member = gamma.at(k=2.5)
    assert (member.mean(), member.var()) == pytest.approx((2.5, 2.5), rel=1e-7)
    u = np.linspace(0.01, 0.99, 50)
    assert np.abs(special.gammainc(2.5, member.ppf(u)) - u).max() < 1e-8
    assert learned("moving-gap").at(d=1).cdf([1, 2]) == pytest.approx([0.25, 0.25], abs=1e-8)
    with pytest.raises(ValueError, match="one number for k"):
        gamma.at(k=[1, 2])


def test_family_is_immutable_and_describes_itself(gamma):
    assert repr(gamma).startswith("<npext.Family: density, k in [0.1, 100], error")
    with pytest.raises(AttributeError):
        gamma.params = {}
    with pytest.raises(TypeError):
        gamma.params["k"] = (0, 1)
    with pytest.raises(AttributeError, match=r"at\(...\).mean"):
        gamma.mean(k=2)
    with pytest.raises(TypeError, match="from_density"):
        npext.Family()


def test_parameters_by_position():
    normal, named = learned("normal"), {"mean": [1, 2], "sd": 3}
    for name in ("ppf", "isf", "cdf", "sf", "logcdf", "logsf", "pdf", "logpdf", "pmf", "logpmf"):
        function = getattr(normal, name)
        np.testing.assert_array_equal(function(0.3, [1, 2], 3), function(0.3, **named))
    draws = normal.sample((4, 2), rng=1, **named)
    np.testing.assert_array_equal(normal.sample((4, 2), [1, 2], sd=3, rng=1), draws)
    np.testing.assert_array_equal(normal.rvs([1, 2], 3, size=(4, 2), random_state=1), draws)
    assert stats.kstest(normal.rvs(1, 3, size=500, random_state=1), normal.cdf, (1, 3))[1] > 0.1
    for call, message in (
        (lambda: normal.cdf(0, 1, 2, 3), "only mean and sd by position"),
        (lambda: normal.cdf(0, 1, mean=2), "both by position and by name"),
        (lambda: normal.cdf(0, 1), "needs a value of sd"),
        (lambda: normal.rvs(1, 2, rng=1), "as random_state=, not as rng="),
    ):
        with pytest.raises(TypeError, match=message):
            call()


def test_logarithms_of_tails_keep_their_digits():
    normal, x = learned("normal"), np.array([-np.inf, -25, -1, 9, 25, np.inf])
    np.testing.assert_allclose(normal.logcdf(x, 0, 1), special.log_ndtr(x), rtol=1e-3)
    np.testing.assert_allclose(normal.logsf(-x, 0, 1)[:3], special.log_ndtr(x)[:3], rtol=1e-6)
    assert normal.logcdf(50, 0, 1) == 0
    with pytest.warns(npext.AccuracyWarning, match="extrapolated"):
        normal.logsf(50, 0, 1)


def test_support_moves_with_the_parameters():
    low, high = learned("moving-gap").support([0.5, 2])
    assert [*low, *high] == pytest.approx([0, 0, 4, 7])


def test_equal_bounds_come_back_as_they_are(gamma):
    x = gamma.sample(k=2, low=[1, 7.5, 0, 1e4], high=[2, 7.5, 0, 1e4], rng=1)
    assert 1 < x[0] < 2 and x[1:].tolist() == [7.5, 0, 1e4]


def test_log_density_in_a_gap_is_not_silent():
    with pytest.warns(npext.AccuracyWarning, match="deep valley"):
        learned("moving-gap").logpdf(1.5, d=1)


def test_member_keeps_the_reach_of_its_family(gamma):
    member = gamma.at(2)
    assert member.logpdf(100) == pytest.approx(stats.gamma.logpdf(100, 2), rel=1e-4)
    for call in (lambda: member.logpdf(1e4), lambda: member.truncate(1).isf(1e-280)):
        with pytest.warns(npext.AccuracyWarning):
            call()


@pytest.mark.parametrize("order", "CF")
def test_broadcasting_gives_the_draws_of_full_arrays(gamma, order):
    shape = (7, 90, 61)
    small = {
        "k": np.linspace(1, 9, 90)[::-1, None],
        "low": np.linspace(0, 2, 427).reshape(7, 1, 61),
    }
    full = {name: np.broadcast_to(array, shape).copy() for name, array in small.items()}
    draws = [
        gamma.sample(out=np.empty(shape, order=order), rng=1, **each) for each in (small, full)
    ]
    np.testing.assert_array_equal(*draws)
    np.testing.assert_array_equal(
        gamma.cdf(small["low"], small["k"]), gamma.cdf(full["low"], full["k"])
    )


@pytest.mark.parametrize("low", [None, np.zeros(1000), np.zeros((300, 1))])
def test_broadcasting_takes_less_memory_than_the_result(gamma, low):
    k, out = np.broadcast_to(np.arange(1000) % 9 + 1, (300, 1000)), np.empty((300, 1000))
    tracemalloc.start()
    gamma.sample(k=k, low=low, out=out, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes / 2


def test_an_impossible_size_is_refused_without_reading_the_repeats(gamma):
    with pytest.raises(MemoryError):
        gamma.sample((2**14, 2**44), k=np.broadcast_to(2, 2**44), low=1)


def test_float32_is_refused_before_any_draw():
    wide, rng = npext.family.from_table([0, 1e300], [[1, 1]]), np.random.default_rng(1)
    with pytest.raises(ValueError, match="range of float32"):
        wide.sample(5, row=0, rng=rng, dtype=np.float32)
    assert rng.random() == np.random.default_rng(1).random()
    assert wide.sample(5, row=0, high=1, rng=1, dtype=np.float32).max() <= 1
