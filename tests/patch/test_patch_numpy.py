"""`patch_numpy` changes no output, and `unpatch_numpy` leaves no trace."""

# ruff: noqa: NPY002

import abc
import copy
import multiprocessing
import os
import pickle
import subprocess
import sys
from functools import singledispatch

import numpy as np
import pytest
from numpy.random import _generator, _pickle, mtrand
from numpy.testing import assert_array_equal, assert_equal
from same_as_numpy import OURS
from scipy import stats

import npext
from npext._entry import entry


@pytest.fixture(autouse=True)
def no_patch_outlives_a_test():
    state = np.random.get_state()
    yield
    npext.unpatch_numpy()
    np.random.set_state(state)


def everything_that_a_patch_touches():
    owners = np.random, mtrand, _generator, _pickle, npext.random, npext.KISSBitGen.__base__
    owners += mtrand.RandomState, _generator.Generator
    names = [{name: id(value) for name, value in vars(owner).items()} for owner in owners]
    configuration = dict(multiprocessing.current_process()._config)
    return names, dict(os.environ), configuration, list(sys.meta_path), np.random.get_state()


@pytest.mark.parametrize("bit_generator", [None, "rule30"])
def test_unpatching_restores_everything(bit_generator):
    npext.patch_numpy("kiss").__exit__()  # This imports what patching needs.
    np.random.seed(1), np.random.randn()
    before = everything_that_a_patch_touches()
    npext.patch_numpy(bit_generator), npext.patch_numpy()
    assert everything_that_a_patch_touches()[0] != before[0]
    npext.unpatch_numpy()
    assert_equal(everything_that_a_patch_touches(), before)


def test_blocks_nest_and_a_plain_one_keeps_the_bit_generator():
    numpys = np.random.default_rng

    def in_force():
        kinds = np.random.default_rng(1).bit_generator, np.random.get_bit_generator()
        return np.random.default_rng is not numpys, *(type(kind).__name__ for kind in kinds)

    with npext.patch_numpy():
        with npext.patch_numpy(npext.KISSBitGen):
            with npext.patch_numpy():
                assert in_force() == (True, "KISSBitGen", "KISSBitGen")
            with pytest.raises(KeyError), npext.patch_numpy("rule30"):
                assert in_force() == (True, "Rule30BitGen", "Rule30BitGen")
                raise KeyError
            assert in_force() == (True, "KISSBitGen", "KISSBitGen")
        assert in_force() == (True, "PCG64", "MT19937")
    assert in_force() == (False, "PCG64", "MT19937")


@pytest.mark.parametrize("wrong", ["mersenne", np.random.PCG64, npext.KISSBitGen(1), 3, np.ones(2)])
def test_a_wrong_bit_generator_patches_nothing(wrong):
    with pytest.raises((TypeError, ValueError), match="one of npext's classes KISSBitGen"):
        npext.patch_numpy(wrong)
    assert np.random.Generator is _generator.Generator


def test_a_program_that_mixes_old_and_new_names_stays_on_one_stream():
    randn, normal, seed, old = np.random.randn, np.random.normal, np.random.seed, stats.norm()

    def program():
        seed(7)
        draws = [randn(), np.random.randn(3), normal(), old.rvs(5), npext.random.randn(2)]
        draws += [np.random.gamma(2), np.random.randn(), np.random.ranf(), np.random.choice(9, 20)]
        state = np.random.get_state()
        np.random.set_bit_generator(np.random.SFC64(3))
        draws += [np.random.randn(101), normal(), np.random.get_state(legacy=False)]
        np.random.set_bit_generator(np.random.MT19937())
        np.random.set_state(state)
        return [*draws, np.random.randn(2), repr(np.random.Generator), str(np.random.default_rng())]

    expected = program()
    with npext.patch_numpy():
        assert_equal(program(), expected)


def test_the_global_state_and_older_generators_take_the_fast_paths():
    older, fast = np.random.default_rng(1), []
    with npext.patch_numpy():
        older.normal(), stats.norm.rvs(size=3), np.random.rand()
        entry.observe(lambda method, why, *_: fast.append((method.__name__, why)))
        try:
            older.normal(), stats.norm.rvs(size=3), np.random.rand()
        finally:
            entry.observe(None)
    assert fast == [("normal", None), ("standard_normal", None), ("rand", None)]


@pytest.mark.parametrize("name", ["Generator", "RandomState"])
def test_isinstance_subclasses_and_dispatch(name):
    original = getattr(np.random, name)
    older, ours = original(np.random.PCG64()), getattr(npext, name)(np.random.PCG64())
    with npext.patch_numpy():
        patched = getattr(np.random, name)
        newer = patched(np.random.PCG64())

        class Mine(patched, abc.ABC):
            pass

        kind_of = singledispatch(lambda rng: None)
        kind_of.register(patched, lambda rng: name)
        for rng in older, ours, newer, Mine(np.random.PCG64()):
            assert isinstance(rng, patched) and isinstance(rng, original)
            assert issubclass(type(rng), patched) and kind_of(rng) == name
        assert isinstance(newer, getattr(npext, name))
        assert not isinstance(newer, Mine) and not isinstance(3, patched)
        assert {type(copy.copy(newer)), type(copy.deepcopy(newer))} == {patched}


def test_pickles_of_a_patched_program_do_not_name_npext():
    with npext.patch_numpy():
        rng, legacy = np.random.default_rng(1), np.random.RandomState(1)
        things = [rng, *rng.spawn(1), legacy, rng.normal, np.random.randn, np.random.default_rng]
        saved = pickle.dumps([*things, np.random.Generator, np.random.Generator.normal])
    assert b"npext" not in saved
    opened = pickle.loads(saved)
    assert opened[0].normal() == rng.normal() and opened[2].randn() == legacy.randn()


def test_errors_of_construction_are_numpys():
    def errors():
        for call in [
            lambda: np.random.Generator(3),
            lambda: np.random.Generator(np.random.PCG64),
            lambda: np.random.RandomState(-1),
            lambda: np.random.default_rng("a"),
            lambda: np.random.default_rng(1, die=3),
        ]:
            with pytest.raises(Exception) as caught:
                call()
            yield caught.type, str(caught.value)

    expected = list(errors())
    with npext.patch_numpy():
        assert list(errors()) == expected


@pytest.mark.parametrize("kind", OURS)
def test_every_seed_leads_to_the_chosen_bit_generator(kind):
    bound_earlier = np.random.default_rng, np.random.RandomState
    expected = np.random.Generator(kind(5)).random(3)
    with npext.patch_numpy(kind):
        for make in (*bound_earlier, np.random.default_rng, np.random.RandomState):
            assert_array_equal(make(5).random(3), expected)
        assert_array_equal(stats.uniform.rvs(size=3, random_state=5), expected)
        legacy = np.random.RandomState()
        for source in np.random, npext.random, legacy:
            source.randn()
            source.seed(np.array([5]))
            assert_array_equal(source.rand(3), expected)
            assert source.get_state()["has_gauss"] == 0
        legacy.set_state(np.random.get_state())
        assert legacy.randn() == np.random.randn()
        assert type(np.random.Generator(np.random.PCG64(5)).bit_generator) is np.random.PCG64
        with pytest.raises(ValueError, match="Seed must be between"):
            np.random.seed(-1)


def test_a_seed_from_before_the_patch_still_decides():
    def first_draw(seed):
        np.random.seed(seed)
        with npext.patch_numpy("kiss"):
            return np.random.rand()

    assert first_draw(1) == first_draw(1) != first_draw(2)


def test_children_that_run_already_get_a_warning():
    context = multiprocessing.get_context("spawn")
    done = context.Event()
    child = context.Process(target=done.wait)
    child.start()
    try:
        npext.patch_numpy()
        with pytest.warns(RuntimeWarning, match="will not move to kiss") as caught:
            npext.patch_numpy("kiss")
        assert caught[0].filename == __file__
    finally:
        done.set()
        child.join()


@pytest.mark.parametrize(
    ("options", "environment", "is_told_of"),
    [
        ([], None, False),
        (["-B"], None, False),
        (["-BI"], None, True),
        ([], {"PYTHONPATH": ""}, True),
    ],
)
def test_a_subprocess_that_cannot_see_the_request_is_told_of(
    options, environment, is_told_of, capsys
):
    def start():
        variables = environment and os.environ | environment
        subprocess.run([sys.executable, *options, "-c", "", "-E"], env=variables, check=True)
        return capsys.readouterr().err

    with npext.patch_numpy("kiss"):
        assert ("without the environment that moves it to kiss" in start()) == is_told_of
    assert start() == ""


def test_npext_random_has_every_name_of_numpys():
    assert set(npext.random.__all__) >= {*np.random.__all__, "get_bit_generator"}
    assert all(callable(getattr(npext.random, name)) for name in npext.random.__all__)
    npext.random.seed(3)
    drawn = [npext.random.randn(), np.random.randn(), npext.random.beta(1, 2), npext.random.ranf()]
    same = np.random.RandomState(3)
    assert drawn == [same.randn(), same.randn(), same.beta(1, 2), same.random()]


def test_a_random_state_copies_as_ours_and_pickles_as_numpys():
    rng = npext.RandomState(1)
    rng.randn()
    twins = [copy.deepcopy(rng), pickle.loads(pickle.dumps(rng))]
    assert [type(twin) for twin in twins] == [npext.RandomState, np.random.RandomState]
    assert [twin.randn(3).tolist() for twin in twins] == [rng.randn(3).tolist()] * 2
    assert copy.copy(rng)._bit_generator is rng._bit_generator


def test_show_config_lists_the_fast_paths_and_those_that_failed(capsys):
    entry.settle(npext.Generator.beta, False)
    try:
        with npext.patch_numpy("kiss64"):
            npext.show_config()
    finally:
        entry.settle(npext.Generator.beta, None)
    shown = capsys.readouterr().out
    assert f"NumPy {np.__version__}" in shown and "patched, on KISS64BitGen" in shown
    assert shown.count("Not in use") == shown.count("Not in use: beta\n") == 1
