"""A spike, a wall, a heap or a closed list of values needs evidence that grows with the claim."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from record_distance import kolmogorov_distance, promised_distance
from scipy import stats

import npext
from npext.methods import Auto


def seeded(draw, seeds):
    return [draw(np.random.default_rng(seed)) for seed in seeds]


# The first seeds of each size give values that lie close together by chance.
@pytest.mark.parametrize(("size", "seeds"), [(15, [1, 29, 33, 34]), (50, [8, 34, 53, 0])])
def test_short_records_grow_no_spike_or_wall(size, seeds):
    for record in seeded(lambda rng: rng.normal(100, 10, size), seeds):
        law = npext.from_data(record)
        peak = law.pdf(np.append(record, np.linspace(50, 150, 2001))).max()
        assert peak < 2 * stats.norm.pdf(0, 0, 10)
        assert min(law.cdf(record.min()), law.sf(record.max())) > 0.15 / size


def test_short_skewed_records_leave_room_for_the_next_value():
    truth = stats.lognorm(0.7)
    laws = map(npext.from_data, seeded(lambda rng: rng.lognormal(0, 0.7, 15), range(20)))
    assert (
        np.mean([truth.cdf(law.support()[0]) + truth.sf(law.support()[1]) for law in laws]) < 2e-3
    )


def test_a_long_record_proves_its_walls_and_its_spike():
    rng = np.random.default_rng(1)
    assert_allclose(npext.from_data(rng.uniform(3, 4, 3000)).support(), (3, 4), atol=0.02)
    spiked = npext.from_data(np.append(rng.normal(size=1800), rng.normal(0, 0.01, 200)))
    x = np.linspace(-0.03, 0.03, 7)
    truth = 0.9 * stats.norm.cdf(x) + 0.1 * stats.norm.cdf(100 * x)
    assert_allclose(np.diff(spiked.cdf(x)), np.diff(truth), atol=0.008)


DISCRETE = {
    "a few coin tosses": lambda rng: rng.permutation([0, 0, 0, 1, 1]),
    "a short rating": lambda rng: rng.integers(1, 6, 20),
    "a loaded die": lambda rng: rng.choice(20, 300, p=np.arange(1, 21) / 210) + 1,
    "a die of a hundred faces": lambda rng: rng.integers(1, 101, 3000),
    "two dice": lambda rng: rng.integers(1, 7, (2, 200)).sum(axis=0),
    "a few counts": lambda rng: rng.poisson(3, 20),
    "a scale around zero": lambda rng: rng.integers(-2, 3, 60),
    "students' ages": lambda rng: 18 + rng.poisson(1.5, 200),
    "years": lambda rng: rng.integers(2015, 2023, 200),
    "prices": lambda rng: rng.choice([0.99, 2.49, 4.99, 19.9], 40),
    "thirty irregular values": lambda rng: rng.choice(rng.random(30), 600),
}
CONTINUOUS = {
    "twenty heights": lambda rng: rng.normal(68, 3, 20).round(),
    "eighty heights": lambda rng: rng.normal(68, 2.5, 80).round(),
    "many heights": lambda rng: rng.normal(68, 3, 5000).round(),
    "ages": lambda rng: rng.integers(18, 80, 2000),
    "a rounded uniform": lambda rng: rng.uniform(0, 5, 2000).round(1),
    "waits rounded up": lambda rng: np.ceil(rng.exponential(30, 1000)),
    "each value thrice": lambda rng: np.repeat(rng.normal(size=50), 3),
}


@pytest.mark.parametrize("name", [*DISCRETE, *CONTINUOUS])
def test_discrete_or_rounded(name):
    for record in seeded((DISCRETE | CONTINUOUS)[name], range(3)):
        report = npext.from_data(record).report
        assert report.discrete == (name in DISCRETE)
        assert report.discrete or not report.atoms


def test_heaps_keep_their_shares_and_are_no_point_masses():
    rng = np.random.default_rng(1)
    exact = rng.normal(70, 10, 10_000)
    record = np.where(rng.random(exact.size) < 0.4, 5 * (exact / 5).round(), exact.round())
    law, truth, k = npext.from_data(record), stats.norm(70, 10), np.arange(50, 91)

    def within(law, reach):
        return law.cdf(k + reach) - law.cdf(k - reach)

    expected = 0.6 * within(truth, 0.5) + 0.4 * within(truth, 2.5) * (k % 5 == 0)
    assert law.report.heaped and not law.report.atoms
    assert_allclose(within(law, 0.5), expected, atol=0.008)
    assert kolmogorov_distance(law, record) <= promised_distance(record)
    assert not npext.from_data(record, method=Auto(atoms=())).report.heaped


@pytest.mark.parametrize("digits", [".0f", ".2g"])
def test_plain_rounding_is_no_heap(digits):
    exact = np.random.default_rng(1).lognormal(4.5, 0.5, 10_000)
    assert not npext.from_data([float(format(x, digits)) for x in exact]).report.heaped
