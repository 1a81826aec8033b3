"""What the default method makes of a record."""

import tracemalloc

import marron_wand
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joint_cases import faithful
from numpy.testing import assert_allclose
from record_distance import kolmogorov_distance, promised_distance
from scipy import stats

import npext
from npext.methods import Auto

U = (np.arange(200) + 0.5) / 200
RECORDS = {
    "eruptions": lambda rng: faithful()[:, 0],
    "waiting": lambda rng: faithful()[:, 1],
    "losses above a threshold": lambda rng: 1 + rng.pareto(1.3, 2000),
    "twenty decades": lambda rng: 10 ** rng.uniform(-10, 10, 1000),
    "pole": lambda rng: rng.gamma(0.2, size=1000),
    "Cauchy": lambda rng: rng.standard_cauchy(3000),
    "outliers": lambda rng: np.append(rng.normal(size=500), [1e9, -3e6]),
    "far from zero": lambda rng: rng.normal(1.7e9, 0.01, 800),
    "dry days": lambda rng: (rng.gamma(0.7, 8, 3000) * (rng.random(3000) < 0.4)).round(1),
    "heaped": lambda rng: np.append(rng.normal(70, 12, 700).round(), rng.integers(10, 18, 300) * 5),
    "comb": lambda rng: rng.integers(30, size=20_000) + rng.normal(0, 0.05, 20_000),
    "three values": lambda rng: np.array([1.0, 2.5, 7.0]),
    "long": lambda rng: rng.lognormal(size=300_000),
}


def record_of(name):
    return RECORDS[name](np.random.default_rng(1))


@pytest.mark.slow
def test_marron_and_wand_beside_two_kernels():
    ratios = [
        errors[0] / errors[1:]
        for errors in (marron_wand.mean_errors(name, trials=8) for name in marron_wand.MIXTURES)
    ]
    assert stats.gmean(ratios)[0] <= 0.2
    assert (np.max(ratios, axis=0) <= [1.1, 1.3]).all()


def test_narrow_modes_beside_wide_ones():
    ours, _, cross_validated = marron_wand.mean_errors("15 discrete comb", trials=2)
    assert ours < 0.7 * cross_validated


@pytest.mark.parametrize("name", RECORDS)
def test_faithful_to_the_record(name):
    record = record_of(name)
    law = npext.from_data(record)
    distance = kolmogorov_distance(law, record)
    assert distance <= promised_distance(record)
    assert law.report.error == pytest.approx(distance, abs=1e-4)
    assert law.support()[0] >= 0 or record.min() < 0
    assert law.report.atoms == ((0.0,) if name == "dry days" else ())


@pytest.mark.parametrize("name", [name for name in RECORDS if name not in ("comb", "long")])
@pytest.mark.parametrize("unit", [1e-12, 25.4])
def test_a_change_of_unit_changes_only_the_unit(name, unit):
    record = record_of(name)
    law, scaled = npext.from_data(record), npext.from_data(record * unit)
    x = np.quantile(record, U, method="lower")
    assert_allclose(scaled.cdf(x * unit), law.cdf(x), atol=1e-3)


@given(st.lists(st.floats(-1e6, 1e6).map(lambda x: round(x, 3)), min_size=1, max_size=60))
def test_any_short_record_is_followed(values):
    record = np.array(values)
    law = npext.from_data(record)
    assert kolmogorov_distance(law, record) <= promised_distance(record)
    assert np.isfinite(law.sample(100, rng=1)).all()


def test_no_bias_at_a_bound():
    rng = np.random.default_rng(1)
    flat = [npext.from_data(x, bounds=(0, 1)) for x in rng.random((10, 2000))]
    assert {law.support() for law in flat} == {(0, 1)}
    assert_allclose(np.mean([law.pdf([0.001, 0.999]) for law in flat], axis=0), 1, atol=0.06)
    falling = [npext.from_data(x).pdf(0.001) for x in rng.exponential(size=(10, 2000))]
    assert np.mean(falling) == pytest.approx(1, abs=0.06)


def test_outliers_do_not_smear_the_bulk():
    x = np.linspace(-2, 2, 9)
    assert_allclose(npext.from_data(record_of("outliers")).pdf(x), stats.norm.pdf(x), atol=0.05)


@pytest.mark.parametrize(
    "record",
    [
        [0] * 250 + [0.25] * 5,
        [3.5] * 40,
        [7],
        np.random.default_rng(1).integers(1, 7, 600),
        np.random.default_rng(1).poisson(3, 2000),
    ],
    ids=["zeros", "constant", "single", "die", "counts"],
)
def test_discrete_records_stay_exact(record):
    law = npext.from_data(record)
    values, counts = np.unique(record, return_counts=True)
    assert law.report.discrete
    assert_allclose(law.pmf(values), counts / len(record), rtol=1e-12)
    assert np.isin(law.sample(1000, rng=1), values).all()


def test_point_masses_beside_a_density():
    record = np.random.default_rng(1).normal(1, 1, 2000).clip(0, 2.5)
    law = npext.from_data(record)
    assert law.report.atoms == law.support() == (0, 2.5)
    assert_allclose(law.pmf([0, 2.5]), [np.mean(record == 0), np.mean(record == 2.5)])


@pytest.mark.parametrize("step", [1, 0.1, 5])
def test_rounded_values_are_smoothed(step):
    law = npext.from_data(np.random.default_rng(1).normal(170, 10, 5000) // step * step)
    assert (law.report.atoms, law.report.step) == ((), step)
    x = np.linspace(150, 190, 41)
    assert_allclose(law.pdf(x), stats.norm.pdf(x, 170 - step / 2, 10), atol=0.003)


def test_each_inference_can_be_overridden():
    rng = np.random.default_rng(1)
    die, waiting, positive = rng.integers(1, 7, 600), faithful()[:, 1], rng.exponential(size=300)
    assert npext.from_data(die, method=Auto(step=1)).pmf(3) == 0
    assert npext.from_data(die, method=Auto(atoms=())).pmf(3) == 0
    kept = npext.from_data(waiting, method=Auto(atoms=[78]))
    assert kept.pmf(78) == pytest.approx(np.mean(waiting == 78))
    assert npext.from_data(positive, method=Auto(infer_bounds=False)).support()[0] < 0
    assert npext.from_data(positive, bounds=(-np.inf, None)).support()[0] < 0
    with pytest.raises(ValueError, match=r"0\.5 is not in it"):
        npext.from_data(die, method=Auto(atoms=[0.5]))


def test_a_fixed_bandwidth_is_a_gaussian_kernel_estimate():
    record, x = np.random.default_rng(1).normal(size=200), np.linspace(-3, 3, 50)
    exact = stats.norm.pdf(x[:, None], record, 0.3).mean(axis=1)
    assert_allclose(npext.from_data(record, method=Auto(bandwidth=0.3)).pdf(x), exact, atol=1e-6)


def test_weights_tilt_the_estimate_and_counts_repeat_values():
    record = np.random.default_rng(1).normal(size=20_000)
    tilted = npext.from_data(record, weights=np.exp(record))
    assert_allclose(tilted.cdf(stats.norm.ppf(U, 1)), U, atol=0.02)
    values, counts = np.unique(faithful()[:, 1], return_counts=True)
    counted, repeated = npext.from_data(values, weights=counts), npext.from_data(faithful()[:, 1])
    assert_allclose(counted.ppf(U), repeated.ppf(U))


def test_a_long_record_needs_few_copies():
    record = np.random.default_rng(1).gamma(2, size=2 * 10**6)
    npext.from_data(record[:100])  # imports
    tracemalloc.start()
    npext.from_data(record)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * record.nbytes
