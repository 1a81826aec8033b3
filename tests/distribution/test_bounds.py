"""Bounds for each draw."""

from dataclasses import replace

import numpy as np
import pytest
from hard_cases import gauss
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext
from npext._law._cells import Cells
from npext._law._law import Law
from npext._law._rounded import RoundedLaw
from npext.distribution._distribution import compile_law

INF = np.inf
NORMAL = npext.from_density(gauss)
PARETO = npext.from_density(lambda x: x**-2.5, (1, INF))
DIE = npext.from_pmf(range(1, 7), [1] * 6)
# A quarter each on [0, 1], at 1, at 2 and on [3, 4].
MIXED = npext.mixture(
    [npext.from_histogram([1, 0, 1], [0, 1, 3, 4]), npext.from_pmf([1, 2], [1, 1])], [1, 1]
)
LAWS = {"normal": NORMAL, "die": DIE, "mixed": MIXED}
each_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
Q = np.array([1e-9, 0.001, 0.2, 0.5, 0.77, 0.999])


def some_bounds(law, count):
    """Return bounds that hold some probability, about a third of them very little."""
    rng = np.random.default_rng(0)
    inside = law.ppf(rng.random(count))
    return inside - rng.random(count) ** 8, inside + rng.random(count) ** 8


@pytest.mark.parametrize(
    "bounds",
    [
        (-1, 2),
        (0, INF),
        (2.1, 2.9),
        (-6, -5.5),
        (6.5, 7),
        (5, INF),
        (8, 9),
        (-INF, -12),
        (-20, -19.9),
        (0.3, 0.3001),
    ],
)
def test_quantiles_are_those_of_the_truncated_normal(bounds):
    low, high = bounds
    x = NORMAL.ppf(Q, low=low, high=high)
    assert_allclose(stats.truncnorm.cdf(x, low, high), Q, rtol=0, atol=5e-9)
    assert_array_equal(NORMAL.ppf([0, 1, -1, np.nan], low=low, high=high), [*bounds] + [np.nan] * 2)


def test_a_sliver_keeps_its_digits():
    assert_allclose(NORMAL.ppf(Q, low=0, high=1e-200), Q * 1e-200, rtol=1e-9)


def test_a_valley_between_two_modes_keeps_its_digits():
    law = npext.mixture([npext.from_density(stats.norm(mean)) for mean in (-10, 10)], [1, 1])

    def mass(x):  # from -1 to x
        return stats.norm.sf(9) - stats.norm.sf(x + 10) + stats.norm.cdf(x - 10) - stats.norm.sf(11)

    assert_allclose(mass(law.ppf(Q, low=-1, high=0.9)) / mass(0.9), Q, rtol=0, atol=1e-8)
    rare = npext.from_pmf([0, 1, 2, 3], [1, 1e-30, 3e-30, 1])
    assert_array_equal(rare.ppf([0.24, 0.26], low=1, high=2), [1, 2])


def test_power_law_tails_and_poles_have_their_closed_forms():
    assert_allclose(PARETO.ppf(Q, low=1e8), 1e8 * (1 - Q) ** (-1 / 1.5), rtol=1e-7)
    pole = npext.from_density(lambda x: x**-0.5, (0, 1))
    assert_allclose(pole.ppf(Q, high=1e-30), 1e-30 * Q**2, rtol=1e-6)


def test_both_ends_are_included_and_a_step_ends_on_its_own_value():
    for low in range(1, 7):
        for high in range(low, 7):
            faces = np.arange(low, high + 1)
            ends = np.arange(1, faces.size + 1) / faces.size
            for q in (ends, ends - 0.999999 / faces.size):
                assert_array_equal(DIE.ppf(q, low=low, high=high), faces)
                assert_array_equal(DIE.ppf(q, low=low - 0.5, high=high + 0.5), faces)
    assert DIE.sample(low=[2, 6], high=[2, 9], rng=0).tolist() == [2, 6]
    assert type(DIE.sample(low=2.0, rng=0)) is type(DIE.sample(low=2, rng=0)) is int


def test_point_masses_and_gaps_share_an_interval():
    q = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]
    assert_allclose(MIXED.ppf(q, low=0.5, high=3.5), [0.5, 0.8, 1, 1, 2, 3.2, 3.5])
    assert_allclose(MIXED.ppf([0, 1e-300, 1], low=1.5, high=2.5), 2)
    assert_allclose(MIXED.ppf([0, 0.5, 1], low=2.5, high=3.001), [3, 3.0005, 3.001])


@pytest.mark.parametrize("bounds", [(2, 10**9), (-5, 4), (7.5, 12.5), (10**9, INF), (3, 3)])
def test_unlisted_whole_numbers_keep_both_ends(bounds):
    low, high = bounds
    law = compile_law(RoundedLaw([Cells.flat([0, 1e9], [1])], integer=True), "uniform")
    first, last = max(np.ceil(low), 1), min(np.floor(high), 1e9)
    steps = np.unique(np.linspace(first, last, 9).round())
    for before in (0, 0.5):
        q = (steps - first + 1 - before) / (last - first + 1)
        assert_array_equal(law.ppf(q, low=low, high=high), steps)
    assert law.ppf(0, low=low, high=high) == first
    with pytest.raises(ValueError, match="no probability"):
        law.sample(low=3.2, high=3.8)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=40), st.integers(0, 39), st.integers(0, 39))
def test_any_run_of_rare_values_matches_plain_sums(weights, first, length):
    weights = np.array([10**12, *weights, 10**12])
    low = 1 + first % (weights.size - 2)
    high = min(low + length, weights.size - 2)
    law, kept = npext.from_pmf(range(weights.size), weights), weights[low : high + 1]
    if not kept.any():
        with pytest.raises(ValueError, match="no probability"):
            law.ppf(0.5, low=low, high=high)
        return
    q = np.arange(1, kept.sum() + 1) / kept.sum()
    assert_array_equal(law.ppf(q, low=low, high=high), np.repeat(np.arange(low, high + 1), kept))


@each_law
def test_sample_is_ppf_of_the_generators_own_uniforms(law):
    low, high = some_bounds(law, 1500)
    x = law.sample(low=low, high=high, rng=1)
    assert ((low <= x) & (x <= high)).all()
    assert_array_equal(x, law.ppf(np.random.default_rng(1).random(1500), low=low, high=high))
    rng = np.random.default_rng(1)
    assert [law.sample(low=low[i], high=high[i], rng=rng) for i in range(99)] == x[:99].tolist()


@each_law
def test_open_bounds_change_no_bit(law):
    assert_array_equal(law.sample(3000, low=-INF, high=INF, rng=2), law.sample(3000, rng=2))


@each_law
def test_every_path_gives_the_same_bits(law, on_each_path):
    low, high = some_bounds(law, 1001)
    assert_array_equal(*on_each_path(lambda: law.sample(low=low, high=high, rng=1)))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(), (1,), (300,), (1, 300), (4, 1), (4, 300), (2, 1, 300)])
def test_bounds_broadcast_as_numpys_parameters_do(shape, order):
    low = np.random.default_rng(0).normal(size=shape)
    out = NORMAL.sample(low=low, out=np.empty((2, 4, 300), order=order), rng=1)
    u = np.random.default_rng(1).random(out.size).reshape(out.shape, order=order)
    assert_array_equal(out, NORMAL.ppf(u, low=np.broadcast_to(low, out.shape).copy()))
    assert np.shape(NORMAL.sample(low=low, rng=1)) == shape


def test_the_bounds_may_be_the_output_or_empty():
    x = np.linspace(-3, 3, 2000)
    expected = NORMAL.sample(low=x, rng=1)
    assert_array_equal(NORMAL.sample(low=x, out=x, rng=1), expected)
    assert NORMAL.sample(low=np.empty((0, 3))).shape == (0, 3)
    assert NORMAL.sample((0, 2), low=[0, 1]).shape == (0, 2)


def test_float32_stays_inside_the_bounds():
    x = NORMAL.sample(999, low=0.7, high=0.7000002, dtype=np.float32, rng=0).astype(float)
    assert 0.7 <= x.min() < x.max() <= 0.7000002
    law = npext.from_pmf([0.7, 1], [1, 1])
    assert law.sample(1, low=0.7, high=0.7, dtype=np.float32) == np.float32(0.7)


def test_a_uniform_of_zero_draws_a_finite_value():
    rigged = np.random.MT19937()
    rigged.state = rigged.state | {"state": {"key": np.zeros(624, np.uint32), "pos": 0}}
    assert np.isfinite(NORMAL.sample(high=[-9, 0, INF], rng=rigged)).all()


@pytest.mark.parametrize(
    ("law", "arguments", "message"),
    [
        (NORMAL, {"low": [0, np.nan, np.nan]}, r"index \[1\].*NaN"),
        (NORMAL, {"low": [[0], [2]], "high": [3, 1]}, r"index \[1, 1\], low=2.0 and high=1.0.*rev"),
        (DIE, {"low": 1.5, "high": 1.5}, "no probability"),
        (NORMAL, {"low": INF}, "no probability"),
        (NORMAL, {"low": np.append(np.zeros(700), [1e3, np.nan])}, r"\[700\].*log=True"),
        (NORMAL, {"low": 0.7, "high": 0.7 + 1e-12, "dtype": np.float32}, "no float32"),
        (NORMAL, {"low": [0, 1], "size": 3}, "must broadcast to"),
        (NORMAL, {"low": [[0], [1]], "size": 2}, "must broadcast to"),
        (NORMAL, {"low": [0, 1], "high": [1, 2, 3]}, "must broadcast together"),
        (PARETO, {"low": [1, 1e30, 1e38], "dtype": np.float32}, r"\[2\].*use float64"),
        (DIE, {"low": 2.1, "high": 2.9}, "no probability"),
        (DIE, {"low": 7}, r"support is \(1.0, 6.0\)"),
        (MIXED, {"low": 2.5, "high": 3}, "no probability"),
    ],
)
def test_bad_bounds_are_named_before_anything_is_drawn(law, arguments, message):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=message):
        law.sample(rng=rng, **arguments)
    assert rng.random() == np.random.default_rng(0).random()


def test_a_far_tail_is_right_or_refused():
    refused = 0
    for low in np.arange(10, 42, 0.25):
        try:
            x = NORMAL.ppf(Q, low=low)
        except ValueError as refusal:
            assert "log=True" in str(refusal)
            refused += 1
        else:
            assert_allclose(stats.truncnorm.cdf(x, low, INF), Q, rtol=0, atol=2e-6)
    assert 0 < refused < 90


def test_the_error_of_a_cell_counts_where_its_density_falls_to_zero():
    ramp = replace(Cells.linear(np.array([0.0, 1.0]), np.array([0.0, 2.0])), errors=[1e-16])
    law = compile_law(Law([ramp]), "ramp")
    assert_allclose(law.ppf(Q, high=1e-5), 1e-5 * np.sqrt(Q), rtol=1e-5)
    with pytest.raises(ValueError, match="beyond what the table resolves"):
        law.ppf(0.5, high=1e-14)


def test_equal_bounds_give_that_value():
    low, high = [-1, 0.7, 50, 2], [1, 0.7, 50, INF]
    drawn = NORMAL.sample(low=low, high=high, rng=1)
    assert_array_equal(drawn[1:3], [0.7, 50])
    assert_array_equal(
        drawn[::3], NORMAL.sample(low=[-1, 0, 0, 2], high=[1, 1, 1, INF], rng=1)[::3]
    )
    assert NORMAL.sample(low=0.7, high=0.7, rng=1) == 0.7
    assert NORMAL.sample(1, low=0.7, high=0.7, dtype=np.float32, rng=1) == np.float32(0.7)
    assert_array_equal(NORMAL.ppf([0, 0.3, 1, 2], low=0.7, high=0.7), [0.7, 0.7, 0.7, np.nan])


@pytest.mark.parametrize("x", np.arange(-1, 6.5, 0.5))
def test_bounds_and_truncate_take_the_same_single_values(x):
    parts = [npext.from_table([0, 1, 2, 3, 4], [0, 1, 0, 0, 1]), npext.from_pmf([5.0], [1])]
    law = npext.mixture(parts, [1, 1])
    for call in (lambda: law.sample(low=x, high=x), lambda: law.truncate(x, x).sample()):
        if 0 <= x <= 2 or 3 <= x <= 4 or x == 5:
            assert call() == x
        else:
            with pytest.raises(ValueError, match="no probability"):
                call()
