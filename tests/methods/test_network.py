"""The network in one dimension."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npext
from npext.methods import Network
from npext.methods._network import _training

U = (np.arange(5000) + 0.5) / 5000
ROUGH = Network(iterations=10, points=256, hidden=(12,), tolerance=1)
MODES = stats.norm(-2, 0.3), stats.norm(1, 0.8)


def bimodal_pdf(x):
    return 0.3 * MODES[0].pdf(x) + 0.7 * MODES[1].pdf(x)


def bimodal_cdf(x):
    return 0.3 * MODES[0].cdf(x) + 0.7 * MODES[1].cdf(x)


def distance(law, cdf):
    return np.abs(cdf(law.ppf(U)) - U).max()


@pytest.mark.parametrize(
    ("plant", "loss"),
    [("kernel", "squared"), ("kernel", "kl"), ("slc", "squared"), ("sic", "squared")],
)
@pytest.mark.slow
def test_bimodal_density_with_each_plant(plant, loss):
    law = npext.from_density(bimodal_pdf, method=Network(plant, loss, iterations=30), rng=1)
    assert distance(law, bimodal_cdf) <= 0.005
    assert law.report.error == pytest.approx(distance(law, bimodal_cdf), abs=1e-4)
    assert (law.report.method, law.report.plant, law.report.loss) == ("network", plant, loss)


@pytest.mark.parametrize("truth", [stats.lognorm(1), stats.beta(0.5, 2)], ids=["tail", "pole"])
@pytest.mark.slow
def test_skewed_density_with_the_defaults(truth):
    law = npext.from_density(truth.pdf, truth.support(), method="network", rng=1)
    assert distance(law, truth.cdf) <= 0.005
    assert truth.support()[0] <= law.support()[0] < law.support()[1] <= truth.support()[1]
    assert_array_equal(law.sample(99, rng=2), law.ppf(np.random.default_rng(2).random(99)))


@pytest.mark.parametrize(
    "options",
    [{}, {"plant": "slc"}, {"plant": "sic"}, {"loss": "l1"}, {"source": "uniform"}],
    ids=str,
)
def test_the_control_loop_learns_without_a_warm_start(options):
    method = Network(iterations=100, points=512, warm_start=False, **options)
    truth = stats.skewnorm(5)
    law = npext.from_density(truth, method=method, rng=1)
    assert distance(law, truth.cdf) <= 0.003
    assert min(law.report.history) < law.report.history[1] / 10


def test_a_cold_start_fails_without_the_control_loop(monkeypatch):
    monkeypatch.setattr(_training, "descend", lambda objective, weights, *rest: weights)
    truth = stats.skewnorm(5)
    with pytest.warns(npext.AccuracyWarning, match="fits poorly"):
        law = npext.from_density(truth, method=Network(iterations=1, warm_start=False), rng=1)
    assert distance(law, truth.cdf) > 0.01


@pytest.mark.parametrize(
    "truth", [stats.gumbel_r(), stats.gamma(2), stats.beta(2, 5)], ids=["skewed", "half", "bounded"]
)
@pytest.mark.slow
def test_a_cold_start_with_the_defaults(truth):
    law = npext.from_density(truth, method=Network(warm_start=False), rng=1)
    assert distance(law, truth.cdf) <= 0.001


def test_a_uniform_source_gives_bounded_output():
    method = replace(ROUGH, source="uniform")
    law = npext.from_density(stats.norm(), method=method, rng=1)
    assert distance(law, stats.norm.cdf) < 0.005
    assert np.abs(law.support()).max() < 5 and law.report.source == "uniform"


def test_a_dropped_cluster_warns():
    rng = np.random.default_rng(1)
    record = np.append(rng.normal(size=1984), rng.normal(8, 0.05, 16))
    with pytest.warns(npext.AccuracyWarning, match=r"rarely draws near 0\.[6-9]%"):
        npext.from_data(record, method=replace(ROUGH, warm_start=False), rng=1)


def test_a_wrong_standard_deviation_warns():
    method = replace(ROUGH, iterations=1, hidden=(1,), source="uniform")
    with pytest.warns(npext.AccuracyWarning, match=r"it has 0\.\d+ times .* standard deviation"):
        law = npext.from_density(stats.lognorm(1), method=method, rng=1)
    assert law.std() < 0.8 * stats.lognorm(1).std()


@pytest.mark.parametrize("plant", ["kernel", "slc", "sic"])
def test_record_with_each_plant(plant):
    record = np.random.default_rng(1).gamma(2, size=3000)
    law = npext.from_data(record, method=Network(plant, iterations=20), rng=1)
    assert distance(law, stats.gamma(2).cdf) < 0.025
    assert law.report.distance == pytest.approx(stats.kstest(record, law.cdf).statistic)
    assert law.report.held_out == 600
    assert 0 < law.report.error < 0.03


@pytest.mark.parametrize("sign", [1, -1])
def test_a_record_of_one_sign_keeps_it_unless_told(sign):
    record = sign * np.random.default_rng(1).exponential(size=500)
    assert np.all(sign * np.array(npext.from_data(record, method=ROUGH, rng=1).support()) >= 0)
    unbounded = npext.from_data(record, bounds=(-np.inf, np.inf), method=ROUGH, rng=1)
    assert unbounded.support()[0] < 0 < unbounded.support()[1]


def test_training_follows_rng_and_not_the_unit():
    record = np.random.default_rng(1).gumbel(size=500)

    def quantiles(values, seed):
        return npext.from_data(values, method=ROUGH, rng=seed).ppf(U)

    first = quantiles(record, 1)
    assert_array_equal(quantiles(record, 1), first)
    assert not np.array_equal(quantiles(record, 2), first)
    assert_allclose(quantiles(record * 1e-9, 1) * 1e9, first, atol=1e-3)


def test_progress(capsys):
    calls = []
    options = {"iterations": 20, "points": 256, "tolerance": 1}
    law = npext.from_density(
        bimodal_pdf, method=Network(progress=lambda *call: calls.append(call), **options), rng=1
    )
    assert calls == list(zip(range(2, 21, 2), law.report.history[2:], strict=True))
    assert capsys.readouterr() == ("", "")
    npext.from_density(bimodal_pdf, method=Network(progress=True, **options), rng=1)
    assert "iteration 20/20" in capsys.readouterr().err


def test_a_poor_fit_warns():
    with pytest.warns(npext.AccuracyWarning, match="fits poorly.*iterations"):
        npext.from_density(bimodal_pdf, method=Network(iterations=1, warm_start=False), rng=1)


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"plant": "tree"}, "plant must be"),
        ({"loss": "hinge"}, "loss must be"),
        ({"source": "cauchy"}, "source must be"),
        ({"plant": "sic", "loss": "kl"}, "use plant='kernel'"),
        ({"hidden": ()}, "1 to 6 layer"),
        ({"hidden": (0,)}, "hidden width"),
        ({"iterations": 0}, "iterations"),
        ({"points": 10**9}, "points"),
        ({"tolerance": np.nan}, "tolerance"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_options(options, match):
    with pytest.raises((ValueError, TypeError), match=match):
        Network(**options)


@pytest.mark.parametrize(
    ("record", "match"), [([1, 2, 3], "at least 20"), ([4] * 50, "spread out")]
)
def test_records_that_a_network_cannot_learn(record, match):
    with pytest.raises(ValueError, match=match):
        npext.from_data(record, method="network")
