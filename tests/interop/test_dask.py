import importlib
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from kinds import example
from numpy.testing import assert_array_equal

import npext

dask = pytest.importorskip("dask")

LAW = npext.from_table([0, 1, 3], [1, 2, 1])
DIE = npext.from_pmf([1, 2, 3], [1, 1, 2])


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set({"scheduler": "synchronous", "tokenize.ensure-deterministic": True}):
        yield


@pytest.mark.parametrize("law", [LAW, DIE])
@pytest.mark.parametrize("algorithm", [np.random.PCG64, np.random.MT19937])
def test_each_chunk_has_a_spawned_stream(law, algorithm):
    lazy = law.sample_dask((5, 7), chunks=(3, 4), rng=algorithm(1))
    streams = iter(np.random.Generator(algorithm(1)).spawn(4))
    blocks = [[law.sample((m, n), rng=next(streams)) for n in (4, 3)] for m in (3, 2)]
    assert (lazy.chunks, lazy.dtype) == (((3, 2), (4, 3)), blocks[0][0].dtype)
    for _ in range(2):
        assert_array_equal(lazy.compute(), np.block(blocks), strict=True)


@pytest.mark.parametrize("name", ["correlated", "joint-network"])
def test_a_vector_is_never_split(name):
    joint = example(name)
    lazy = joint.sample_dask(7, chunks=4, rng=1)
    first, second = np.random.default_rng(1).spawn(2)
    assert lazy.chunks == ((4, 3), (3,))
    assert_array_equal(lazy.compute(), [*joint.sample(4, rng=first), *joint.sample(3, rng=second)])


def test_every_scheduler_gives_the_same_values():
    distributed = pytest.importorskip("distributed")
    lazy = LAW.sample_dask(10_000, chunks=1500, rng=npext.KISS64BitGen(1))
    expected = lazy.compute()
    assert_array_equal(lazy.compute(scheduler="threads"), expected)
    assert_array_equal(lazy.compute(scheduler="processes", num_workers=1), expected)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            # The scheduler still serves HTTP, by default on a fixed port that may be taken.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert_array_equal(client.compute(lazy).result(), expected)


def test_the_name_follows_the_values():
    def name(law=LAW, size=10, chunks=5, rng=1):
        return law.sample_dask(size, chunks=chunks, rng=rng).name

    twin = pickle.loads(pickle.dumps(LAW))
    assert name() == name(law=twin) == name(chunks=((5, 5),)) == name(rng=np.random.PCG64(1))
    assert dask.base.tokenize(LAW) == dask.base.tokenize(twin) != dask.base.tokenize(DIE)
    shared = np.random.default_rng(2)
    others = [{"law": DIE}, {"size": 9}, {"chunks": 4}, {"rng": np.random.SFC64(1)}]
    others += [{"rng": shared}, {"rng": shared}, {"rng": None}, {"rng": None}, {}]
    assert len({name(**change) for change in others}) == len(others)


def test_two_arrays_from_one_generator_are_independent():
    rng = np.random.default_rng(1)
    both = dask.compute(*(LAW.sample_dask(100, chunks=10, rng=rng) for _ in range(2)))
    assert np.unique(both).size == 200


def test_a_random_state_is_reproducible_and_moves_on():
    first, second = np.random.RandomState(1), np.random.RandomState(1)
    a, b, c = (LAW.sample_dask(9, chunks=3, rng=rng).compute() for rng in (first, second, second))
    assert_array_equal(a, b)
    assert np.unique([a, c]).size == 18


def test_the_table_is_in_the_graph_once():
    big = npext.from_pmf(np.arange(10**5), np.ones(10**5))
    total = big.sample_dask(10**12, chunks=10**10, rng=1).sum()
    for collection in (total, *dask.optimize(total)):
        # One by one, as a scheduler sends them: a single pickle would hide repeats.
        sizes = sorted(len(pickle.dumps(task)) for task in dict(collection.dask).values())
        assert sizes[-1] > 10**6 > 10**4 > sizes[-2]


@pytest.mark.parametrize(
    ("size", "chunks"),
    [
        ((), ()),
        (0, 5),
        ((0, 3), 2),
        (7, -1),
        (7, "auto"),
        (700, "1 kB"),
        (7, ((2, 0, 5),)),
        ((4, 6), {1: 2}),
        (np.int32(7), np.int64(2)),
        (7, 2.0),
    ],
)
def test_shapes(size, chunks):
    lazy = LAW.sample_dask(size, chunks=chunks, rng=1)
    assert lazy.shape == np.shape(lazy.compute()) == np.empty(size).shape


@pytest.mark.parametrize(
    ("size", "chunks"),
    [
        *((10, chunks) for chunks in (0, -3, None, 2.5, np.nan, "many", ((3, 3),), ((12, -2),))),
        ((4, 4), (2, 2, 2)),
        *((10**15, chunks) for chunks in (10, "auto", "1 kB", {0: 10})),
        ((10**4, 10**4), 1),
        (-1, 1),
    ],
)
def test_bad_shapes_spawn_nothing(size, chunks):
    rng = np.random.default_rng(1)
    with pytest.raises(ValueError, match=r"chunks|size"):
        LAW.sample_dask(size, chunks=chunks, rng=rng)
    assert rng.bit_generator.seed_seq.n_children_spawned == 0


@pytest.mark.parametrize(
    ("module", "missing"), [("_dask", "dask.array"), ("_plot", "matplotlib.axes")]
)
def test_a_missing_extra_is_named(monkeypatch, module, missing):
    monkeypatch.setitem(sys.modules, missing, None)
    monkeypatch.delitem(sys.modules, f"npext.interop.{module}", raising=False)
    with pytest.raises(ImportError, match="pip install"):
        importlib.import_module(f"npext.interop.{module}")


PLANNED = """
import dask.array, numpy as np, npext
law = npext.from_table([0, 1, 3], [1, 2, 1])
streams = np.random.default_rng(1).spawn(2)
expected = np.append(law.sample(4, rng=streams[0]), law.sample(3, rng=streams[1]))
assert (law.sample_dask(7, chunks=4, rng=1)[1:].compute() == expected[1:]).all()
swap = npext.family.from_pmf([0, 1], [[0, 1], [1, 0]])
rows = dask.array.from_array(np.array([0, 1, 1]), chunks=2)
assert swap.sample_dask(row=rows).compute().tolist() == [1, 0, 0]
grid = npext.from_histogram([[1, 0], [2, 3]], [[0, 1, 3], [0, 2, 3]])
assert grid.sample_dask(5, chunks=2).compute().shape == (5, 2)
"""


@pytest.mark.slow
def test_with_query_planning():
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run([sys.executable, "-c", PLANNED], env=environment, check=True)
