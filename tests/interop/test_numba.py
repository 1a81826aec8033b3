"""Distributions and families in compiled code."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest
from hard_cases import gauss
from numpy.testing import assert_array_equal

import npext

numba = pytest.importorskip("numba")
pytestmark = pytest.mark.slow  # Compiling takes about a second a function.

NORMAL = npext.from_density(gauss)
DIE = npext.from_pmf(range(1, 7), [1] * 6)
MIXED = npext.mixture([NORMAL, npext.from_pmf([-1, 0, 9], [1, 5, 1])], [1, 1])
each_law = pytest.mark.parametrize("law", [NORMAL, DIE, MIXED], ids=["normal", "die", "mixed"])
Q = np.array([0, 1e-30, 2.0**-53, 0.1, 0.5, 0.9, 1 - 2.0**-53, 1, -1, 2, np.nan])


@numba.njit
def draw(law, rng):
    return law.sample(rng=rng), law.sample((2, 50), rng=rng)


@numba.njit
def draw_between(law, rng, low, high):
    return law.sample(rng=rng, high=high, low=low), law.sample(40, rng=rng, low=low)


@numba.njit
def quantiles(law, q):
    return [law.ppf(u) for u in q], law.ppf(q[::-1]), law.ppf(q, high=4), law.ppf(q[3], low=5.5)


@each_law
@pytest.mark.parametrize("algorithm", [np.random.PCG64, np.random.MT19937, npext.Rule30BitGen])
@pytest.mark.parametrize("generator", [np.random.Generator, npext.Generator])
def test_draws_are_those_of_python(law, algorithm, generator):
    ours, theirs = generator(algorithm(1)), generator(algorithm(1))
    for function, bounds in [(draw, ()), (draw_between, (2.5, 4.0))]:
        compiled, plain = function(law, ours, *bounds), function.py_func(law, theirs, *bounds)
        assert (type(compiled[0]), compiled[0]) == (type(plain[0]), plain[0])
        assert_array_equal(compiled[1], plain[1], strict=True)
    assert ours.random() == theirs.random()


@pytest.mark.parametrize("law", [NORMAL, MIXED, npext.from_pmf([0.5, 7], [1, 1])])
def test_quantiles_are_those_of_python(law):
    for compiled, plain in zip(quantiles(law, Q), quantiles.py_func(law, Q), strict=True):
        assert_array_equal(compiled, plain, strict=True)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [((1.0, 0.0), "reversed"), ((np.nan, 0.0), "NaN"), ((np.inf, np.inf), "no probability")],
)
def test_bad_bounds_raise_before_anything_is_drawn(bounds, message):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=message):
        draw_between(NORMAL, rng, *bounds)
    assert rng.random() == np.random.default_rng(0).random()


def test_a_family_takes_its_parameters_by_name():
    @numba.njit
    def use(family, rng, rate):
        free = family.sample(rng=rng, rate=rate, k=2), family.ppf(0.3, 1.5, rate=rate)
        return *free, family.sample(rng=rng, k=2, rate=rate, low=4.0)

    gamma = npext.family.from_density(
        lambda x, k, rate: x**k * np.exp(-rate * x),
        (0, np.inf),
        params={"k": (1, 3), "rate": (1, 2)},
        tol=1e-4,
    )
    ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
    with pytest.raises(ValueError, match="outside the family's range"):
        use(gamma, ours, 2.5)
    for rate in (1.0, 1.3, 2.0):
        assert use(gamma, ours, rate) == use.py_func(gamma, theirs, rate)


def test_discrete_and_interpolated_families():
    @numba.njit
    def use(family, rng, value):
        return family.sample(3, value, rng=rng), family.sample(None, value, rng=rng, low=2.0)

    counts = npext.family.from_density(
        lambda k, r: r**k, (0, 20), params={"r": (0.5, 0.6)}, discrete=True
    )
    rain = npext.family.from_cdf_table([0, 9], [[0.5, 1], [0.1, 1]], params={"r": [0, 1]})
    for family in (counts, rain):
        ours, theirs = (f(family, np.random.default_rng(1), 0.55) for f in (use, use.py_func))
        np.testing.assert_array_equal(ours[0], theirs[0], strict=True)
        assert ours[1] == theirs[1]


def test_a_markov_chain_steps_as_in_python():
    @numba.njit
    def walk(step, rng, state):
        states = [state]
        for _ in range(50):
            states.append(step.sample(row=states[-1], rng=rng))
        return states

    step = npext.family.from_pmf(range(3), [[1, 2, 3], [2, 0, 1], [1, 1, 0]])
    assert walk(step, npext.default_rng(1), 0) == walk.py_func(step, npext.default_rng(1), 0)
    with pytest.raises(ValueError, match="row"):
        walk(step, npext.default_rng(1), 3)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda law, rng: law.sample(), "needs a Generator"),
        (lambda law, rng: law.sample(3, rng=rng, workers=2), "has only sample"),
        (lambda law, rng: law.sample(3.5, rng=rng), "size must be"),
        (lambda law, rng: law.ppf(0.5, low=np.zeros(2)), "one number"),
    ],
)
def test_a_call_that_cannot_be_compiled_says_why(function, message):
    with pytest.raises(numba.TypingError, match=message):
        numba.njit(function)(NORMAL, np.random.default_rng(0))


def test_compiled_code_keeps_a_distribution_alive_just_as_long_as_it_needs_it():
    law = npext.from_histogram([1], [0, 3])
    laws, reference = numba.njit(lambda law: numba.typed.List([law]))(law), weakref.ref(law)
    del law
    gc.collect()
    assert numba.njit(lambda laws: laws[0])(laws) is reference() is not None
    del laws
    gc.collect()
    assert reference() is None


SCRIPT = """
import sys, numba, npext
from npext.interop import _numba
if sys.argv[1] == "upgraded":
    _numba._build_digest = lambda: "another build"
die = npext.from_pmf([1, 2, 3], [1, 1, 1])
as_global = numba.njit(lambda: die.ppf(0.9))
@numba.njit(cache=True)
def cached(law):
    return law.ppf(0.5)
print(as_global(), cached(die), sum(cached.stats.cache_hits.values()))
"""


def test_a_global_needs_no_earlier_call_and_an_argument_is_cached_for_each_build(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    for build, hits in [("same", "0"), ("same", "1"), ("upgraded", "0")]:
        result = subprocess.run([sys.executable, script, build], capture_output=True, text=True)
        assert result.stdout.split() == ["3.0", "2.0", hits], result.stderr
