import itertools
import math
import pickle
from functools import cache

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import special, stats
from scipy.stats._distr_params import distdiscrete

import npext
from npext.methods._discrete import _blocks, _outwards

INF = np.inf
Q = np.linspace(0.0013, 0.9987, 200)
NEW_STYLE = pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.16.0", reason="needs SciPy 1.16"
)


def learn(mass, low, high=INF, **options):
    return npext.from_density(mass, (low, high), discrete=True, **options)


@cache
def zipf(a=2.5):
    return learn(lambda k: k**-a, 1)


@cache
def poisson(mean=1e12):
    return npext.from_density(stats.poisson(mean))


def test_a_heavy_tail_needs_no_entry_for_each_integer():
    law, k = zipf(), np.array([1, 2, 40, 63, 64, 65, 200, 10**6, 10**15])
    assert_allclose(law.pmf(k), k**-2.5 / special.zeta(2.5), rtol=1e-10)
    assert_allclose(law.sf(k), special.zeta(2.5, k + 1) / special.zeta(2.5), rtol=1e-10)
    assert_array_equal(law.cdf(k[:-1] + 0.5), law.cdf(k[:-1]))
    assert law.pmf([0, 1000.5, INF]).tolist() == [0, 0, 0]
    assert law.mean() == approx(special.zeta(1.5) / special.zeta(2.5), rel=1e-10)
    assert law.var() == INF
    assert law.support() == (1, INF)
    assert law.report.error < 1e-10 and law.report.table_bytes < 2e5


def test_a_huge_mean():
    law, z = poisson(), np.array([-7.0, -2, 0, 1, 7])
    # Edgeworth's series, with the continuity correction, is exact to 1e-8 here.
    k, x = 1e12 + 1e6 * z, z + 0.5e-6
    skew = stats.norm.pdf(x) * (x * x - 1) / 6e6
    assert_allclose(law.cdf(k), stats.norm.cdf(x) - skew, rtol=1e-8)
    assert_allclose(law.sf(k), stats.norm.sf(x) + skew, rtol=1e-8)
    assert law.mean() == approx(1e12, abs=0.01)
    assert law.var() == approx(1e12, rel=1e-9)
    assert law.report.table_bytes < 2e5


@pytest.mark.parametrize("make", [zipf, poisson, lambda: learn(np.ones_like, -7, 10**9 - 8)])
def test_draws_are_whole_and_invert_the_cdf(make):
    law = make()
    draws = law.sample(5000, rng=1)
    assert draws.dtype == np.int64 and type(law.sample(rng=1)) is int
    assert_array_equal(draws, law.ppf(np.random.default_rng(1).random(5000)))
    assert_array_equal(law.ppf(law.cdf(draws)), draws)
    assert_array_equal(law.isf(law.sf(draws)), draws)
    k = law.ppf(Q)
    assert ((law.cdf(k - 1) < Q) & (law.cdf(k) + 1e-10 >= Q)).all()
    assert_array_equal(pickle.loads(pickle.dumps(law)).sample(5000, rng=1), draws, strict=True)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shapes"), distdiscrete)
def test_every_discrete_scipy_law(name, shapes):
    reference = getattr(stats, name)(*shapes)
    law = npext.from_density(reference)
    assert law.sample(3, rng=1).dtype == np.int64
    k = np.unique(law.ppf(Q))
    assert_allclose(law.pmf(k), reference.pmf(k), rtol=1e-8)
    assert_allclose(law.cdf(k), reference.cdf(k), rtol=1e-8)
    assert law.mean() == approx(reference.mean(), rel=1e-8, abs=1e-12)


@NEW_STYLE
def test_scipy_laws_of_the_new_style():
    law = npext.from_density(stats.Binomial(n=10**7, p=0.2))
    assert_array_equal(law.ppf(Q), stats.binom(10**7, 0.2).ppf(Q))
    assert npext.from_density(stats.make_distribution(stats.geom)(p=0.25)).mean() == approx(4)


def test_scipy_laws_moved_listed_or_restricted():
    assert npext.from_density(stats.poisson(3, loc=0.5)).pmf(2.5) == approx(4.5 * math.exp(-3))
    listed = stats.rv_discrete(values=([0.5, 2], [0.25, 0.75]))
    assert npext.from_density(listed).mean() == npext.from_density(listed(1)).mean() - 1 == 1.625
    far = npext.from_density(stats.poisson(2), (499.5, 600))
    assert far.pmf(501) / far.pmf(500) == approx(2 / 501)
    assert npext.from_density(stats.binom(21, 0.5)).median() == 10


@pytest.mark.parametrize(
    ("mass", "domain", "log", "mean"),
    [
        (lambda k: 3.0**k / math.factorial(k), (0, INF), False, 3),
        (lambda k: math.comb(50, k), (0, 50), False, 25),
        (lambda k: np.array([1, 0, 3])[k], (0, 2), False, 1.5),
        (lambda k: 2**-k, (1, INF), False, 2),
        (lambda k: np.exp(-abs(k - 7) / 1e4), (-INF, INF), False, 7),
        (lambda k: -(((k + 1.234e11) / 10) ** 2), (-INF, INF), True, -1.234e11),
        (lambda k: k * np.log(1e6) - special.gammaln(k + 1), (0, INF), True, 1e6),
        # Yule and Simon's law, whose formula loses all its digits by 1e15.
        (lambda k: special.gammaln(k) - special.gammaln(k + 3.5), (1, INF), True, 5 / 3),
        (lambda k: (k % 2) * np.exp(-k / 500), (0, INF), False, 1 / math.tanh(1 / 500)),
        (lambda k: np.where(k % 2, -INF, -k), (0, INF), True, 2 / math.expm1(2)),
        (lambda k: 1.0 + (k > 10**7), (1, 2 * 10**7), False, 35e6 / 3 + 0.5),
    ],
)
def test_mass_functions_as_people_write_them(mass, domain, log, mean):
    assert learn(mass, *domain, log=log).mean() == approx(mean, rel=1e-9)


def test_the_function_is_called_only_at_whole_numbers_of_the_domain():
    def mass(k):
        assert np.all(k == np.floor(k)) and np.all(k >= 3)
        return np.exp(-np.sqrt(k))

    assert learn(mass, 2.5).support()[0] == 3


def test_a_lone_spike_in_a_wide_law():
    law = learn(lambda k: k**-2.0 + (k == 123_456_789), 1, points=[123_456_789])
    assert law.pmf(123_456_789) == approx(1 / (1 + np.pi**2 / 6))


@pytest.mark.parametrize(
    ("mass", "domain", "match"),
    [
        (lambda k: 1 / k, (1, INF), "infinite sum toward inf"),
        (lambda k: k**-2.0, (0, INF), "inf at k = 0"),
        (lambda k: 5 - k, (0, 9), "negative at k = 9"),
        (lambda k: 150.0**k / math.factorial(k), (0, INF), "k = 142.*log=True"),
        (lambda k: 0 * k, (0, 9), "zero wherever"),
        (lambda k: 1, (0.2, 0.8), "no whole number"),
        (stats.norm(), (0, 9), "not one"),
    ],
)
def test_bad_input_names_the_place(mass, domain, match):
    with pytest.raises(ValueError, match=match):
        learn(mass, *domain)


def test_what_limits_the_accuracy_is_named():
    with pytest.warns(npext.AccuracyWarning, match="noisy"):
        law = learn(lambda k: k * np.log(1e9) - special.gammaln(k + 1), 0, log=True)
    k = 1e9 + np.arange(-9, 10) * 1e4
    assert np.abs(law.cdf(k) - special.pdtr(k, 1e9)).max() < 3 * law.report.error < 1e-7
    with pytest.warns(npext.AccuracyWarning, match="int64"):
        assert learn(lambda k: k**-1.1, 1).sample(1000, rng=1).min() == 1


@pytest.mark.parametrize(("low", "high"), [(3, 70.5), (99.5, 10**5), (10**11, 10**11 + 3)])
def test_truncation(low, high):
    part, k = zipf().truncate(low, high), np.arange(math.ceil(low), math.floor(high) + 1.0)
    masses = k**-2.5 / (k**-2.5).sum()
    assert part.support() == (k[0], k[-1])
    assert_allclose(part.pmf(k), masses, rtol=1e-9)
    assert part.var() == approx(masses @ (k - k[0]) ** 2 - (masses @ (k - k[0])) ** 2, rel=1e-6)
    assert part.sample(3, rng=1).dtype == np.int64


def test_mixtures():
    whole = npext.mixture([zipf(), poisson(), stats.poisson(2)], [1, 1, 2])
    assert whole.pmf(1) == approx(0.25 / special.zeta(2.5) + math.exp(-2))
    assert whole.sample(3, rng=1).dtype == np.int64
    floats = npext.mixture([poisson(), npext.from_pmf([0.0], [1])], [1, 1]).sample(99, rng=1)
    assert floats.dtype == np.float64 and (floats % 1 == 0).all()
    mixed = npext.mixture([zipf(3.5), stats.expon()], [1, 1])
    assert mixed.pmf(300) == approx(zipf(3.5).pmf(300) / 2)
    assert mixed.cdf(2.5) == approx((zipf(3.5).cdf(2) + 1 - math.exp(-2.5)) / 2)


@pytest.mark.slow
def test_a_mixture_that_cannot_keep_its_whole_numbers_warns():
    with pytest.warns(npext.AccuracyWarning, match="between whole numbers"):
        npext.mixture([poisson(), stats.expon()], [1, 1])


@pytest.mark.slow
def test_the_scipy_bridge():
    frozen, reference = zipf(6.6).to_scipy(), stats.zipf(6.6)
    assert_allclose(frozen.stats("mvsk"), reference.stats("mvsk"), rtol=1e-8)
    assert frozen.pmf(1000) == approx(reference.pmf(1000))
    assert frozen.expect(lambda k: 1 / k) == approx(special.zeta(7.6) / special.zeta(6.6))
    assert frozen.expect(lambda k: 1 + 0 * k, lb=500) == approx(zipf(6.6).sf(499))
    assert_array_equal(
        frozen.rvs(9, random_state=np.random.default_rng(1)), zipf(6.6).sample(9, rng=1)
    )


@pytest.mark.slow
def test_expectations_of_a_wide_law():
    assert poisson().to_scipy().entropy() == approx(math.log(2 * math.pi * math.e * 1e12) / 2)


@NEW_STYLE
def test_a_wide_random_variable():
    variable = npext.from_density(stats.nbinom(5, 0.0101)).to_random_variable()
    assert variable.mode() == math.floor(4 * (1 - 0.0101) / 0.0101)
    assert variable.cdf(300, method="quadrature") == approx(stats.nbinom.cdf(300, 5, 0.0101))
    assert isinstance(variable.sample(rng=1), float)


def test_correlation():
    draws = npext.correlated([poisson(), zipf(6.6)], 0.2).sample(40_000, rng=1)
    assert draws.dtype == np.int64
    assert np.corrcoef(draws.T)[0, 1] == approx(0.2, abs=0.02)


def test_a_file_with_cells_between_whole_numbers_is_refused():
    arrays = poisson()._to_arrays()
    arrays["law.cells.edges"] = arrays["law.cells.edges"] + 0.5
    with pytest.raises(ValueError, match="whole numbers"):
        npext.Distribution._from_arrays(arrays)


def test_a_factorial_that_overflows_in_a_denominator_is_named():
    def mass(k, ratio):
        return special.gamma(k + 0.5) / special.factorial(k) * ratio**k

    with pytest.raises(ValueError, match=r"overflows.*beyond 170.*log=True"):
        learn(lambda k: mass(k, 0.99), 0)
    with pytest.warns(npext.AccuracyWarning, match=r"was not met.*beyond 170"):
        law = learn(lambda k: mass(k, 0.9) if k >= 0 else 0, 0, 500)
    assert 1 < law.report.error / stats.nbinom.sf(170, 0.5, 0.1) < 3
    with pytest.warns(npext.AccuracyWarning, match=r"tail probabilities.*beyond 170"):
        learn(lambda k: mass(k, 0.8), 0)
    assert learn(lambda k: mass(k, 0.5), 0).mean() == approx(0.5)
    assert learn(lambda k: mass(k, 0.99), 0, 170).support() == (0, 170)
    assert learn(lambda k: mass(k, 0.99) * (k <= 100), 0, 170).support() == (0, 100)


def two_modes(k):
    return math.exp(-k) + math.exp(-((k - 3000) ** 2))


@pytest.mark.parametrize("seconds_a_call", [0, 1000])
def test_the_search_does_not_depend_on_the_clock(monkeypatch, seconds_a_call):
    monkeypatch.setattr(_outwards, "thread_time", itertools.count(0, seconds_a_call).__next__)
    assert learn(two_modes, 0, 40_000).pmf(3000) == approx(learn(two_modes, 0, 3010).pmf(0))


def test_a_function_that_gets_ever_slower_is_stopped_with_a_warning(monkeypatch):
    monkeypatch.setattr(_outwards, "thread_time", (n**3 for n in itertools.count()).__next__)
    with pytest.warns(npext.AccuracyWarning, match="ever slower"):
        learn(two_modes, 0)
    with pytest.raises(ValueError, match="too slow"):
        monkeypatch.setattr(_outwards, "thread_time", (n**3 for n in itertools.count()).__next__)
        learn(lambda k: math.comb(k + 2, 2) * 0.9999**k, 0)


def test_a_list_of_masses_is_read_past_a_long_gap():
    masses = [1.0] + [0.0] * 2999 + [3.0]
    assert learn(lambda k: masses[k], 0, 3000).mean() == approx(2250)


def test_the_last_measurement_does_not_trust_the_blocks(monkeypatch):
    monkeypatch.setattr(_blocks.Blocks, "densities", lambda blocks: blocks.shapes)
    with pytest.warns(npext.AccuracyWarning, match="was not met"):
        learn(lambda k: k**-2.5, 1)
