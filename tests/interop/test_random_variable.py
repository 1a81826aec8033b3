import pickle

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import stats

import npext

TRIANGLE = npext.from_table([1, 2, 5], [0, 1, 0])
REFERENCE = stats.triang(0.25, 1, 4)
P = np.array([0.01, 0.3, 0.5, 0.99])


def test_an_old_scipy_is_named(monkeypatch):
    monkeypatch.setattr(scipy, "__version__", "1.15.3")
    with pytest.raises(ImportError, match=r"needs SciPy 1\.16.*1\.15\.3.*to_scipy"):
        TRIANGLE.to_random_variable()


@pytest.mark.skipif(np.lib.NumpyVersion(scipy.__version__) < "1.16.0", reason="needs SciPy 1.16")
class TestRandomVariable:
    @pytest.fixture(scope="class")
    @classmethod
    def triangle(cls):
        return TRIANGLE.to_random_variable()

    def test_functions(self, triangle):
        x = np.array([0, 1.5, 4, 6, np.nan])
        assert_allclose(triangle.pdf(x), REFERENCE.pdf(x))
        assert_allclose(triangle.cdf(x), REFERENCE.cdf(x))
        assert_allclose(triangle.ccdf(x), REFERENCE.sf(x))
        assert_allclose(triangle.cdf(1.2, x), REFERENCE.cdf(x) - REFERENCE.cdf(1.2))
        assert_allclose(triangle.logcdf(1.2, 3), np.log(REFERENCE.cdf(3) - REFERENCE.cdf(1.2)))
        for inverse in (triangle.icdf(P), triangle.iccdf(1 - P), triangle.ilogcdf(np.log(P))):
            assert_allclose(inverse, REFERENCE.ppf(P))
        assert_allclose(triangle.ilogccdf(np.log(P)), REFERENCE.isf(P))
        assert triangle.support() == (1, 5)
        assert triangle.entropy() == approx(REFERENCE.entropy())

    @pytest.mark.parametrize("shape", [(), 4, (2, 3)])
    def test_samples_through_the_table(self, triangle, shape):
        assert_array_equal(triangle.sample(shape, rng=1), TRIANGLE.sample(shape, rng=1))

    def test_scipys_conventions(self, triangle):
        assert isinstance(triangle.sample(rng=1), float)
        assert triangle.logcdf(2, 3).dtype == complex
        logarithm = triangle.logcdf(1.5, method="quadrature")  # passes complex points
        assert logarithm == approx(REFERENCE.logcdf(1.5))

    def test_samples_from_sobol_points(self, triangle):
        draws = triangle.sample(1024, rng=stats.qmc.Sobol(1, seed=1))
        assert draws.mean() == approx(8 / 3, abs=1e-3)

    def test_moments_of_a_distant_law(self):
        x = npext.from_table(2**20 + np.array([1, 2, 5]), [0, 1, 0]).to_random_variable()
        moments = x.mean() - 2**20, x.variance(), x.skewness(), x.kurtosis(convention="excess")
        assert_allclose(moments, REFERENCE.stats("mvsk"), rtol=1e-8)

    def test_the_mode_is_the_highest_peak(self):
        peaks = npext.from_table([0, 5, 10, 20, 20.1, 20.2], [0, 1, 0, 0, 2, 0])
        assert peaks.to_random_variable().mode() == approx(20.1)

    def test_shift_and_scale(self, triangle):
        moved, reference = 3 - 2 * triangle, stats.triang(0.75, -7, 8)
        assert_allclose(moved.icdf(P), reference.ppf(P))
        assert_allclose([moved.mean(), moved.variance(), moved.skewness()], reference.stats("mvs"))
        assert_allclose(moved.sample(5, rng=1), 3 - 2 * TRIANGLE.sample(5, rng=1))

    def test_an_array_of_shifts_draws_independently(self, triangle):
        draws = (triangle + np.zeros(3)).sample(4, rng=1)
        assert np.unique(draws).size == 12

    def test_truncate(self, triangle):
        tail, reference = stats.truncate(triangle, lb=3), stats.triang(0, 3, 2)
        assert_allclose(tail.icdf(P), reference.ppf(P))
        assert_allclose(tail.cdf([2, 3, 3.5, 5]), reference.cdf([2, 3, 3.5, 5]))
        assert tail.mean() == approx(reference.mean())
        assert stats.kstest(tail.sample(2000, rng=1), reference.cdf).pvalue > 0.01

    def test_truncate_in_a_gap(self):
        islands = npext.from_histogram([1, 0, 1], [0, 1, 2, 3]).to_random_variable()
        part = stats.truncate(islands, 1.5, 2.5)
        assert_allclose(part.icdf(P), 2 + P / 2)
        # By default SciPy integrates the truncated density, which is inexact across a jump.
        assert_allclose(part.cdf([1.7, 2.1, 2.5], method="logexp"), [0, 0.2, 1])

    def test_order_statistic(self):
        uniform = npext.from_histogram([1], [0, 1]).to_random_variable()
        second, reference = stats.order_statistic(uniform, r=2, n=5), stats.beta(2, 4)
        assert_allclose(second.cdf(P), reference.cdf(P))
        assert_allclose(second.icdf(P), reference.ppf(P))
        assert second.mean() == approx(1 / 3)
        assert stats.kstest(second.sample(2000, rng=1), reference.cdf).pvalue > 0.01

    def test_mixture(self, triangle):
        mixed = stats.Mixture([triangle, stats.Normal()], weights=[0.25, 0.75])

        def cdf(x):
            return 0.25 * REFERENCE.cdf(x) + 0.75 * stats.norm.cdf(x)

        assert_allclose(cdf(mixed.icdf(P)), P)
        assert mixed.mean() == approx(2 / 3)
        assert mixed.variance() == approx(0.25 * REFERENCE.moment(2) + 0.75 - 4 / 9)
        assert stats.kstest(mixed.sample(2000, rng=1), cdf).pvalue > 0.01

    @pytest.mark.parametrize("offset", [0, 10**9, 3.0])
    def test_discrete(self, offset):
        law = npext.from_pmf(offset + np.arange(5), [81, 108, 54, 12, 1])
        x, reference = law.to_random_variable(), stats.binom(4, 0.25, loc=offset)
        assert isinstance(x, stats.Binomial.__base__)
        k = offset + np.array([-1, 0, 0.5, 1, 4, 5])
        assert_allclose(x.pmf(k), reference.pmf(k))
        assert_allclose(x.cdf(k), reference.cdf(k))
        assert_allclose(x.ccdf(k), reference.sf(k))
        assert_array_equal(x.icdf(P), reference.ppf(P))
        moments = x.mean(), x.variance(), x.skewness(), x.kurtosis(convention="excess")
        assert_allclose(moments, reference.stats("mvsk"))
        assert (x.mode(), x.median()) == (offset + 1, offset + 1)
        assert x.entropy() == approx(reference.entropy())
        for shape in ((), 9):
            assert_array_equal(x.sample(shape, rng=1), law.sample(shape, rng=1))

    def test_a_million_categories(self):
        x = npext.from_pmf(3 * np.arange(10**6), np.ones(10**6)).to_random_variable()
        assert x.variance() == approx(0.75 * (10**12 - 1))
        assert x.cdf(299_999) == approx(0.1)

    def test_fractional_values_are_sent_to_to_scipy(self):
        with pytest.raises(ValueError, match=r"whole numbers.*to_scipy"):
            npext.from_pmf([0.5, 1], [1, 1]).to_random_variable()

    @pytest.mark.parametrize("law", [TRIANGLE, npext.from_pmf([1, 4], [1, 2])])
    def test_pickles(self, law):
        x = law.to_random_variable()
        x.tol = 1e-5
        twin = pickle.loads(pickle.dumps(x))
        assert_array_equal(twin.sample(9, rng=1), law.sample(9, rng=1))
        assert (twin.tol, repr(twin)) == (1e-5, repr(law))
