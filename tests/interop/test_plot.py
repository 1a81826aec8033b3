import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import npext
from npext.interop import layout

matplotlib = pytest.importorskip("matplotlib")
pyplot = pytest.importorskip("matplotlib.pyplot")

TRIANGLE = npext.from_table([0, 1, 2], [0, 1, 0])


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def artist(ax, label):
    (found,) = (a for axes in ax.figure.axes for a in axes.get_children() if a.get_label() == label)
    return found


def stems(ax):
    return np.array([segment[1] for segment in artist(ax, "point mass").get_segments()])


def test_density_and_cdf():
    ax = TRIANGLE.plot()
    x, density = artist(ax, "density").get_data()
    assert_allclose(density, np.maximum(1 - abs(x - 1), 0), atol=1e-12)
    x, cdf = artist(ax, "CDF").get_data()
    x = np.clip(x, 0, 2)
    assert_allclose(cdf, np.where(x < 1, x**2 / 2, 1 - (2 - x) ** 2 / 2), atol=1e-12)
    assert ax.get_xlim()[0] <= 0 < 2 <= ax.get_xlim()[1]
    assert pyplot.gca() is ax


def test_a_second_plot_shares_the_axes():
    ax = TRIANGLE.plot()
    assert npext.from_histogram([1], [5, 9]).plot(ax) is ax
    assert len(ax.figure.axes) == 2
    assert ax.get_xlim()[0] <= 0 < 9 <= ax.get_xlim()[1]
    assert ax.get_ylim()[1] > 1
    densities, cdfs = ([line.get_color() for line in axes.lines] for axes in ax.figure.axes)
    assert densities == cdfs
    assert len(set(densities)) == 2


def test_point_masses_and_a_record():
    law = npext.mixture([TRIANGLE, npext.from_pmf([0, 5], [2, 1])], [1, 3])
    ax = law.plot(data=[0, 0, 0, 0, 0.5, 1.5, 5, 5, np.nan])
    assert_allclose(stems(ax), [[0, 0.5], [5, 0.25]])
    assert ax.get_xlim()[1] > 5
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(0.25)
    x, share = artist(ax, "data").get_data()
    assert_array_equal(share[(x > 2) & (x < 5)], 0.75)


def test_many_categories_keep_their_tallest():
    weights = np.ones(10**5)
    weights[54_321] = 50
    drawn = stems(npext.from_pmf(np.arange(10**5), weights).plot())
    assert len(drawn) <= 2000
    assert drawn[drawn[:, 1].argmax()] == pytest.approx([54_321, 50 / weights.sum()], rel=1e-3)


def test_heavy_tails_leave_the_body_visible():
    ax = npext.from_density(lambda x: 1 / (1 + x * x)).plot()
    assert 5 < ax.get_xlim()[1] < 30
    assert f"{1 - 2 / np.pi * np.arctan(ax.get_xlim()[1]):.1%}" in ax.get_xlabel()


def test_decades_get_logarithmic_axes():
    ax = npext.from_table([1e-6, 1e6], [1e6, 1e-6], interpolation="loglog").plot()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_a_pole_does_not_flatten_the_rest():
    ax = npext.from_density(lambda x: x**-0.5, (0, 1)).plot()
    assert 2 < ax.get_ylim()[1] < 20


def test_a_gap_is_drawn_empty_with_upright_walls():
    x, density = artist(npext.from_histogram([1, 0, 1], [0, 1, 2, 3]).plot(), "density").get_data()
    assert_allclose(
        np.interp([1 - 1e-9, 1 + 1e-9, 2 - 1e-9, 2 + 1e-9], x, density), [0.5, 0, 0, 0.5]
    )


@pytest.mark.parametrize(
    "law",
    [
        npext.from_pmf([0], [1]),
        npext.from_pmf([1e200], [1]),
        npext.from_histogram([1], [-1e300, 1e300]),
        npext.from_histogram([1], [0, 1e-200]),
        npext.from_histogram([1, 0, 1], [0, 1e-9, 1e6, 1e6 + 1]),
    ],
    ids=repr,
)
def test_extreme_laws_render(law):
    ax = law.plot(data=law.sample(20, rng=1))
    ax.figure.draw_without_rendering()
    assert ax.get_xlim()[0] < law.ppf(0.25) <= law.ppf(0.75) < ax.get_xlim()[1]


def test_bad_arguments_open_no_figure():
    with pytest.raises(TypeError, match="data="):
        TRIANGLE.plot([1, 2, 3])
    for data in ([], [np.nan], np.ones((3, 2))):
        with pytest.raises(ValueError, match="data"):
            TRIANGLE.plot(data=data)
    assert not pyplot.get_fignums()


def test_a_wide_discrete_law_is_drawn_as_point_masses():
    law = npext.from_density(lambda k: np.exp(-k / 1e5), (0, np.inf), discrete=True)
    stems = np.array(law.plot(data=law.sample(99, rng=1)).collections[0].get_segments())
    assert np.allclose(stems[:, 1, 1], np.exp(-stems[:, 1, 0] / 1e5) * -np.expm1(-1e-5))


def test_a_notebook_gets_a_summary_and_no_open_figure():
    from matplotlib import pyplot

    figures = pyplot.get_fignums()
    page = npext.from_table([0, 2], [1, 1])._repr_html_()
    assert "0.5, 1, 1.5" in page and "data:image/png" in page
    assert pyplot.get_fignums() == figures


def test_a_users_text_stays_text():
    pandas = pytest.importorskip("pandas")
    rng, prices, name = np.random.default_rng(1), ["$", "$$", "$\\no$"], "from $1 to $2_"
    frame = pandas.DataFrame({"price": rng.choice(prices, 60), name: rng.random(60)})
    figure = pyplot.figure()
    grid = npext.from_data(frame, rng=1).plot(figure.subplots(2, 2))
    figure.savefig(io.BytesIO())
    assert [label.get_text() for label in grid[1, 0].get_xticklabels()] == prices
    assert grid[1, 0].get_ylabel() == name


def test_a_summary_escapes_html_and_switches_formulas_off():
    page = layout("<b>", {"<i>": "$1 & $2"})
    assert "<b>" not in page and "<i>" not in page and "$1 &amp; $2" in page
    assert "mathjax_ignore" in page
