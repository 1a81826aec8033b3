"""The promises of `Distribution`, and the kernel's paths."""

import tracemalloc

import numpy as np
import pytest
from hard_cases import gauss
from numpy.testing import assert_array_equal
from scipy import stats

import npext
from npext._law._cells import Cells
from npext._law._law import Law
from npext.distribution._distribution import compile_law

NORMAL = npext.from_density(gauss)
LAWS = {
    "smooth": NORMAL,
    "gaps": npext.from_histogram(np.arange(300) % 3, np.arange(301)),
    "odd terms": compile_law(
        Law([Cells.polynomial(np.arange(-5, 295), np.ones(299), np.tile([1, 0.3, 0.2], (299, 1)))]),
        "parabolas",
    ),
    "integers": npext.from_pmf(np.arange(1000), 0.98 ** np.arange(1000)),
    "one value": npext.from_pmf([2.5], [1]),
    "mixed": npext.mixture([NORMAL, npext.from_pmf([-1, 0, 9], [1, 5, 1])], [1, 1]),
}
each_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
NUMPY_GENERATORS = ["PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64"]
BIT_GENERATORS = [getattr(np.random, name) for name in NUMPY_GENERATORS]
BIT_GENERATORS += [npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen]


@each_law
@pytest.mark.parametrize("algorithm", BIT_GENERATORS)
def test_sample_is_ppf_of_the_generators_own_uniforms(law, algorithm):
    ours, theirs = (np.random.Generator(algorithm(5)) for _ in range(2))
    for size in (None, 0, 1, 33, (), (3, 700), 5001, None):
        assert_array_equal(law.sample(size, rng=ours), law.ppf(theirs.random(size)))
        assert ours.integers(9, dtype=np.uint32) == theirs.integers(9, dtype=np.uint32)


def test_scalar_draws_follow_whichever_generator_is_passed():
    generators = [np.random.default_rng(seed) for seed in (1, 2)]
    draws = [[NORMAL.sample(rng=rng) for rng in generators] for _ in range(3)]
    assert_array_equal(np.transpose(draws), [NORMAL.sample(3, rng=seed) for seed in (1, 2)])


def test_rvs_is_sample_under_scipys_names():
    assert_array_equal(NORMAL.rvs(size=(2, 3), random_state=4), NORMAL.sample((2, 3), rng=4))
    assert NORMAL.rvs(None, np.random.RandomState(4)) == NORMAL.ppf(np.random.RandomState(4).rand())


def awkward_uniforms(law):
    steps = law.cdf(np.arange(-2.0, 1000.0))
    dyadic = np.append(np.arange(1025) / 1024, np.ldexp(1.0, -np.arange(60)))
    marks = np.concatenate([steps, dyadic, 1 - dyadic])
    odd = [np.nan, -np.nan, -0.0, -1e-320, -1, 1.5, 2.0**40, np.inf, -np.inf]
    u = np.concatenate([marks, np.nextafter(marks, 2), np.nextafter(marks, -1), odd * 9])
    rng = np.random.default_rng(0)
    return rng.permutation(np.append(u, rng.random(20_001)))


@each_law
def test_every_path_gives_the_same_bits(law, on_each_path):
    u = awkward_uniforms(law)
    assert_array_equal(*on_each_path(lambda: law.ppf(u)))
    assert_array_equal(*on_each_path(lambda: law.sample(10_007, rng=npext.Rule30BitGen(1))))
    assert_array_equal(*on_each_path(lambda: law.sample(10_007, rng=1, dtype=np.float32)))


@each_law
@pytest.mark.parametrize("name", ["pdf", "cdf", "sf"])
def test_every_path_reads_the_cells_alike(law, name, on_each_path):
    rng = np.random.default_rng(0)
    odd = [np.nan, np.inf, -np.inf, -0.0, 1e300]
    spread = rng.permutation([*law._law.knots.x, *odd, *rng.uniform(-30, 310, 999)])
    x = np.concatenate([rng.normal(size=999), spread])
    for count in (5, 13, x.size):
        assert_array_equal(*on_each_path(lambda count=count: getattr(law, name)(x[:count])))


@each_law
def test_ppf_of_one_value_is_that_of_an_array(law):
    u = awkward_uniforms(law)[:400]
    assert_array_equal([law.ppf(value) for value in u.tolist()], law.ppf(u))


@each_law
def test_a_uniform_of_zero_draws_a_finite_value(law):
    rigged = np.random.MT19937()
    rigged.state = {
        "bit_generator": "MT19937",
        "state": {"key": np.zeros(624, np.uint32), "pos": 0},
    }
    assert np.random.Generator(rigged).random() == 0
    for size in (None, 64, 3000):
        assert np.all(law.sample(size, rng=rigged) == law.ppf(2.0**-53))


def test_draws_follow_the_law():
    assert stats.kstest(NORMAL.sample(10**5, rng=0), "norm").pvalue > 0.01


@pytest.mark.parametrize("name", ["pdf", "logpdf", "cdf", "sf", "ppf", "isf"])
@pytest.mark.parametrize("exact", [stats.norm(), stats.uniform(0.25, 0.5)], ids=["line", "box"])
def test_edge_rules_are_scipys(exact, name):
    x = np.array([[np.nan, -np.inf, -1], [0, 0.5, 1], [2, np.inf, 0.3]])
    function = getattr(npext.from_density(exact), name)
    np.testing.assert_allclose(function(x), getattr(exact, name)(x), atol=1e-9)
    assert type(function(0.5)) is np.float64
    assert function(np.empty((0, 2))).shape == (0, 2)


def test_float32_rounds_the_same_draws_and_stays_in_the_support():
    assert_array_equal(NORMAL.sample(99, rng=0, dtype="f"), NORMAL.sample(99, rng=0).astype("f"))
    draws = npext.from_histogram([1], [0.7, 0.7000002]).sample(1000, rng=0, dtype=np.float32)
    assert 0.7 <= float(draws.min()) < float(draws.max()) <= 0.7000002
    with pytest.raises(ValueError, match="use float64"):
        npext.from_histogram([1], [0, 1e50]).sample(dtype=np.float32)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"size": -1}, ValueError),
        ({"size": 1e3}, TypeError),
        ({"size": 3, "dtype": np.int64}, TypeError),
        ({"size": 3, "out": np.empty(4)}, ValueError),
        ({"out": np.empty(8)[::2]}, ValueError),
        ({"out": [0.0]}, TypeError),
    ],
)
def test_a_refused_call_draws_nothing(arguments, error):
    rng = np.random.default_rng(0)
    with pytest.raises(error):
        NORMAL.sample(rng=rng, **arguments)
    assert rng.random() == np.random.default_rng(0).random()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_sampling_needs_no_memory_beyond_the_output(dtype):
    out = np.empty(10**6, dtype)
    tracemalloc.start()
    assert NORMAL.sample(out=out, rng=0) is out
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


def test_is_immutable():
    with pytest.raises(AttributeError, match="immutable"):
        NORMAL.report = None
    with pytest.raises(TypeError, match="from_density"):
        npext.Distribution()


def test_repr_and_report_say_what_it_is():
    assert repr(LAWS["integers"]) == (
        "<npext.Distribution: pmf, support [0, 999], 1,000 point masses, median 34>"
    )
    names = [line.split()[0] for line in str(NORMAL.report).splitlines()]
    assert names == ["method", "error", "table", "history", "tol", "evaluations", "log_area"]
