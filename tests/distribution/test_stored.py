import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import RECIPES, draws_of, example
from numpy.testing import assert_array_equal
from repack import write_parts

import npext
from npext.distribution._stored import checksum

ODD_NUMBERS = [0, -1, 1, 2, 0.5, 5e-324, 1e-300, 1e300, -1e308, np.inf, -np.inf, np.nan]
many = settings(max_examples=3 * settings.default.max_examples)
names = st.sampled_from(list(RECIPES))


class Pickled:
    """Pickles as a distribution does, with the arguments given."""

    def __init__(self, *arguments):
        self.arguments = arguments

    def __reduce__(self):
        return example("pmf").__reduce__()[0], self.arguments


def unpickle(*arguments):
    return pickle.loads(pickle.dumps(Pickled(*arguments)))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("stored") / "law.npz"


def assert_same(loaded, original):
    assert type(loaded) is type(original)
    assert loaded.report == original.report
    assert repr(loaded) == repr(original)
    assert_array_equal(draws_of(loaded, 999, 1), draws_of(original, 999, 1), strict=True)


@pytest.mark.parametrize("name", RECIPES)
def test_every_kind_comes_back_the_same(name, path):
    original = example(name)
    original.save(path)
    copies = [pickle.loads(pickle.dumps(original, protocol)) for protocol in (2, 5)]
    for loaded in (npext.load(path), copy.deepcopy(original), *copies):
        assert_same(loaded, original)
        if isinstance(original, npext.Distribution):
            x = np.linspace(-3, 9, 49)
            for function in ("pdf", "pmf", "cdf", "sf", "isf"):
                assert_array_equal(getattr(loaded, function)(x), getattr(original, function)(x))


def test_a_pickle_does_not_share_memory_with_its_buffers():
    buffers = []
    data = pickle.dumps(example("mixture"), 5, buffer_callback=buffers.append)
    buffers = [bytearray(buffer.raw()) for buffer in buffers]
    loaded = pickle.loads(data, buffers=buffers)
    for buffer in buffers:
        buffer[:] = b"\xff" * len(buffer)
    assert_same(loaded, example("mixture"))


def test_one_altered_bit_of_a_pickled_table_is_refused():
    data = bytearray(pickle.dumps(example("table")))
    data[data.index(example("table")._to_arrays()["pieces"][9].tobytes()) + 8] ^= 1
    with pytest.raises(ValueError, match="checksum"):
        pickle.loads(data)


@pytest.mark.parametrize(
    ("place", "value", "match"),
    [
        (0, 9, "upgrade npext"),
        (1, "os", "unknown kind"),
        (1, [], "unknown kind"),
        (2, None, "damaged"),
        (2, {}, "damaged"),
        (2, {"pieces": [1.0], 1: np.ones(1)}, "damaged"),
        (2, {"pieces": np.array([None])}, "damaged"),
        (3, None, "checksum"),
    ],
)
def test_a_pickle_with_a_wrong_part_is_refused(place, value, match):
    arguments = list(example("table").__reduce__()[1])
    arguments[place] = value
    with pytest.raises(ValueError, match=match):
        unpickle(*arguments)


@given(names, st.data())
def test_altered_bytes_are_refused_or_make_no_difference(path, name, data):
    example(name).save(path)
    content = bytearray(path.read_bytes())
    # The zip's own records lie at the two ends.
    places = st.integers(-1200, 400) | st.integers(0, len(content) - 1)
    for place in data.draw(st.lists(places, min_size=1, max_size=3)):
        content[place] ^= data.draw(st.integers(1, 255))
    path.write_bytes(content)
    try:
        loaded = npext.load(path)
    except ValueError as problem:
        assert str(problem).startswith("cannot load")
    else:
        assert_same(loaded, example(name))


@st.composite
def altered(draw, arrays):
    """Change one array, as a faulty writer might."""
    arrays = dict(arrays)
    name = draw(st.sampled_from(sorted(arrays)))
    array = arrays.pop(name).copy()
    change = draw(st.sampled_from(["entry"] * 6 + ["scale", "slice", "shape", "dtype", "drop"]))
    with np.errstate(all="ignore"):
        if change == "entry" and array.size:
            value = np.array(draw(st.sampled_from(ODD_NUMBERS)), float).astype(array.dtype)
            array.flat[draw(st.integers(-min(array.size, 8), array.size - 1))] = value
        elif change == "scale":
            array = (array * float(draw(st.sampled_from(ODD_NUMBERS)))).astype(array.dtype)
        elif change == "slice" and array.ndim:
            array = array[draw(st.slices(len(array)))]
        elif change == "shape":
            array = draw(st.sampled_from([np.ravel, np.transpose, np.atleast_3d]))(array)
        elif change == "dtype":
            array = array.astype(draw(st.sampled_from(["f4", "f8", "i8", "u1", "?"])))
    return arrays if change == "drop" else arrays | {name: np.array(array, order="C")}


@many
@given(names, st.booleans(), st.data())
def test_altered_arrays_with_a_true_checksum_are_refused_or_safe(path, name, as_file, data):
    version, kind, arrays, _ = example(name).__reduce__()[1]
    arrays = data.draw(altered(arrays))
    try:
        if as_file:
            write_parts(path, {"format": "npext", "version": version, "kind": kind}, arrays)
            loaded = npext.load(path)
        else:
            loaded = unpickle(version, kind, arrays, checksum(kind, arrays))
    except ValueError as problem:
        assert "damaged" in str(problem)
        assert "checksum" not in str(problem)
        return
    draws = draws_of(loaded, 500, 1)
    may_be_missing = name in ("copula", "frame")
    assert (np.isfinite(draws) | np.isnan(draws) & may_be_missing).all()
    assert repr(loaded) and repr(loaded.report)
    if isinstance(loaded, npext.Distribution):
        low, high = loaded.support()
        assert low <= draws.min() <= draws.max() <= high
        assert (loaded.pdf(draws) >= 0).all()
        assert (abs(loaded.cdf(draws) - 0.5) <= 0.5).all()
        far = loaded.ppf(1e-300), loaded.isf(1e-300)
        assert low <= min(far) <= max(far) <= high
