"""A family as an unfrozen SciPy distribution."""

import pickle

import numpy as np
import pytest
from family_cases import learned
from scipy import stats

import npext


@pytest.fixture
def gamma():
    return learned("gamma").to_scipy()


def test_functions_are_those_of_scipys_own(gamma):
    assert isinstance(gamma, stats.rv_continuous) and gamma.shapes == "k"
    x, k = np.array([[-1], [0.5], [9]]), [0.5, 4, -1, np.nan]
    for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        ours, theirs = (getattr(law, name)(x, k, -0.5, 2) for law in (gamma, stats.gamma))
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)
    np.testing.assert_allclose(gamma.isf([0, 0.3, 1], k=4), stats.gamma.isf([0, 0.3, 1], 4))
    np.testing.assert_array_equal(gamma.support([2, 101]), [[0, np.nan], [np.inf, np.nan]])


def test_it_freezes_and_pickles(gamma):
    for frozen in (pickle.loads(pickle.dumps(gamma))(k=4), pickle.loads(pickle.dumps(gamma(4)))):
        draws = frozen.rvs(5, random_state=np.random.default_rng(1))
        np.testing.assert_array_equal(draws, learned("gamma").sample(5, 4, rng=1))
    assert frozen.stats("mvsk") == pytest.approx((4, 4, 1, 1.5), rel=1e-5)
    assert frozen.entropy() == pytest.approx(stats.gamma.entropy(4), rel=1e-6)
    assert frozen.expect(np.log, lb=1) == pytest.approx(stats.gamma(4).expect(np.log, lb=1))
    assert gamma.mean([2, 3]) == pytest.approx([2, 3])
    assert gamma.rvs([1, 2], size=(3, 2), random_state=1).shape == (3, 2)


def test_fit_finds_scipys_estimate(gamma):
    data = stats.gamma.rvs(4, size=200, random_state=1)
    best = stats.gamma.fit(data, floc=0, fscale=1)[0]
    assert stats.fit(gamma, data).params.k == pytest.approx(best, rel=1e-4)
    assert gamma.fit(data, floc=0, fscale=1)[0] == pytest.approx(best, rel=1e-4)


def test_goodness_of_fit_tells_a_wrong_family():
    power = npext.family.from_density(lambda x, a: x**a, (0, 1), params={"a": (2, 9)}).to_scipy()
    options = {"known_params": {"loc": 0, "scale": 1}, "n_mc_samples": 19, "random_state": 1}
    right, wrong = (stats.beta.rvs(5, b, size=200, random_state=2) for b in (1, 3))
    assert stats.goodness_of_fit(power, right, **options).pvalue > 0.1
    assert stats.goodness_of_fit(power, wrong, **options).pvalue == 0.05


def test_names_that_scipy_takes_get_an_underscore():
    rows = npext.family.from_table([[0, 1], [0, 3]], [[1, 1]] * 2, params={"scale": [1, 3]})
    assert rows.to_scipy()(scale_=2, scale=10).median() == pytest.approx(10)


def test_rows_of_point_masses():
    rows = npext.family.from_pmf([0.5, 2], [[1, 3], [0, 0], [1, 0]]).to_scipy()
    assert isinstance(rows, stats.rv_discrete)
    np.testing.assert_array_equal(rows.pmf(0.5, [0, 1, 2, 0.5]), [0.25, np.nan, 1, np.nan])
    assert (rows(0).mean(), rows.rvs(2)) == (1.625, 0.5)


def test_mixed_family_is_refused():
    with pytest.raises(ValueError, match="mixed"):
        npext.family.from_cdf_table([0, 1], [[0.5, 1]]).to_scipy()
