"""The papers' methods give ordinary distributions, by every route."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import npext
from npext.methods import LUT, Dual, Whitening

TRUTH = stats.norm(-300, 7)
RECORD = TRUTH.rvs(2000, random_state=np.random.default_rng(1))
WHITENER = npext.Whitener((-335, -265)).update(RECORD)


def density(x):
    return np.exp(-((x + 300) ** 2) / 98)


def table_error(points, width):
    """Bound the error of straight lines between even points of the CDF: h**2 max|f'| / 8."""
    return (width / (points - 1)) ** 2 * TRUTH.pdf(-307) / 7 / 8


# Without a domain, a table leaves out 1e-12 of each tail.
WIDTH = 2 * 7 * stats.norm.isf(1e-12)
# The dual table stops iterating just short of the exact one.
MARGIN = 1.1
# 2,000 values leave their own CDF further than this from the truth once in twenty times.
NOISE = stats.kstwo.isf(0.05, RECORD.size)


@pytest.mark.parametrize(
    ("entry", "arguments", "method", "limit"),
    [
        ("from_density", (density,), "lut", table_error(4097, WIDTH)),
        ("from_density", (density, (-340, -260)), LUT(points=101), table_error(101, 80)),
        ("from_density", (density,), "dual", table_error(4097, WIDTH)),
        (
            "from_density",
            (density, (-340, -260)),
            Dual(points=200, source="uniform"),
            table_error(200, 80),
        ),
        ("from_data", (RECORD,), "whitening", NOISE),
        ("from_data", (WHITENER,), Whitening(basis="fourier", steps=4000), NOISE),
    ],
)
def test_every_route_draws_the_same_accurate_variates(entry, arguments, method, limit, tmp_path):
    def generator():
        return npext.Generator(npext.KISS64BitGen(5))

    drawn = getattr(generator(), entry)(*arguments, method=method, size=(4, 5000))

    rng = generator()
    dist = getattr(npext, entry)(*arguments, method=method, rng=rng)
    assert dist.report.method == getattr(method, "name", method)
    u = np.linspace(0, 1, 100_001)[1:-1]
    error = np.abs(TRUTH.cdf(dist.ppf(u)) - u).max()
    assert dist.report.history and error < MARGIN * limit and dist.report.error < MARGIN * limit
    if entry == "from_density":
        assert dist.report.error == pytest.approx(error, rel=0.05)
    dist.save(tmp_path / "dist.npz")
    for same in dist, npext.load(tmp_path / "dist.npz"), pickle.loads(pickle.dumps(dist)):
        assert same.report == dist.report
        assert_array_equal(same.sample((4, 5000), rng=pickle.loads(pickle.dumps(rng))), drawn)
    assert_array_equal(dist.ppf(rng.random((4, 5000))), drawn)
