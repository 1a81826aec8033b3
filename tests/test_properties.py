"""Invariants of the public interface. ``--hypothesis-profile=thorough`` searches for longer."""

import pickle
import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as stnp
from numpy.testing import assert_allclose, assert_array_equal

import npext

TAIL = np.geomspace(2.0**-53, 0.01, 40)
UNIFORMS = np.concatenate([TAIL, 1 - TAIL, np.arange(1, 256) / 256, [5e-324, 1e-300, 1e-30]])
CONTINUOUS = npext.from_table([0.1, 1, 3.3], [1, 2, 1])
INTEGER = npext.from_pmf([-1, 2, 7], [1, 2, 1])
ALGORITHMS = [npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen]
ALGORITHMS += [np.random.PCG64, np.random.MT19937]

few = settings(max_examples=settings.default.max_examples // 4)
seeds = st.integers(0, 2**32)
decades = st.integers(-100, 100).map(lambda power: 10.0**power)
places = st.floats(-1e150, 1e150, allow_subnormal=False) | st.integers(-9, 9).map(float)
positive = st.floats(1e-30, 1e30) | st.integers(1, 5)


@st.composite
def weights(draw, count):
    values = draw(st.lists(positive | st.just(0), min_size=count, max_size=count))
    assume(any(values))
    return values


@st.composite
def pmfs(draw):
    values = draw(
        st.lists(draw(st.sampled_from([places, st.integers(-(2**53), 2**53)])), min_size=1)
    )
    return partial(npext.from_pmf, values, draw(weights(len(values))))


@st.composite
def histograms(draw):
    edges = sorted(draw(st.lists(places, min_size=2, max_size=8, unique=True)))
    return partial(npext.from_histogram, draw(weights(len(edges) - 1)), edges)


@st.composite
def tables(draw):
    kind = draw(st.sampled_from(["linear", "step", "loglinear", "loglog"]))
    points = positive if kind == "loglog" else st.floats(-1e30, 1e30).map(lambda x: round(x, 30))
    x = sorted(draw(st.lists(points, min_size=2, max_size=6, unique=True)))
    heights = [draw(positive), draw(positive), *(draw(positive | st.just(0)) for _ in x[2:])]
    return partial(npext.from_table, x, heights, interpolation=kind)


@st.composite
def mixtures(draw):
    parts = draw(st.lists(pmfs() | histograms() | tables(), min_size=1, max_size=3))
    shares = draw(weights(len(parts)))
    return partial(mix, parts, shares)


def mix(recipes, shares):
    return npext.mixture([make() for make in recipes], shares)


def beside(x, steps):
    with np.errstate(over="ignore"):
        return x + steps * np.spacing(abs(x))


def check_invariants(law):
    low, high = law.support()
    # Quantile functions are hardest at the steps of the CDF.
    marks = law.cdf(law.ppf(UNIFORMS))
    u = np.concatenate([UNIFORMS, marks, np.nextafter(marks, 0), np.nextafter(marks, 1)])
    u = np.unique(u[(u > 0) & (u < 1)])
    x = law.ppf(u)
    assert ((low <= x) & (x <= high)).all()
    assert law.ppf([0, 1]).tolist() == law.isf([1, 0]).tolist() == [low, high]
    assert np.isnan(law.ppf([-1e-300, 1 + 1e-15, np.inf, np.nan])).all()

    u, x = u[np.isfinite(x)], x[np.isfinite(x)]
    below, above = law.cdf(beside(x, -4)), law.cdf(beside(x, 4))
    assert (np.maximum.accumulate(below) <= above + 1e-15).all(), "ppf falls"
    assert ((below - 1e-10 <= u) & (u <= above + 1e-10)).all(), "ppf does not invert cdf"
    assert_allclose(law.cdf(x) + law.sf(x), 1, rtol=1e-13)
    assert (law.pdf(x) >= 0).all()

    draws = law.sample(1601, rng=1)
    assert np.isfinite(draws).all()
    assert low <= draws.min() <= draws.max() <= high
    assert_array_equal(draws, law.ppf(np.random.default_rng(1).random(1601)))
    assert_array_equal(pickle.loads(pickle.dumps(law)).sample(1601, rng=1), draws, strict=True)


@given(pmfs() | histograms() | tables() | mixtures())
def test_laws_given_outright(make):
    check_invariants(make())


@few
@given(pmfs() | histograms() | tables(), st.floats(0, 0.4), st.floats(0.6, 1))
def test_truncated_laws(make, first, last):
    whole = make()
    low, high = whole.ppf([first, last])
    assume(whole.cdf(high) - whole.cdf(low) + whole.pmf(low) > 0.1)
    part = whole.truncate(low, high)
    assert low <= part.support()[0] <= part.support()[1] <= high
    check_invariants(part)


@pytest.mark.filterwarnings("ignore:this tail was resolved only")
@few
@given(st.sampled_from(["gamma", "beta", "t"]), st.floats(0.3, 50), st.floats(0.8, 50), decades)
def test_learned_densities(family, a, b, scale):
    from scipy import stats

    reference = getattr(stats, family)(*(a, b)[: 1 + (family == "beta")], scale=scale)
    law = npext.from_density(reference.logpdf, reference.support(), log=True)
    check_invariants(law)
    u = np.arange(1, 200) / 200
    assert_allclose(reference.cdf(law.ppf(u)), u, rtol=0, atol=1e-10)


@few
@given(st.lists(places, min_size=1), st.integers(1, 12), st.sampled_from(["auto", "empirical"]))
def test_learned_records(values, repeats, method):
    record = values + values[:2] * repeats
    with warnings.catch_warnings(action="ignore", category=npext.AccuracyWarning):
        law = npext.from_data(record, method=method)
    check_invariants(law)
    if min(record) >= 0:
        assert law.support()[0] >= 0


@given(st.sampled_from(ALGORITHMS), seeds, st.lists(st.none() | st.integers(0, 4000), max_size=5))
def test_draws_do_not_depend_on_how_they_are_split(algorithm, seed, sizes):
    rng, twin = (np.random.Generator(algorithm(seed)) for _ in range(2))
    for size in sizes:
        assert_array_equal(CONTINUOUS.sample(size, rng=rng), CONTINUOUS.ppf(twin.random(size)))
        assert rng.integers(2**32, dtype=np.uint32) == twin.integers(2**32, dtype=np.uint32)


@st.composite
def odd_arrays(draw, dtypes):
    """Draw a view of any layout, and the bytes that it lies in."""
    dtype = np.dtype(draw(st.sampled_from(dtypes)))
    shape = draw(stnp.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=5))
    start = draw(st.sampled_from([64, 64, 72, 65, 68]))
    memory = np.full(256 + int(np.prod(shape)) * dtype.itemsize, 0x3F, np.uint8)
    array = np.ndarray(shape, dtype, memory, start, order=draw(st.sampled_from("CF")))
    if draw(st.booleans()):
        array = array[(*(draw(st.slices(length)) for length in shape), ...)]
    array = array.transpose(draw(st.permutations(range(array.ndim))))
    array.flags.writeable = draw(st.sampled_from([True, True, True, False]))
    return array, memory


@settings(max_examples=3 * settings.default.max_examples)
@given(
    st.sampled_from([CONTINUOUS, INTEGER]),
    odd_arrays(["f8", "f8", "f4", "f4", "i8", ">f8", "f2", "i4", "u8", "c8", "S8", "M8[s]"]),
)
def test_out_is_refused_or_filled_rightly(law, view):
    out, memory = view
    before, rng = memory.copy(), np.random.default_rng(1)
    flags, dtypes = out.flags, ["f8", "f4", "i8"][: 2 + (law is INTEGER)]
    if out.dtype in map(np.dtype, dtypes) and flags.forc and flags.aligned and flags.writeable:
        assert law.sample(out=out, rng=rng) is out
        assert_array_equal(out.ravel("K"), law.sample(out.size, rng=1).astype(out.dtype))
        out[...] = before[: out.itemsize].view(out.dtype)[0]
    else:
        with pytest.raises((TypeError, ValueError), match=r"out|draws"):
            law.sample(out=out, rng=rng)
        assert rng.random() == np.random.default_rng(1).random()
    assert_array_equal(memory, before)


@given(
    st.sampled_from([CONTINUOUS, INTEGER]),
    st.sampled_from(["pdf", "logpdf", "pmf", "cdf", "sf", "ppf", "isf"]),
    odd_arrays(["f8", ">f8", "f4", "f2", "i1", "u8"]),
)
def test_functions_take_any_layout(law, name, view):
    array, function = view[0], getattr(law, name)
    with suppress(ValueError):  # read-only
        array[...] = np.random.default_rng(1).random(array.shape)
    expected = np.reshape([function(float(x)) for x in array.flat], array.shape)
    assert_array_equal(function(array), expected, strict=True)


ODD_VALUES = [
    *(None, True, -1, 0, 3, 2**64, 10**400, 0.5, 1e308, 5e-324, np.nan, np.inf, -np.inf, 1j),
    *("", "1", b"1", [], [[]], [None], ["a"], [1], [1, 2], [2, 1], [0, 0], [1, [2]], (1, 2, 3)),
    *([np.nan, 1], [-np.inf, np.inf], [-1e308, 1e308], [0, 5e-324], [1, 10**400], {}, {1: 2}, {1}),
    *(range(3), np.ones((2, 2)), np.ma.array([1, 2], mask=[0, 1]), np.array(1), np.zeros((0, 2))),
    *(np.datetime64(0, "s"), object(), abs, np.float32, CONTINUOUS, [CONTINUOUS, INTEGER]),
]
CALLS = {
    "from_pmf": (npext.from_pmf, {"values": [1, 2], "weights": [1, 2]}),
    "from_histogram": (npext.from_histogram, {"counts": [1], "edges": [1, 2]}),
    "from_table": (npext.from_table, {"x": [1, 2], "density": [1, 2], "interpolation": "loglog"}),
    "mixture": (npext.mixture, {"distributions": [CONTINUOUS, INTEGER], "weights": [1, 2]}),
    "from_data": (
        npext.from_data,
        {
            "data": [1, 2],
            "weights": None,
            "bounds": None,
            "method": "empirical",
            "nan_policy": "omit",
        },
    ),
    "truncate": (CONTINUOUS.truncate, {"low": 0, "high": 2}),
    "sample": (CONTINUOUS.sample, {"size": 2, "rng": 1, "dtype": None, "out": None}),
    "ppf": (CONTINUOUS.ppf, {"q": 0.5}),
    "cdf": (INTEGER.cdf, {"x": 0.5}),
    "moment": (CONTINUOUS.moment, {"n": 2}),
}


@pytest.mark.parametrize(("function", "arguments"), CALLS.values(), ids=CALLS)
def test_an_odd_argument_is_refused_or_gives_a_valid_result(function, arguments):
    function(**arguments)
    for name in arguments:
        for value in ODD_VALUES:
            try:
                result = function(**arguments | {name: value})
            except (TypeError, ValueError):
                continue
            if isinstance(result, npext.Distribution):
                low, high = result.support()
                draws = result.sample(20, rng=1)
                assert low <= draws.min() <= draws.max() <= high, (name, value)
