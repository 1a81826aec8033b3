"""What every kind of Joint does."""

import io
import pickle
from html.parser import HTMLParser

import numpy as np
import pytest
from kinds import example
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext
from npext.distribution._stored import _CLASSES

NETWORKS = ["joint-network", "uniform-network"]
WITH_A_DENSITY = ["chain", "copula", "correlated", "frame", "grid-histogram", "grid-table"]


@pytest.fixture(params=WITH_A_DENSITY + NETWORKS)
def law(request):
    return example(request.param)


@pytest.fixture(params=WITH_A_DENSITY)
def full_law(request):
    """A kind that can condition, and has a density."""
    return example(request.param)


def first_column(law, size):
    return law.sample(size, rng=9)[..., 0]


def test_these_are_all_the_kinds():
    kinds = {name for name, kind in _CLASSES.items() if issubclass(kind, npext.Joint)}
    assert {example(name)._kind for name in WITH_A_DENSITY + NETWORKS} == kinds


def test_transform_of_uniforms_has_the_law_of_sample(law):
    mapped = law.transform(np.random.default_rng(1).random((20, 1000, law.dimension)))
    mapped, drawn = mapped.reshape(-1, law.dimension), law.sample(20_000, rng=2)
    mapped, drawn = np.nan_to_num(mapped, nan=-1), np.nan_to_num(drawn, nan=-1)
    assert stats.ks_2samp(mapped, drawn, method="asymp").statistic.max() < 0.02
    assert_allclose(stats.spearmanr(mapped)[0], stats.spearmanr(drawn)[0], atol=0.03)


@pytest.mark.parametrize("options", [{}, {"dtype": "f4"}], ids=str)
def test_threads_and_pieces_change_no_draw(law, options):
    count = 70_005
    whole, shared, pieces = (np.random.default_rng(1) for _ in range(3))
    expected = law.sample(count, rng=whole, **options)
    assert_array_equal(law.sample(count, rng=shared, workers=3, **options), expected)
    parts = [law.sample(n, rng=pieces, **options) for n in (1, count - 100, 99)]
    assert_array_equal(np.vstack(parts), expected)
    assert whole.random() == shared.random() == pieces.random()


def test_threads_and_pieces_change_no_conditional_draw(full_law, monkeypatch):
    monkeypatch.setattr("npext.joint._copula_given._BLOCK_CELLS", 5000)
    x = first_column(full_law, 70_005)
    whole, shared, pieces = (np.random.default_rng(1) for _ in range(3))
    expected = full_law.sample(given={0: x}, rng=whole)
    assert_array_equal(expected[:, 0], x)
    assert_array_equal(full_law.sample(given={0: x}, rng=shared, workers=2), expected)
    parts = [full_law.sample(given={0: part}, rng=pieces) for part in np.split(x, [1, 777])]
    assert_array_equal(np.vstack(parts), expected)
    assert whole.random() == shared.random() == pieces.random()


def test_given_values_broadcast(full_law):
    x, width = first_column(full_law, 3), full_law.dimension
    expected = full_law.sample(given={0: np.tile(x, (4, 1))}, rng=1)
    assert expected.shape == (4, 3, width)
    assert_array_equal(full_law.sample((4, 3), given={0: x}, rng=1), expected)
    assert_array_equal(full_law.sample(given={-width: x[0]}, rng=1), expected[0, 0])
    assert_array_equal(
        full_law.sample(50, given={0: x[0]}, rng=1), full_law.sample(given={0: [x[0]] * 50}, rng=1)
    )
    assert_array_equal(full_law.sample(5, given={}, rng=1), full_law.sample(5, rng=1))
    assert full_law.sample(given={0: x[:0]}).shape == (0, width)
    single = full_law.sample((4, 3), given={0: x}, rng=1, dtype="f4")
    assert_allclose(single, expected, rtol=2e-7)
    for order in "CF":
        out = np.array(expected + np.arange(width), order=order)
        full_law.sample(given={0: out[..., 0]}, out=out, rng=1)
        assert_array_equal(out, expected)


def test_what_is_new_survives_a_file_a_pickle_and_a_name(full_law):
    x, file = first_column(full_law, 100), io.BytesIO()
    expected = full_law.sample(given={0: x}, rng=1)
    full_law.save(file)
    for copy in (npext.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(full_law))):
        assert_array_equal(copy.sample(given={0: x}, rng=1), expected)
        assert_array_equal(copy.logpdf(expected), full_law.logpdf(expected))
    named = npext.default_rng(1, rows=full_law)
    assert_array_equal(named.rows(given={0: x}, workers=2), expected)


def test_given_values_on_dask(full_law):
    dask = pytest.importorskip("dask.array")
    x = first_column(full_law, 100)
    draws = full_law.sample_dask(100, chunks=40, rng=1, given={0: x}).compute()
    stream = np.random.default_rng(1).spawn(3)[1]
    assert_array_equal(draws[40:80], full_law.sample(given={0: x[40:80]}, rng=stream))
    lazy = full_law.sample_dask(100, chunks=40, rng=1, given={0: dask.from_array(x, 30)})
    assert_array_equal(lazy.compute(), draws)
    with pytest.raises(ValueError, match="at index 1"):
        full_law.sample_dask(2, chunks=1, given={0: [x[0], -1e9]})


def test_the_density_takes_any_shape_and_any_floats(full_law):
    draws = full_law.sample((4, 5), rng=1)
    logs = full_law.logpdf(draws)
    assert logs.shape == (4, 5)
    assert np.isfinite(logs).all()
    assert full_law.pdf(draws[1, 2].tolist()) == np.exp(logs[1, 2])
    assert full_law.logpdf(draws[:0]).shape == (0, 5)
    draws[0, :, 0] = np.nan, np.inf, -np.inf, -1e300, draws[0, 4, 0]
    assert_array_equal(full_law.logpdf(draws[0]), [np.nan, -np.inf, -np.inf, -np.inf, logs[0, 4]])
    with pytest.raises(ValueError, match="last axis of x"):
        full_law.logpdf(np.zeros(7))


def test_the_marginals_are_those_of_the_draws(full_law):
    draws = full_law.sample(20_000, rng=1)
    for marginal, column in zip(full_law.marginals, draws.T, strict=True):
        seen = column[~np.isnan(column)]
        x = np.quantile(seen, np.linspace(0, 1, 50), method="nearest")
        assert_allclose(marginal.cdf(x), np.mean(seen[:, None] <= x, axis=0), atol=0.015)


@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_names_the_kinds_that_can_do_more(name):
    law = example(name)
    with pytest.raises(ValueError, match=r"network cannot draw .* default method"):
        law.sample(given={0: 1})
    with pytest.raises(ValueError, match=r"cannot give a density.* default method"):
        law.pdf(np.ones(law.dimension))


def test_the_summary_for_a_notebook(law, monkeypatch):
    monkeypatch.setattr("npext.interop._html.find_spec", lambda name: None)
    page = law._repr_html_()
    assert law.report.method in page
    assert page.count("quartiles") == law.dimension - (law._kind == "frame")


def test_users_text_stays_text_in_the_summary():
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("matplotlib")
    rng = np.random.default_rng(1)
    labels, name = ["<b>a</b>", r"$\frac$", "&amp;"], r"<script>$\x$"
    frame = pandas.DataFrame({name: rng.choice(labels, 60), "method": rng.random(60)})
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(npext.from_data(frame)._repr_html_())
    assert tags == {"div", "table", "caption", "tr", "th", "td", "img"}
    assert all(text in " ".join(texts) for text in [*labels, name, "copula"])


def test_the_corners_of_the_cube_give_finite_variates(law):
    corners = np.array([np.zeros(law.dimension), np.ones(law.dimension)])
    assert not np.isinf(law.transform(corners)).any()
    assert np.isfinite(law.transform(corners)[:, 0]).all()
    assert_array_equal(law.transform(corners[1]), law.transform(corners)[1])
    assert law.transform(corners[:0]).shape == (0, law.dimension)


@pytest.mark.parametrize("u", [0.5, [0.5, 0.5], [0.5, 0.5, 1.1], [0.5, np.nan, 0], [-1, 0, 0]])
def test_transform_refuses_what_is_not_in_the_cube(u):
    with pytest.raises(ValueError, match="u must"):
        example("correlated").transform(u)


def test_an_unbound_bit_generator_is_refused(law):
    class Unbound(np.random.BitGenerator):
        pass

    with pytest.raises(TypeError, match="complete bit generator"):
        law.sample(3, rng=np.random.Generator(Unbound()))


def test_a_frame_holds_the_draws_of_sample(law):
    pytest.importorskip("pandas")
    frame = law.sample_frame(5, rng=1)
    assert tuple(frame.columns) == law.columns
    numbers = frame.select_dtypes("floating")
    assert_array_equal(numbers, law.sample(5, rng=1)[:, : numbers.shape[1]])
    with pytest.raises(ValueError, match="one number of rows"):
        law.sample_frame((2, 3))


def test_plot_shows_each_pair():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    low, high = npext.from_table([0, 1], [1, 1]), npext.from_pmf([10, 12], [1, 1])
    law = npext.correlated([low, high], np.eye(2))
    grid = law.plot(data=[[0.25, 10]])
    record, draws = grid[1, 0].lines
    assert_array_equal(record.get_xdata(), [0.25])
    assert set(np.rint(draws.get_ydata())) == {10, 12}
    assert (grid[1, 0].get_xlabel(), grid[1, 0].get_ylabel()) == ("x[0]", "x[1]")

    ax = pyplot.subplots()[1]
    assert law.plot(ax, columns=[1, 0]) is ax
    assert ax.get_xlim() == (9.5, 12.5)
    with pytest.raises(ValueError, match="columns must"):
        law.plot(columns=["z"])
    with pytest.raises(TypeError, match="data="):
        law.plot(np.zeros((5, 2)))
    pyplot.close("all")
