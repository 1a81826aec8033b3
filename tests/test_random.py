import copy
import inspect
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import npext

OURS = [npext.KISSBitGen, npext.KISS64BitGen, npext.Rule30BitGen]
KINDS = [*OURS, np.random.PCG64, np.random.MT19937]
RAMP = npext.from_table([0, 1], [0, 2])
DIE = npext.from_pmf(range(1, 7), [1] * 6)


class Marked(np.ndarray):
    pass


def read_only(size):
    return np.frombuffer(bytes(8 * size))


def outcome(rng, arguments):
    """Return all that a call of `random` does: its result or its error, and the state after."""
    arguments = {key: value() if key == "out" else value for key, value in arguments.items()}
    try:
        result = rng.random(**arguments)
    except (TypeError, ValueError) as error:
        return type(error), str(error), rng.bit_generator.state
    facts = type(result), np.asarray(result).dtype, np.shape(result), result is arguments.get("out")
    return *facts, np.asarray(result), rng.bit_generator.state


RANDOM_CALLS = [
    *({"size": size} for size in [None, (), 0, 7, (2, 3), 5001, np.int64(4000), [70, 71], (0, 9)]),
    *({"size": size, "dtype": "f4"} for size in [None, 3, 5001, 5001, 5000, (70, 71)]),
    *({"size": size} for size in [-1, (5000, -1), 5000.0, "many", True, 2**70]),
    *({"size": 5000, "dtype": dtype} for dtype in [None, float, int, "f2", ">f8", "nonsense"]),
    {"out": lambda: np.empty(())},
    {"out": lambda: np.empty(9)},
    {"out": lambda: np.empty(5001)},
    {"out": lambda: np.empty((70, 71), order="F")},
    {"out": lambda: np.empty((70, 71), "f4", order="F"), "dtype": np.float32},
    {"out": lambda: np.empty(5001).view(Marked), "size": 5001},
    {"out": lambda: np.empty(5001), "size": 5000},
    {"out": lambda: np.empty(5001, np.float32)},
    {"out": lambda: np.empty(10_000)[::2]},
    {"out": lambda: np.empty(40_001, np.uint8)[1:].view(float)},
    {"out": lambda: read_only(5000)},
    {"out": lambda: [0.0] * 5000},
]


@pytest.mark.parametrize("kind", KINDS)
def test_random_does_exactly_what_numpys_does(kind):
    ours, theirs = npext.Generator(kind(1)), np.random.Generator(kind(1))
    for arguments in RANDOM_CALLS:
        assert_equal(outcome(ours, arguments), outcome(theirs, arguments), str(arguments))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("kind", [npext.Rule30BitGen, np.random.SFC64])
def test_random_is_seamless_across_chunks(kind, dtype):
    size = 2**20 + 3
    ours = npext.Generator(kind(1)).random(size, dtype)
    assert_array_equal(ours, np.random.Generator(kind(1)).random(size, dtype))


@pytest.mark.parametrize("seed", [5, [1, 2], np.random.SeedSequence(3)])
def test_a_seed_means_what_it_means_in_numpy(seed):
    rng = npext.default_rng(seed)
    assert type(rng) is npext.Generator is npext.random.Generator
    assert_array_equal(rng.normal(size=5), np.random.default_rng(seed).normal(size=5))


def test_default_rng_shares_a_bit_generator():
    bits = npext.KISSBitGen(1)
    for source in bits, np.random.Generator(bits), np.random.RandomState(bits):
        assert npext.default_rng(source).bit_generator is bits
    rng = npext.default_rng(bits, ramp=RAMP)
    assert npext.default_rng(rng) is rng is np.random.default_rng(rng)
    assert {"ramp", "die"} <= set(dir(npext.default_rng(rng, die=DIE)))
    assert not hasattr(rng, "die")


def test_a_named_distribution_draws_from_the_generator():
    rng = npext.Generator(npext.Rule30BitGen(1), ramp=RAMP, die=DIE)
    twin, out = np.random.Generator(npext.Rule30BitGen(1)), np.empty(4)
    assert rng.ramp() == pytest.approx(twin.random() ** 0.5)
    assert rng.ramp((2, 3)) == pytest.approx(twin.random((2, 3)) ** 0.5)
    assert rng.ramp(out=out) is out
    assert out == pytest.approx(twin.random(4) ** 0.5)
    assert_array_equal(rng.die(size=9), np.ceil(6 * twin.random(9)).astype(np.int64), strict=True)
    assert rng.ramp(2, np.float32).dtype == np.float32


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda rng: pickle.loads(pickle.dumps(rng))])
@pytest.mark.parametrize("kind", [npext.KISS64BitGen, np.random.PCG64])
def test_a_copy_keeps_its_methods_and_has_its_own_stream(kind, clone):
    rng = npext.Generator(kind(1), ramp=RAMP)
    twin, method = clone(rng), clone(rng.ramp)
    assert type(twin) is npext.Generator
    assert twin.ramp() == rng.ramp() == method()
    assert twin.spawn(1)[0].ramp() == rng.spawn(1)[0].ramp()


def test_children_have_numpys_streams_and_the_methods():
    children = npext.default_rng(4, ramp=RAMP).spawn(2)
    for child, twin in zip(children, np.random.default_rng(4).spawn(2), strict=True):
        assert child.ramp() == RAMP.sample(rng=twin)


def test_threads_spawn_distinct_children_of_a_numpy_bit_generator():
    rng, interval = npext.default_rng(2), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            families = list(pool.map(rng.spawn, [40] * 20))
    finally:
        sys.setswitchinterval(interval)
    assert len({child.random() for family in families for child in family}) == 800


@pytest.mark.parametrize(
    "name", ["gamma", "random", "from_data", "bit_generator", "_private", "lambda", "two words"]
)
def test_an_unusable_name_is_refused(name):
    with pytest.raises(ValueError, match=name):
        npext.default_rng(1, **{name: RAMP})


def test_only_distributions_and_bit_generators_are_taken():
    with pytest.raises(TypeError, match="from_density"):
        npext.default_rng(1, gain=np.sin)
    for wrong in 42, npext.KISSBitGen, np.random.default_rng(1):
        with pytest.raises(TypeError, match="default_rng"):
            npext.Generator(wrong)


def test_learning_and_drawing_in_one_call():
    record = np.random.default_rng(0).gamma(3, size=200)
    rng, twin = npext.default_rng(1), np.random.default_rng(1)
    drawn = rng.from_density(lambda x: -x, (0, np.inf), log=True, size=(2, 3))
    assert drawn == pytest.approx(-np.log1p(-twin.random((2, 3))))
    drawn = rng.from_data(record, method="empirical", size=50)
    assert_array_equal(drawn, np.sort(record)[(200 * twin.random(50)).astype(int)])
    assert isinstance(rng.from_data(record), float)


def test_a_method_that_needs_random_numbers_learns_from_the_generator():
    record = np.random.default_rng(0).normal(size=200)
    twin = np.random.default_rng(1)
    expected = npext.from_data(record, method="whitening", rng=twin).sample(3, rng=twin)
    assert_array_equal(npext.default_rng(1).from_data(record, method="whitening", size=3), expected)


@pytest.mark.parametrize("size", [-1, 1e3, (2, "3"), 10**30])
def test_a_bad_size_is_refused_before_learning(size):
    calls = []
    with pytest.raises((TypeError, ValueError)):
        npext.default_rng(1).from_density(calls.append, (0, 1), size=size)
    assert not calls


def test_numpys_keyword_and_setstate():
    rng, other = npext.Generator(bit_generator=np.random.PCG64(1), ramp=RAMP), npext.default_rng(2)
    assert rng.random() == np.random.default_rng(1).random()
    rng.__setstate__(other.bit_generator.state)
    assert rng.ramp() == RAMP.sample(rng=other)


class TaggedBits(npext.Rule30BitGen):
    __slots__ = ("slot",)


class TaggedGenerator(npext.Generator):
    __slots__ = ("slot",)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda rng: pickle.loads(pickle.dumps(rng))]
)
def test_a_subclass_keeps_its_attributes(clone):
    bits = TaggedBits(1)
    rng = TaggedGenerator(bits, ramp=RAMP)
    for original in bits, rng:
        original.tag, original.slot = "run 7", [3]
        twin = clone(original)
        assert (type(twin), twin.tag, twin.slot) == (type(original), "run 7", [3])
    assert twin.ramp.__self__ is twin
    assert clone(bits).lock is not bits.lock


def test_a_family_is_called_as_numpys_methods_are():
    powers = npext.family.from_density(lambda x, a: x ** (a - 1), (0, 1), params={"a": (1, 3)})
    rng, twin = npext.default_rng(1, powers=powers), np.random.default_rng(1)
    a = np.array([1.5, 2.5])
    assert rng.powers(2) == pytest.approx(twin.random() ** 0.5)
    assert rng.powers(a) == pytest.approx(twin.random(2) ** (1 / a))
    assert rng.powers(a, (3, 2)) == pytest.approx(twin.random((3, 2)) ** (1 / a))
    assert rng.powers(size=4, a=1, low=0.5) == pytest.approx(0.5 + twin.random(4) / 2)
    assert pickle.loads(pickle.dumps(rng)).powers(2) == rng.powers(2)
    assert str(inspect.signature(rng.powers)).startswith("(a, size=None, dtype=None, out=None")
    for values, options in ((2,), {"a": 2}), ((2, 1, None, None, 5), {}), ((), {}):
        with pytest.raises(TypeError):
            rng.powers(*values, **options)


def test_a_named_distribution_takes_bounds():
    drawn = npext.default_rng(1, ramp=RAMP).ramp(low=[0.0, 0.6])
    assert drawn == pytest.approx(
        np.sqrt([0, 0.36] + np.random.default_rng(1).random(2) * [1, 0.64])
    )


def test_the_other_ways_in_are_methods():
    rng, twin = npext.default_rng(1), np.random.default_rng(1)
    for draw in (
        lambda: rng.from_cdf(lambda x: -np.expm1(-x), (0, np.inf), size=3),
        lambda: rng.from_quantile(lambda u: -np.log1p(-u), size=3),
        lambda: rng.from_hazard(lambda t: 1 + 0 * t, size=3),
    ):
        assert draw() == pytest.approx(-np.log1p(-twin.random(3)))
    drawn = rng.from_density(lambda k: 0.5**k, (1, np.inf), discrete=True, size=9)
    assert_array_equal(drawn, np.ceil(-np.log2(1 - twin.random(9))).astype(np.int64), strict=True)
    assert rng.from_data(np.arange(99), discrete=True, size=2).dtype == np.int64
