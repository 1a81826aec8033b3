"""A fast path is used if, and only if, it agrees with the installed NumPy."""

import numpy as np
import pytest
from same_as_numpy import KINDS, assert_same

import npext
from npext._bulk import FAST_METHODS, _numpy_parts, _table, agrees_with_numpy
from npext._bulk._methods import _fast_method
from npext._bulk._trial import trial_calls
from npext._entry import _algorithms, entry

Generator = np.random.Generator
NORMAL = _table.GENERATOR["normal"]


@pytest.mark.parametrize("kind", FAST_METHODS)
def test_every_fast_path_is_in_use(kind):
    assert [name for name, m in FAST_METHODS[kind].items() if not agrees_with_numpy(m)] == []


@pytest.mark.parametrize("kind", KINDS)
def test_every_known_bit_generator_draws_in_bulk(kind):
    algorithm = _algorithms.tried_algorithm(kind)
    assert algorithm.fill_halves or algorithm.half_flag_offset >= 0
    assert bool(algorithm.fill_doubles) == (kind is not np.random.Philox)


@pytest.mark.parametrize(
    "mistake", [{"splits_doubles": True}, {"half_flag_offset": 12}, {"fill_words": "dxsm"}]
)
def test_an_algorithm_that_differs_is_not_used(mistake, monkeypatch):
    if "fill_words" in mistake:
        mistake = {"fill_words": _algorithms._fields_of(np.random.PCG64DXSM)["fill_words"]}
    fields = _algorithms._fields_of(np.random.PCG64) | mistake
    monkeypatch.setattr(_algorithms, "_fields_of", lambda _: fields)
    assert _algorithms.tried_algorithm(np.random.PCG64) is None


def with_law(**changes):
    return NORMAL._replace(laws=[NORMAL.laws[0]._replace(**changes)])


@pytest.mark.parametrize(
    "row",
    [
        with_law(kernel="lognormals"),
        with_law(draw="random_laplace"),
        with_law(draw="random_not_exported"),
        # This path declines every trial, which proves nothing.
        with_law(domains=[_table.CHANCE, _table.CHANCE]),
        NORMAL._replace(trials=[(0.3, -1)]),
    ],
)
def test_a_path_that_fails_its_trial_leaves_every_call_to_numpy(row):
    method = _fast_method(Generator, "normal", row)
    for size in (None, 100):
        drawn = method(np.random.default_rng(1), 0.5, 0.5, size)
        np.testing.assert_array_equal(drawn, np.random.default_rng(1).normal(0.5, 0.5, size))
    assert entry.verdict(method) is False


def test_a_path_that_leaves_another_state_fails(monkeypatch):
    attempt = entry.attempt

    def attempt_and_waste_a_word(method, rng, *args, **keywords):
        result = attempt(method, rng, *args, **keywords)
        if (args, list(keywords)) == last_call:
            rng.bit_generator.random_raw()
        return result

    row = _table.GENERATOR["standard_cauchy"]
    last_call = (), list(list(trial_calls(row))[-1][1])
    monkeypatch.setattr(entry, "attempt", attempt_and_waste_a_word)
    assert not agrees_with_numpy(_fast_method(Generator, "standard_cauchy", row))


def test_fusing_changes_the_bits_that_a_trial_compares():
    assert agrees_with_numpy(npext.Generator.normal)
    parts = _numpy_parts.lib.npext_numpy
    parts.fuses = not parts.fuses
    try:
        assert not agrees_with_numpy(_fast_method(Generator, "normal", NORMAL))
    finally:
        parts.fuses = not parts.fuses


def test_a_subclass_of_a_bit_generator_draws_as_its_base():
    class Renamed(np.random.SFC64):
        pass

    assert_same("Generator", Renamed, "normal", size=6000)
