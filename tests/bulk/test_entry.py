"""The methods that are entered in C look and behave like NumPy's own."""

import copy
import gc
import inspect
import pickle
import pydoc
import sys
import threading
import tracemalloc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from numpy_calls import ROW, P
from same_as_numpy import CLASSES, assert_same, facts_of

import npext
from npext._bulk import FAST_METHODS

PCG64 = np.random.PCG64


@pytest.mark.parametrize(("ours", "numpys"), CLASSES.values())
def test_help_shows_numpys_text_and_signature(ours, numpys):
    for name in FAST_METHODS[numpys]:
        mine, theirs = getattr(ours(PCG64()), name), getattr(numpys(PCG64()), name)
        assert mine.__doc__ == theirs.__doc__
        assert inspect.signature(mine) == inspect.signature(theirs)
    assert "normal(loc=0.0, scale=1.0" in pydoc.plain(pydoc.render_doc(ours(PCG64()).normal))


@pytest.mark.parametrize("class_name", CLASSES)
@pytest.mark.parametrize(
    ("args", "keywords"),
    [((), {"sizes": 3}), ((1,), {"loc": 2}), ((1, 2, 3, 4), {}), ((), {"".join("size"): 3})],
)
def test_arguments_that_do_not_fit_get_numpys_error(class_name, args, keywords):
    for method in ("normal", "binomial", "choice", "rand", "permuted"):
        if hasattr(CLASSES[class_name][1], method):
            assert_same(class_name, PCG64, method, *args, **keywords)


def test_a_method_refuses_an_object_of_another_class():
    for wrong in [(), (3,), (npext.RandomState(1),)]:
        with pytest.raises(TypeError):
            npext.Generator.normal(*wrong)


@pytest.mark.parametrize("ours", [npext.Generator, npext.RandomState])
def test_an_instance_with_no_bit_generator_raises(ours):
    with pytest.raises((TypeError, AttributeError)):
        ours.__new__(ours).normal()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda f: pickle.loads(pickle.dumps(f))])
def test_a_bound_method_is_copied_with_its_generator(duplicate):
    draw = npext.default_rng(1).normal
    twin = duplicate(draw)
    assert twin() == draw()
    assert duplicate(npext.Generator.normal)(npext.default_rng(1)) == npext.default_rng(1).normal()


@pytest.mark.parametrize(
    ("class_name", "replaced", "call"),
    [
        ("Generator", "integers", lambda rng: rng.choice(5, 3)),
        ("Generator", "random", lambda rng: rng.choice(100, 3, p=P)),
        ("Generator", "shuffle", lambda rng: rng.permutation(5)),
        ("Generator", "shuffle", lambda rng: rng.permuted(ROW)),
        ("RandomState", "random_sample", lambda rng: rng.rand(3)),
        ("RandomState", "random_sample", lambda rng: rng.random(3)),
        ("RandomState", "standard_normal", lambda rng: rng.randn(3)),
    ],
)
def test_a_subclass_sees_the_calls_that_numpy_passes_on(class_name, replaced, call):
    subclasses = [
        type("Stuck", (base,), {replaced: lambda self, *args, **keywords: np.zeros(3, int)})
        for base in CLASSES[class_name]
    ]
    assert_array_equal(*(call(subclass(PCG64(1))) for subclass in subclasses))


@pytest.mark.parametrize("size", [None, 10, 10**4])
@pytest.mark.parametrize("ours", [npext.Generator, npext.RandomState])
def test_a_draw_waits_for_the_generators_lock(ours, size):
    bit_generator = PCG64(1)
    rng, drawn = ours(bit_generator), threading.Event()
    rng.normal(size=size)
    thread = threading.Thread(target=lambda: (rng.normal(size=size), drawn.set()))
    with bit_generator.lock:
        thread.start()
        assert not drawn.wait(0.03)
    thread.join()
    assert drawn.is_set()


def test_threads_that_share_a_generator_share_out_its_stream():
    rng, parts = npext.default_rng(1), []
    sizes = [1, 20, 5000] * 40

    def draw():
        parts.extend(rng.random(size) for size in sizes)

    threads = [threading.Thread(target=draw) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    expected = np.random.default_rng(1).random(4 * sum(sizes))
    assert_array_equal(np.sort(np.concatenate(parts)), np.sort(expected))


def test_a_second_init_moves_the_methods_to_the_new_bit_generator():
    rng = npext.default_rng(1)
    rng.normal(size=100)
    rng.__init__(np.random.MT19937(2))
    expected = np.random.Generator(np.random.MT19937(2)).normal(size=100)
    assert_array_equal(rng.normal(size=100), expected)


def test_an_interrupt_in_a_conversion_is_not_dropped():
    class Interrupting:
        def __array__(self, dtype=None, copy=None):
            conversions.append(dtype)
            raise KeyboardInterrupt

    conversions = []
    with pytest.raises(KeyboardInterrupt):
        npext.default_rng(1).normal(Interrupting())
    assert len(conversions) == 1


def test_no_call_leaks_a_reference_or_memory():
    die = npext.from_pmf([1, 2, 3], [1, 1, 2])
    rng, legacy = npext.default_rng(1, die=die), npext.RandomState(1)
    row, table, words, weights = ROW.copy(), np.ones((4, 3)), ["a", "bc", "d"], [0.2, 0.3, 0.5]
    size, objects = (2, 100), np.array(words, object)

    def use(source):
        integers = source.integers if source is rng else source.randint
        for call in (
            lambda: source.normal(row, weights[0], size),
            lambda: source.normal(row, -row),
            lambda: source.normal(row, weights),
            lambda: source.normal(row, words),
            lambda: source.binomial([1, 2, 3], weights),
            lambda: source.binomial(weights, weights),
            lambda: (integers(10), integers(2**70), integers([5, 6]), integers(9, dtype="i1")),
            lambda: (source.choice(words), source.choice(objects, size, p=weights)),
            lambda: (source.choice(range(9), 3, False), source.choice(words, p=row)),
            lambda: (source.shuffle(words), source.shuffle(objects), source.shuffle(table)),
            lambda: (source.permutation(words), source.permutation(table), source.permutation(1)),
            lambda: (rng.permuted(table, axis=1), rng.permuted(objects), rng.random(out=row)),
            lambda: (
                rng.dirichlet(weights, size),
                rng.multinomial(5, weights),
                rng.dirichlet(-row),
            ),
            lambda: (rng.die(), rng.die(size), die.sample(rng=rng), die.sample(3, rng=rng)),
            lambda: (rng.die(low=2), die.sample(rng=rng, high=2.5)),
            lambda: rng.random(out=words),
        ):
            try:
                call()
            except (ValueError, TypeError):
                continue

    watched = [rng, legacy, rng.bit_generator, rng.bit_generator.lock, row, table, words, weights]
    watched += [size, objects, die, die._table, *words, np.dtype(float), np.dtype(np.int64)]

    def measure(rounds):
        for _ in range(rounds):
            use(rng), use(legacy)
        gc.collect()
        # The count of an immortal object is huge, and means nothing.
        counts = [min(count, 2**29) for count in map(sys.getrefcount, watched)]
        return counts, tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        counts, memory = zip(*(measure(100) for _ in range(6)), strict=True)
    finally:
        tracemalloc.stop()
    assert counts[-1] == counts[1]
    # Python's caches grow now and then, but a leak grows every time: by 2,400 bytes for one float.
    assert np.diff(memory).min() < 2000


def test_a_generator_with_a_named_method_is_collected():
    die = npext.from_pmf([1, 2], [1, 1])
    rng = npext.default_rng(1, die=die)
    rng.die()
    alive = weakref.ref(rng), weakref.ref(die)
    del rng, die
    gc.collect()
    assert [reference() for reference in alive] == [None, None]


@pytest.mark.parametrize("keyword", ["seed", "rng", "random_state"])
def test_a_named_method_says_where_a_seed_goes(keyword):
    rng = npext.default_rng(1, die=npext.from_pmf([1, 2], [1, 1]))
    with pytest.raises(TypeError, match="give the seed to default_rng"):
        rng.die(3, **{keyword: 1})
    with pytest.raises(TypeError, match="a seed is the first argument of default_rng"):
        npext.Generator(PCG64(1), **{keyword: 1})


@pytest.mark.parametrize(
    "distribution", [npext.from_pmf([1, 2, 5], [1, 1, 3]), npext.from_table([0, 2, 6], [0, 1, 0])]
)
@pytest.mark.parametrize(
    "arguments",
    [{"size": size} for size in (None, 0, 3, (), (2, 600), np.int8(9))]
    + [{"low": 2}, {"high": 2.5}, {"low": np.float32(1), "high": 5}],
)
def test_a_learned_draw_is_the_same_through_c_and_through_python(distribution, arguments):
    expected = distribution.sample(rng=PCG64(1), **arguments)
    rng = npext.default_rng(1, draw=distribution)
    for drawn in rng.draw(**arguments), distribution.sample(rng=npext.default_rng(1), **arguments):
        assert facts_of(drawn) == facts_of(expected)
