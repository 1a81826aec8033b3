"""``period=``: angles and times of day."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext
from npext.methods import Auto

TURN = 2 * np.pi
DEGREES = np.degrees(np.random.default_rng(1).vonmises(0, 2, 3000))
PLACES = np.arange(5, 360, 10)
TRUTH = np.radians(stats.vonmises.pdf(np.radians(PLACES), 2))


@pytest.mark.parametrize(
    "modes", [[(1e-9, 0)], [(1, 0.1)], [(50, 6.2)], [(20, 0), (2, 2), (10, 4.5)]], ids=str
)
def test_the_density_has_no_seam_anywhere(modes):
    rng = np.random.default_rng(1)
    sharpness, centre = np.array(modes)[rng.integers(len(modes), size=3000)].T
    law = npext.from_data(rng.vonmises(centre, sharpness) % TURN, period=TURN)
    x = (np.arange(4000) + 0.5) * TURN / 4000
    truth = np.mean([stats.vonmises.pdf(x, *mode) for mode in modes], axis=0)
    assert law.support() == (0, TURN)
    assert np.abs(law.pdf(x) - truth).mean() * TURN < 0.06
    assert np.abs(law.pdf(x) - np.roll(law.pdf(x), 1)).max() < 0.02 * truth.max()
    assert law.pdf(1e-9) == pytest.approx(law.pdf(TURN - 1e-9), rel=1e-6)


@pytest.mark.parametrize(
    ("values", "bounds", "start"),
    [
        (DEGREES % 360, None, 0),
        (DEGREES + 720, None, 0),
        (DEGREES, None, -180),
        (DEGREES, (90, None), 90),
        (DEGREES.astype("f4"), (0, 360), 0),
        ((DEGREES % 360).round(-1), None, 0),
    ],
    ids=["plain", "two turns on", "signed", "from a bound", "float32", "rounded"],
)
def test_the_period_that_the_draws_lie_in(values, bounds, start):
    law = npext.from_data(values, period=360, bounds=bounds)
    assert law.support() == (start, start + 360) and law.report.period == 360
    assert_allclose(law.pdf(start + (PLACES - start) % 360), TRUTH, atol=0.1 * TRUTH.max())


def test_weights_and_files():
    angles = np.random.default_rng(1).uniform(0, 360, 4000)
    law = npext.from_data(angles, period=360, weights=np.exp(2 * np.cos(np.radians(angles))))
    assert_allclose(law.pdf(PLACES), TRUTH, atol=0.1 * TRUTH.max())
    assert_array_equal(pickle.loads(pickle.dumps(law)).sample(9, rng=1), law.sample(9, rng=1))
    assert law.to_scipy().cdf(180) == pytest.approx(0.5, abs=0.03)


def test_point_masses_come_back_exactly():
    values = np.append(DEGREES[:800] % 360, [0.1] * 100 + [200.3] * 100)
    for method in (Auto(), Auto(atoms=[0.1, 200.3])):
        law = npext.from_data(values, period=360, method=method)
        assert law.report.atoms == (0.1, 200.3)
        assert_allclose(law.report.atom_probabilities, 0.1)
    points = npext.from_data(np.arange(400) % 9 * 45, period=360)
    assert points.report.atoms == tuple(range(0, 360, 45))
    assert points.pmf(0) == pytest.approx(89 / 400)


@pytest.mark.parametrize("unit", [1, 240])
def test_whole_numbers_on_a_circle(unit):
    law = npext.from_data(
        (DEGREES[:400] * unit).round() % (360 * unit), period=360 * unit, discrete=True
    )
    assert law.support() == (0, 360 * unit - 1) and law.sample(2, rng=1).dtype == np.int64
    assert law.pmf(0) == pytest.approx(law.pmf(360 * unit - 1), rel=0.05)


def test_an_arc_a_chain_and_the_empirical_method():
    assert npext.from_data(np.abs(DEGREES), period=360, bounds=(0, 180)).support() == (0, 180)
    assert npext.from_data([370, 10, 20], period=360, method="empirical").pmf(10) == 2 / 3
    stays = np.random.default_rng(1).geometric(0.05, 600)
    chain = npext.from_data(np.repeat(DEGREES[:600] % 360, stays), period=360)
    assert_allclose(chain.pdf(PLACES), TRUTH, atol=0.2 * TRUTH.max())


def test_a_mark_for_missing_values_is_noticed_before_it_is_wrapped():
    with pytest.warns(npext.AccuracyWarning, match="9999"):
        npext.from_data(np.append(DEGREES[:200], 9999), period=360)


@pytest.mark.parametrize(
    ("data", "options", "match"),
    [
        ([1, 2], {"period": 0}, "positive"),
        ([1, 2], {"period": np.inf}, "finite"),
        ([1, 2], {"period": "24h"}, "period must be real"),
        ([1e18, 2], {"period": 24}, "subtract an origin"),
        ([1, 200], {"period": 360, "bounds": (0, 180)}, "outside bounds"),
        ([1, 2], {"period": 24, "method": "whitening"}, "leave method out"),
        (np.eye(3), {"period": 24}, "one column"),
    ],
)
def test_refusals(data, options, match):
    with pytest.raises((ValueError, TypeError), match=match):
        npext.from_data(data, **options)
