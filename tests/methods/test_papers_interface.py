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


@pytest.mark.parametrize(
    ("entry", "arguments", "method"),
    [
        ("from_density", (density,), "lut"),
        ("from_density", (density, (-340, -260)), LUT(points=101)),
        ("from_density", (density,), "dual"),
        ("from_density", (density, (-340, -260)), Dual(points=200, source="uniform")),
        ("from_data", (RECORD,), "whitening"),
        ("from_data", (WHITENER,), Whitening(basis="fourier", steps=4000)),
    ],
)
def test_generator_file_and_pickle_draw_the_same_variates(entry, arguments, method, tmp_path):
    def generator():
        return npext.Generator(npext.KISS64BitGen(5))

    drawn = getattr(generator(), entry)(*arguments, method=method, size=(4, 5000))
    assert stats.kstest(drawn.ravel(), TRUTH.cdf).statistic < (0.03 if "data" in entry else 0.012)

    rng = generator()
    dist = getattr(npext, entry)(*arguments, method=method, rng=rng)
    assert dist.report.method == getattr(method, "name", method)
    assert dist.report.history and 0 < dist.report.error < 0.03
    dist.save(tmp_path / "dist.npz")
    for same in dist, npext.load(tmp_path / "dist.npz"), pickle.loads(pickle.dumps(dist)):
        assert same.report == dist.report
        assert_array_equal(same.sample((4, 5000), rng=pickle.loads(pickle.dumps(rng))), drawn)
    assert_array_equal(dist.ppf(rng.random((4, 5000))), drawn)
