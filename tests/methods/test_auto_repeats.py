"""Repeats that are weights, and short records of counts that lack some values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npext

X = np.linspace(-1.5, 1.5, 31)


def chain(rng, size=1000, leaving=0.1):
    return np.repeat(rng.normal(size=size), rng.geometric(leaving, size))


def importance_resampled(rng):
    proposals = rng.normal(0, 2, 2000)
    weights = np.exp(-3 * proposals**2 / 8)
    return rng.choice(proposals, 20_000, p=weights / weights.sum())


RESAMPLED = {
    "a chain": chain,
    "printed to three decimals": lambda rng: chain(rng).round(3),
    "printed and shuffled": lambda rng: rng.permutation(chain(rng)).round(6),
    "a long chain": lambda rng: chain(rng, 80_000, 0.3),
    "a bootstrap": lambda rng: rng.choice(rng.normal(size=600), 10_000),
    "importance resampling": importance_resampled,
}
MEASURED = {
    "rounded": lambda rng: rng.normal(size=2000).round(2),
    "finely rounded": lambda rng: rng.normal(size=1500).round(3),
    "rounded and transformed": lambda rng: np.log(rng.gamma(9, 9, 3000).round()),
    "heaps among exact values": lambda rng: np.append(
        rng.normal(size=200), rng.normal(0, 15, 3000).round() / 15
    ),
    "lengths of routes": lambda rng: rng.choice(rng.integers(100, 3000, 200), 5000),
    "round prices": lambda rng: np.append(
        rng.choice(1000 * rng.integers(50, 9000, 150), 600), rng.integers(10**5, 10**7, 50)
    ),
    "a closed list": lambda rng: rng.choice(rng.random(40), 2000),
}


@pytest.mark.parametrize("name", RESAMPLED)
def test_repeats_off_any_grid_are_weights(name):
    record = RESAMPLED[name](np.random.default_rng(1))
    law = npext.from_data(record)
    counts = np.unique(record, return_counts=True)[1]
    assert law.report.resampled and not law.report.atoms
    assert law.report.size == pytest.approx(counts.sum() ** 2 / (counts @ counts))
    assert_allclose(law.pdf(X), stats.norm.pdf(X), rtol=0.25)


@pytest.mark.parametrize("name", MEASURED)
def test_repeats_that_a_grid_explains_are_not(name):
    assert not npext.from_data(MEASURED[name](np.random.default_rng(1))).report.resampled


def test_a_chain_keeps_its_real_point_masses_and_takes_counts():
    rng = np.random.default_rng(1)
    record = np.concatenate([chain(rng), np.zeros(120), np.full(900, 0.7)])
    law = npext.from_data(record)
    assert law.report.atoms == (0, 0.7)
    assert_allclose(law.pmf([0, 0.7]), np.array([120, 900]) / record.size)
    values, counts = np.unique(record, return_counts=True)
    counted = npext.from_data(values, weights=counts, weight_kind="frequency")
    assert_allclose(counted.cdf(X), law.cdf(X), atol=1e-6)


def test_a_chain_of_rows_is_not_copied():
    rng = np.random.default_rng(1)
    states = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 300)
    draws = npext.from_data(np.repeat(states, rng.geometric(0.05, 300), axis=0)).sample(2000, rng=1)
    fresh = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 2000)
    ours, theirs = (np.abs(x[:, None] - states).max(axis=2).min(axis=1) for x in (draws, fresh))
    assert np.median(ours) > 0.75 * np.median(theirs)


@pytest.mark.parametrize(
    "truth", [stats.poisson(3), stats.poisson(8), stats.nbinom(2, 0.3)], ids=lambda t: str(t.args)
)
def test_thirty_counts_leave_room_for_those_they_lack(truth):
    k = np.arange(100)
    laws = list(map(npext.from_data, truth.rvs((10, 30), random_state=np.random.default_rng(1))))
    assert np.mean([truth.pmf(k) @ (law.cdf(k + 0.5) == law.cdf(k - 0.5)) for law in laws]) < 0.02
    assert all(law.sample(1, rng=1).dtype == np.int64 for law in laws if law.report.discrete)
    assert min(law.support()[0] for law in laws) == 0


@pytest.mark.parametrize(
    "record",
    [
        [1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 5],
        [0] * 20 + [1] * 8 + [2],
        [0.99] * 20 + [2.49] * 20 + [4.99] * 20 + [19.9],
        [0, 1, 2, 5, 10] * 30,
    ],
    ids=["ratings", "genotypes", "prices", "no rare value"],
)
def test_a_scale_or_a_list_stays_closed(record):
    assert npext.from_data(record).pmf(np.unique(record)).sum() == pytest.approx(1)
