"""What every kind of Joint does."""

import numpy as np
import pytest
from kinds import example
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext


@pytest.fixture(params=["correlated", "joint-network"])
def law(request):
    return example(request.param)


def test_transform_of_uniforms_has_the_law_of_sample(law):
    mapped = law.transform(np.random.default_rng(1).random((20, 1000, law.dimension)))
    mapped, drawn = mapped.reshape(-1, law.dimension), law.sample(20_000, rng=2)
    assert stats.ks_2samp(mapped, drawn, method="asymp").statistic.max() < 0.02
    assert_allclose(stats.spearmanr(mapped)[0], stats.spearmanr(drawn)[0], atol=0.03)


def test_the_corners_of_the_cube_give_finite_variates(law):
    corners = np.array([np.zeros(law.dimension), np.ones(law.dimension)])
    assert np.isfinite(law.transform(corners)).all()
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
    assert tuple(frame.columns) == law.columns == tuple(range(law.dimension))
    assert_array_equal(frame, law.sample(5, rng=1))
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
