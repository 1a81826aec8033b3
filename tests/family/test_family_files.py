"""Families in files, pickles, Dask and plots."""

import pickle
import warnings

import numpy as np
import pytest
from family_cases import learned
from repack import read_parts, write_parts

import npext
from npext.family import from_cdf_table, from_histogram, from_pmf, from_table

WEIGHTS = [[1, 2, 3], [0, 1, 1]]
KINDS = {
    "gamma": lambda: (learned("gamma"), {"k": [0.1, 7]}),
    "normal": lambda: (learned("normal"), {"mean": [3, 4], "sd": 2}),
    "knots": lambda: (learned("moving-jump"), {"c": [0.2, 0.7]}),
    "discrete": lambda: (learned("zero-truncated"), {"mu": [0.1, 3]}),
    "pmf": lambda: (from_pmf([3, 1, 2], WEIGHTS), {"row": [1, 0]}),
    "histogram": lambda: (from_histogram(WEIGHTS, [[0, 1, 2, 4], [5, 6, 7, 8]]), {"row": [1, 0]}),
    "table": lambda: (from_table([1, 2, 4], WEIGHTS, interpolation="loglog"), {"row": [1, 0]}),
    "cdf": lambda: (from_cdf_table([1, 1, 4], [[0, 0.5, 1], [0.1, 0.2, 0.9]]), {"row": [1, 0]}),
    "empty-row": lambda: (from_table([1, 2, 4], [[0, 0, 0], *WEIGHTS]), {"row": [1, 2]}),
    "interpolated": lambda: (from_table([1, 2, 4], WEIGHTS, params={"t": [0, 2]}), {"t": [1, 2]}),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


@each_kind
def test_copies_draw_the_same_bits(kind, tmp_path):
    family, params = KINDS[kind]()
    family.save(tmp_path / "family.npz")
    for copy in (npext.load(tmp_path / "family.npz"), pickle.loads(pickle.dumps(family))):
        assert isinstance(copy, npext.Family)
        assert (copy.params, copy.report) == (family.params, family.report)
        draws = [each.sample((50, 2), rng=1, **params) for each in (copy, family)]
        np.testing.assert_array_equal(*draws, strict=True)


def alterations(array):
    yield from (array.ravel()[:-1], np.zeros_like(array))
    values = (np.nan, -1e308, 1e308) if array.dtype == float else (1, 3, 120)
    for value in values:
        altered = array.copy()
        altered.flat[-1] = value
        yield altered


@pytest.mark.parametrize("kind", ["knots", "pmf", "table", "cdf", "interpolated", "discrete"])
def test_altered_file_is_refused_or_harmless(kind, tmp_path):
    family, params = KINDS[kind]()
    family.save(path := tmp_path / "family.npz")
    header, arrays = read_parts(path)
    refused = 0
    for name in [name for name in arrays if arrays[name].size and not name.startswith("report")]:
        for altered in alterations(arrays[name]):
            write_parts(path, header, arrays | {name: altered})
            try:
                with warnings.catch_warnings(action="ignore", category=npext.AccuracyWarning):
                    loaded = npext.load(path)
                    for function in (loaded.ppf, loaded.isf, loaded.sf, loaded.logpdf):
                        assert function([[1e-30], [0.3], [2]], **params).shape == (3, 2)
                    loaded.sample((9, 2), low=0.5, rng=1, **params)
            except ValueError:
                refused += 1
    assert refused >= 2 * (len(arrays) - 3)


def test_dask_arrays_as_parameters_and_bounds():
    da = pytest.importorskip("dask.array")
    gamma, k, low = learned("gamma"), np.linspace(1, 9, 10), np.array([[0.0], [5.0]])
    lazy = gamma.sample_dask(k=da.from_array(k, 6), low=da.from_array(low, 2), rng=1)
    assert lazy.chunks == ((2,), (6, 4))
    streams = np.random.default_rng(1).spawn(2)
    parts = [
        gamma.sample(k=p, low=low, rng=s) for p, s in zip(np.split(k, [6]), streams, strict=True)
    ]
    np.testing.assert_array_equal(lazy.compute(scheduler="sync"), np.hstack(parts))
    eager = gamma.sample_dask(k=k, low=low, chunks=(2, 6), rng=1)
    np.testing.assert_array_equal(eager.compute(scheduler="threads"), np.hstack(parts))
    assert gamma.sample_dask(4, k=2, rng=1).name != gamma.sample_dask(4, k=3, rng=1).name


def test_dask_rows_and_refusals():
    da = pytest.importorskip("dask.array")
    swap = from_pmf([0, 1], [[0, 1], [1, 0]])
    assert swap.sample_dask((2, 2), chunks=1).compute().tolist() == [[1, 0], [1, 0]]
    assert swap.sample_dask(row=da.zeros(3, dtype=int), high=da.ones(3)).dtype == np.int64
    with pytest.raises(ValueError, match=r"row\[1\] is 2"):
        swap.sample_dask(row=[0, 2])
    with pytest.raises(ValueError, match=r"in the chunk \(1,\), row\[0\] is 2"):
        swap.sample_dask(row=da.arange(3, chunks=2)).compute(scheduler="sync")


@pytest.mark.parametrize(
    ("kind", "curves"),
    [
        ("gamma", 5),
        ("normal", 9),
        ("pmf", 2),
        ("discrete", 5),
        ("table", 2),
        ("empty-row", 2),
        ("interpolated", 5),
    ],
)
def test_plot_shows_members(kind, curves):
    figure = pytest.importorskip("matplotlib.figure")
    family, params = KINDS[kind]()
    assert len(family.plot(figure.Figure().subplots()).lines) == curves
    line = family.plot(figure.Figure().subplots(), **params).lines[1]
    x, y = line.get_data()
    member = {name: np.broadcast_to(value, 2)[1] for name, value in params.items()}
    np.testing.assert_allclose(y, family.pdf(x, **member) * (x if kind == "gamma" else 1))


@pytest.mark.parametrize(
    ("kind", "scales"),
    [("gamma", "log log"), ("normal", "linear log"), ("table", "linear linear")],
)
def test_plot_is_logarithmic_where_members_span_decades(kind, scales):
    ax = KINDS[kind]()[0].plot(pytest.importorskip("matplotlib.figure").Figure().subplots())
    assert f"{ax.get_xscale()} {ax.get_yscale()}" == scales


def test_names_stay_text():
    family = from_table([1, 2, 4], WEIGHTS, params={"_t": [0, 2]})
    ax = family.plot(pytest.importorskip("matplotlib.figure").Figure().subplots(), [0, 1])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_t = 0", "_t = 1"]
    html = family._repr_html_()
    assert "npext.Family" in html and "parameter _t" in html and "<img" in html


@each_kind
def test_every_kind_runs_on_dask_and_as_a_named_method(kind):
    pytest.importorskip("dask.array")
    family, params = KINDS[kind]()
    lazy = family.sample_dask((3, 2), *params.values(), high=9, chunks=(3, 2), rng=1)
    stream = np.random.default_rng(1).spawn(1)[0]
    expected = family.sample((3, 2), high=9, rng=stream, **params)
    np.testing.assert_array_equal(lazy.compute(scheduler="sync"), expected, strict=True)
    named = npext.default_rng(1, draw=family).draw(*params.values())
    np.testing.assert_array_equal(named, family.sample(rng=1, **params))
