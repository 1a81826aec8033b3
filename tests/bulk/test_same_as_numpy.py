"""A fast path gives NumPy's values, types, errors, warnings and final state."""

import ctypes

import numpy as np
import numpy_calls
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal
from numpy_calls import ROW, N, P
from same_as_numpy import CLASSES, KINDS, assert_same, outcome

import npext
from npext._bulk import _table
from npext._bulk._trial import trial_calls

TABLES = {"Generator": _table.GENERATOR, "RandomState": _table.RANDOM_STATE}
ARGUMENTS = {"Generator": numpy_calls.GENERATOR, "RandomState": numpy_calls.RANDOM_STATE}
METHODS = [(class_name, method) for class_name, table in TABLES.items() for method in table]
PCG64, MT19937 = np.random.PCG64, np.random.MT19937


@pytest.mark.parametrize(("class_name", "method"), METHODS)
@given(st.data(), st.sampled_from(KINDS), st.integers(0, 99), st.booleans())
def test_any_call(class_name, method, data, kind, seed, uneven):
    arguments = data.draw(st.fixed_dictionaries(ARGUMENTS[class_name][method]))
    names = list(ARGUMENTS[class_name][method])
    by_position = data.draw(st.integers(0, 1 if method == "permuted" else len(names)))
    required = max(1, len(names) - len(TABLES[class_name][method].signature.defaults))
    kept = data.draw(st.sampled_from([len(names), len(names), required]))
    args = [arguments[name] for name in names[:by_position]]
    keywords = {name: arguments[name] for name in names[by_position:kept]}
    assert_same(class_name, kind, method, *args, seed=seed, uneven=uneven, **keywords)


SPREAD = np.random.default_rng(0).gamma(2, 6, 2**14)
SHARED_CALLS = [
    ("normal", 1, 3),
    ("exponential", 2),
    *(("poisson", mean) for mean in (0.02, 3, 9.99, 10, 57.3, 2e4, 1e8, SPREAD)),
    *(("binomial", n, p) for n, p in [(1, 0.5), (59, 0.5), (61, 0.5), (200, 0.83), (10**5, 0.4)]),
    *(("binomial", n, p) for n, p in [(10**8, 3e-7), (10**8, 1e-6), (10**7, 0.3)]),
    *(("binomial", n, np.minimum(SPREAD / 40, 1)) for n in (1, 12, SPREAD.astype(int) ** 2)),
]
LONG_CALLS = [
    *((class_name, call) for class_name in CLASSES for call in SHARED_CALLS),
    *(("Generator", ("gamma", shape)) for shape in (1.0001, 1e11, SPREAD)),
    *(("Generator", ("geometric", p)) for p in (1e-9, 0.3333, 1 / 3, 0.99)),
    ("Generator", ("beta", 1, 1.001)),
    ("Generator", ("standard_t", 3)),
    ("Generator", ("integers", 0, 200_000)),
    ("Generator", ("integers", 0, 3 * 2**30)),
    ("RandomState", ("randint", 0, 600)),
    ("RandomState", ("beta", 0.7, 1.2)),
    ("RandomState", ("standard_t", SPREAD)),
]


@pytest.mark.slow
@pytest.mark.parametrize(("class_name", "call"), LONG_CALLS)
def test_a_call_of_several_parts(class_name, call):
    kind = PCG64 if class_name == "Generator" else MT19937
    assert_same(class_name, kind, *call, size=(65, SPREAD.size), uneven=True)


@pytest.mark.slow
@pytest.mark.parametrize("class_name", CLASSES)
def test_shuffles_and_choices_of_several_parts(class_name):
    many = 2**20 + 3
    assert_same(class_name, PCG64, "permutation", many, uneven=True)
    assert_same(class_name, PCG64, "choice", 100, many, p=P)
    assert_same(class_name, PCG64, "choice", many + 5, many, replace=False)
    if class_name == "Generator":
        assert_same(class_name, PCG64, "choice", 60 * many, many // 2 + 9, replace=False)
        assert_same(class_name, PCG64, "permuted", np.arange(many * 2).reshape(-1, 2), axis=1)
        assert_same(class_name, PCG64, "dirichlet", [1, 2, 0.5], many // 2)
        for shape in (1.001, 3, 9000):
            assert_same(class_name, PCG64, "standard_gamma", shape, many, np.float32)


def fresh(args):
    """Have each call make its own copy of what a shuffle would change."""
    return [a.copy if isinstance(a, list | np.ndarray) else a for a in args]


@pytest.mark.parametrize(("class_name", "method"), METHODS)
def test_every_vector_path(class_name, method, on_each_path):
    def draws():
        rng = CLASSES[class_name][0](PCG64(1) if class_name == "Generator" else MT19937(1))
        return [
            outcome(rng, method, fresh(args), keywords)
            for args, keywords in trial_calls(TABLES[class_name][method])
        ]

    assert_equal(*on_each_path(draws))


class Scripted:
    """A bit generator that npext does not know. Its doubles are these, and then PCG64's."""

    def __init__(self, doubles):
        self.lock, self.rest, self.doubles = PCG64().lock, PCG64(1), list(doubles)[::-1]
        uniforms, word = np.random.Generator(self.rest), self.rest.random_raw
        self.functions = [
            ctypes.CFUNCTYPE(kind, ctypes.c_void_p)(function)
            for kind, function in [
                (ctypes.c_uint64, lambda _: word()),
                (ctypes.c_uint32, lambda _: word() >> 32),
                (ctypes.c_double, lambda _: (self.doubles or [uniforms.random()]).pop()),
                (ctypes.c_uint64, lambda _: word()),
            ]
        ]
        pointers = [ctypes.cast(function, ctypes.c_void_p) for function in self.functions]
        self.struct = (ctypes.c_void_p * 5)(None, *pointers)
        new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
        self.name = b"BitGenerator"
        self.capsule = new(("PyCapsule_New", ctypes.pythonapi))(self.struct, self.name, None)

    @property
    def state(self):
        return self.rest.state | {"left": len(self.doubles)}


def around(*edges):
    """Doubles within a few units of rounding of these, where a table cannot tell the count."""
    near = (np.array(edges)[:, None] + np.arange(-4, 5) * 2.0**-53).ravel()
    return near[(near >= 0) & (near < 1)].tolist()


@pytest.mark.parametrize("class_name", CLASSES)
@pytest.mark.parametrize(
    ("call", "doubles"),
    [
        (("binomial", 5, 0.3), around(0, 0.7**5, 0.7**5 + 1.5 * 0.7**4, 1 - 0.3**5, 1)),
        (("binomial", [5] * 100, 0.7), around(0, 0.7**5, 0.7**5 + 1.5 * 0.7**4, 1 - 0.3**5, 1)),
        (("binomial", 1, [0.3, 0.7] * 50), around(0, 0.7, 0.7, 1)),
        (("binomial", 1000, 0.02), around(1, 1 - 1e-15, 1 - 1e-12)),
        (("binomial", 100, 0.5), [0.999, 0, 0.95, 0, 0, 0, 0.999, 1e-300, 0.7, 1e-17]),
        (("poisson", 2), around(0, np.exp(-2), 1) + [1 - 1e-9] * 40),
        (("poisson", 12), [0, 0, 1e-3, 0, 0.999, 1e-30, 1 - 2**-53, 0, 0.02, 1e-9]),
        (("poisson", [12] * 100), [0, 0.5, 1e-3, 0, 0.999, 1e-30, 0.02, 1e-9]),
        (("geometric", 0.4), around(0, 0.4, 0.64, 1 - 1e-9)),
        (("normal", 0, 1), [0.5, 0.5, 0, 0.5, 0, 0]),
        (("choice", 4), around(0, 0.25, 0.5, 1)),
    ],
)
def test_draws_that_are_too_close_to_call(class_name, call, doubles):
    if class_name == "RandomState" and np.dtype("long").itemsize == 4 and call == ("poisson", 12):
        # With a chance below 1e-20, a trial's count overflows NumPy's long, and so is rejected.
        doubles = doubles[:6] + doubles[8:]
    weights = {"p": [0.25, 0.25, 0, 0.5]} if call[0] == "choice" else {}
    assert_same(class_name, lambda _: Scripted(doubles), *call, size=100, **weights)


@pytest.mark.parametrize(("class_name", "method"), METHODS)
def test_a_bit_generator_of_an_unknown_kind(class_name, method):
    for args, keywords in list(trial_calls(TABLES[class_name][method]))[-2:]:
        args = fresh(args)
        assert_same(class_name, lambda _: Scripted([]), method, *args, **keywords)


@pytest.mark.parametrize("class_name", CLASSES)
def test_pandas_parameters(class_name):
    series = pytest.importorskip("pandas").Series
    means = series(ROW, index=range(100, 0, -1))
    assert_same(class_name, PCG64, "poisson", means)
    assert_same(class_name, PCG64, "binomial", series(range(100)), means / 3)
    assert_same(class_name, PCG64, "normal", series([1, None], dtype="Int64"), means[:2])
    assert_same(class_name, PCG64, "choice", means, 5, p=series(P))


def test_masked_weights_are_numpys_to_read():
    assert_same(
        "Generator", PCG64, "choice", 3, N, p=np.ma.masked_array([0.1, 0.6, 0.3], [0, 1, 0])
    )


@pytest.mark.parametrize("dtype", np.typecodes["AllInteger"])
def test_integers_have_numpys_very_type(dtype):
    for size in None, N:
        assert_same("Generator", PCG64, "integers", 9, size=size, dtype=dtype)


def test_permuted_in_place():
    ours, theirs = np.arange(60).reshape(6, 10), np.arange(60).reshape(6, 10)
    assert npext.default_rng(1).permuted(ours, axis=1, out=ours) is ours
    np.random.default_rng(1).permuted(theirs, axis=1, out=theirs)
    assert_array_equal(ours, theirs)


@pytest.mark.parametrize("method", ["random", "standard_normal", "standard_exponential"])
@pytest.mark.parametrize("out", ["results/uniform_numbers.npy", [0.0] * 9, 3, {}])
def test_an_out_that_is_no_array_is_refused_where_numpy_would_crash(method, out):
    rng = npext.default_rng(1)
    for size in (None, 3, "odd"):
        with pytest.raises(ValueError, match=r"(?s)output array must.*out must be a NumPy array"):
            getattr(rng, method)(size, out=out)
    assert rng.bit_generator.state == PCG64(1).state


def test_parameters_are_not_read_when_the_result_cannot_be_held():
    # Reading 2^40 values would take the better part of an hour.
    with pytest.raises(MemoryError):
        npext.default_rng(1).normal(np.broadcast_to(2.0, 2**40), size=(2**7, 2**40))


def test_methods_that_numpy_builds_on_these():
    assert_same("Generator", PCG64, "multivariate_normal", [0, 1], [[2, 1], [1, 2]], N)
    assert_same("Generator", PCG64, "choice", ROW, 5, replace=False, p=P)
    assert_same("RandomState", MT19937, "multivariate_normal", [0, 1], [[2, 1], [1, 2]], N)
