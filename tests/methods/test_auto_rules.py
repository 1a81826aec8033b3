"""Each special case of the default method, on an input that goes wrong without it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from record_distance import kolmogorov_distance, promised_distance
from scipy import stats

import npext
from npext._inputs import as_record
from npext.methods import Auto
from npext.methods._auto import _normal_mixture, _smooth, _ties
from npext.methods._auto._tally import tally_of


def rng(seed=0):
    return np.random.default_rng(seed)


def tally(values):
    return tally_of(as_record(values), np.empty(0))


def follows(record, **options):
    law = npext.from_data(record, **options)
    assert kolmogorov_distance(law, record) <= promised_distance(record)
    assert law.report.scale != "histogram"
    return law


def count_calls(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args: calls.append(0) or original(*args))
    return calls


def test_errors_of_arithmetic_do_not_make_new_values():
    sums = (0.1 * rng().integers(0, 4, (3, 600))).sum(axis=0)
    assert np.unique(sums).size > np.unique(sums.round(9)).size
    assert npext.from_data(sums).report.discrete
    starts = 0.1 * rng().integers(0, 900, 900)
    assert npext.from_data(starts + rng(1).normal(5, 2, 900).round(1) - starts).report.step == 0.1


def test_close_values_are_not_taken_for_such_errors():
    peak = np.append(rng().normal(1000, 10, 500), 1000 + rng(1).normal(0, 1e-5, 100))
    assert not npext.from_data(peak).report.atoms
    two_scales = np.append(rng().normal(0, 50, 12), 1000 + rng(1).lognormal(-6, 3, 12))
    assert _ties.noise_groups(np.sort(np.append(two_scales, 5 + 0.01 * np.arange(8)))).size == 32


def test_the_step_of_a_sparse_grid_and_of_none():
    assert npext.from_data(rng(3).normal(500, 40, 40).round()).report.step == 1
    few_on_a_grid = [1, 1, 2, 3, *(10 ** np.arange(2.1, 5, 0.4))]
    assert _ties.rounding_step(tally(few_on_a_grid)) == 0


@pytest.mark.parametrize(
    ("record", "discrete"),
    [
        ([70, 71] * 2 + [70], False),
        ([-1, *(32 + 1e-8 * np.arange(5))], True),
        ([2, 3, 5, 5, 6, 7, 8, 9], False),
        (np.append(rng().normal(20, 5, 10), np.repeat([1.5, 2.7], 300)), False),
        (rng().triangular(0, 20, 60, 10**6).round(), False),
        (np.repeat(rng().normal(size=8), 2), False),
        (rng().integers(1, 31, 600), True),
        (rng().poisson(6, 25), True),
        ([13, 14, 14, 15, 15, 15, 16, 16, 17], True),
    ],
    ids=[
        "two neighbours",
        "one value beside a point mass",
        "hardly any repeats",
        "two heavy levels among others",
        "a very long rounded record",
        "each recorded twice",
        "a die of thirty faces",
        "small counts",
        "a few counts near the limit",
    ],
)
def test_whether_a_record_is_discrete(record, discrete):
    assert npext.from_data(record).report.discrete == discrete


@pytest.mark.parametrize(
    ("record", "atoms"),
    [
        (rng().normal(68, 2.2, 30_000).round(), ()),
        (np.append(rng().normal(size=500), [0.5] * 40 + [0.5001] * 40), (0.5, 0.5001)),
        (rng().normal(60, 10, 9000).round().clip(40, 80), (40, 80)),
        (np.append(rng().gamma(1, 3, 300), [-50] * 2), (-50,)),
        (np.append(rng().exponential(9, 600).round(), [0] * 60), (0,)),
        (np.append(rng().normal(size=99), 1.7e305), (1.7e305,)),
    ],
    ids=[
        "the mode of a long record",
        "two side by side",
        "a floor and a ceiling",
        "a repeated code",
        "too heavy on a bound",
        "too large to smooth",
    ],
)
def test_which_values_are_point_masses(record, atoms):
    assert npext.from_data(record).report.atoms == atoms


def test_the_number_of_point_masses_is_limited():
    record = np.append(rng().random(12_000), np.repeat(rng(1).random(250), 12))
    assert len(npext.from_data(record).report.atoms) == 200


def test_a_point_mass_at_an_end_is_a_bound():
    record = np.append(5 + rng().exponential(size=40), [5] * 30)
    assert npext.from_data(record).report.bounds[0] == 5


def test_atoms_are_found_among_float32_values():
    record = np.append(rng().random(50), [0.1] * 3).astype(np.float32)
    assert npext.from_data(record, method=Auto(atoms=[0.1])).report.atoms == (np.float32(0.1),)


def test_a_density_is_given_when_it_is_asked_for():
    with pytest.warns(npext.AccuracyWarning, match="Kolmogorov"):
        assert not npext.from_data([0, 1] * 50, bounds=(0, 1), discrete=False).report.discrete
    two = npext.from_data([3, 4] * 20, discrete=False)
    assert two.report.step == 1 and two.cdf(3.25) - two.cdf(2.75) < 0.35
    assert not npext.from_data(
        [1, 1, 1e4, 1e4, 1e8, 1e8, 5e12, 5e12], discrete=False
    ).report.discrete


def test_a_grid_that_changes_along_the_record_is_rounding():
    record = [float(f"{x:.2g}") for x in rng().lognormal(4, 1.5, 2000)]
    assert not follows(record).report.heaped


def test_how_noisy_ties_make_a_record():
    rounded = tally(rng().exponential(5, 2000).round())
    assert _ties.independent_size(rounded) > 300
    spiked = tally(np.append(rng().normal(50, 8, 2000).round(), [47] * 150))
    assert _ties.independent_size(spiked) > 700
    heaps = tally(np.append(rng().normal(size=60), np.repeat([0.31, 0.77], 40)))
    assert _ties.independent_size(heaps) == pytest.approx(62)


def test_a_negative_code_leaves_the_rest_unsigned_unless_zero_is_heavy():
    law = follows(np.append(rng().gamma(1, 3, 300).round(1), -500.5))
    assert law.cdf(-1e-9) == pytest.approx(1 / 301)
    follows(np.append(rng().exponential(1, 300).round(), -500.5))


def test_gaps_within_gaps_are_cut_but_not_those_of_a_few_values():
    law = npext.from_data(np.append(rng().normal(size=300), [1e3, 1e9, 2e15]))
    assert law.cdf(500) - law.cdf(20) == 0
    assert npext.from_data([1.0, 1.001, 2.0]).pdf(1.5) > 0.1


def test_values_of_negligible_weight_do_not_stretch_the_fit():
    values = np.append(rng().normal(size=300), np.linspace(3, 300, 200))
    assert (
        npext.from_data(values, weights=np.where(np.arange(500) < 300, 0.5, 1e-30)).support()[1] < 9
    )


HEAPED = np.where(rng().random(6000) < 0.5, 5, 1)
HEAPED = HEAPED * (rng(1).normal(70, 10, 6000) / HEAPED).round()


def test_what_is_no_heap():
    assert npext.from_data(HEAPED).report.heaped
    assert not npext.from_data(HEAPED[:150]).report.heaped
    small_ties = rng().permutation(np.repeat(rng(1).normal(0, 3, 1500).round(3), 4))
    assert not npext.from_data(small_ties).report.heaped
    weights = np.append(np.full(6000, 0.5), 1e-30)
    assert npext.from_data(np.append(HEAPED, 200), weights=weights).support()[1] < 199


@pytest.mark.slow
def test_what_is_no_heap_in_a_long_record():
    stairs = rng().choice(200, 300_000, p=(1 + 0.1 * (np.arange(200) % 2)) / 210)
    assert not npext.from_data(stairs).report.heaped


def test_many_small_modes_get_more_knots():
    law = follows(rng().integers(60, size=6000) + rng(1).normal(0, 0.12, 6000))
    assert np.median(law.pdf(np.arange(60))) > 10 * np.median(law.pdf(np.arange(59) + 0.5))


@pytest.mark.slow
def test_sharp_steps_in_a_long_record_are_followed():
    edges, shares = np.sort(rng().random(40)), rng(1).dirichlet(np.ones(39))
    follows(npext.from_histogram(shares, edges).sample(400_000, rng=1))


def test_a_long_record_leaves_room_for_chance_and_lists_its_heavy_values():
    long = tally(rng().random(20_000))
    assert long.allowed() < 0.75 * long.noise
    values = rng().normal(size=200_000)
    weights = np.exp(-(((values - 1) / 0.001) ** 2) / 2) + 1e-9
    listed = tally_of(as_record(values, weights), np.empty(0))
    assert listed.mass.max() <= 1.1 * weights.max()


def test_a_record_that_no_spline_can_hold():
    law = npext.from_data(
        1 + np.spacing(1.0) * np.array([0, 1, 2, 3, 5, 8]), method=Auto(atoms=(), step=0)
    )
    assert_allclose(law.support(), 1, rtol=1e-13)
    npext.from_data(1 + np.spacing(1.0) * rng().integers(0, 3000, 500)).sample(9, rng=1)


def test_a_fit_that_fails_gives_way_to_a_histogram(monkeypatch):
    def fail(*args):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(_smooth, "LogSplineFit", fail)
    law = npext.from_data(record := rng().normal(size=500))
    assert law.report.scale == "histogram"
    assert kolmogorov_distance(law, record) <= promised_distance(record)


def test_the_last_fit_is_stiffer_than_the_evidence_asks():
    x = stats.norm.ppf(np.linspace(0.01, 0.99, 99), 100)
    law = npext.from_data(rng(1).normal(100, 1, 25))
    assert np.abs(law.pdf(x) / stats.norm.pdf(x, 100) - 1).mean() < 0.25


def test_the_choice_of_an_axis():
    assert npext.from_data(rng(3).normal(size=25)).report.scale == "linear"
    source = rng(1)
    signed = np.where(source.random(1000) < 0.8, 1, -1) * source.lognormal(0, 2.5, 1000)
    assert npext.from_data(signed).pdf(0.003) > 1.6  # the truth is 2.8, in a peak at zero


def test_no_density_is_negative():
    (*_, layer) = npext.from_data([1000, 2.5, 1, 1, 2.7, 1000, 1000])._law.layers
    assert np.polynomial.polynomial.polyval(np.linspace(-1, 1, 33), layer.coefficients.T).min() >= 0


def test_the_tails_of_short_records():
    tiny = [npext.from_data(x) for x in rng().normal(100, 1, (20, 3))]
    assert np.mean([law.std() for law in tiny]) < 0.85
    assert np.mean([stats.norm.cdf(law.support()[0], 100) for law in tiny]) < 0.012
    # Two values that lie close together prove no wall, and six do not show how far a tail goes.
    assert npext.from_data(rng(1).lognormal(0, 1.5, 3)).support()[0] == 0
    assert npext.from_data(rng().normal(size=6)).support()[1] > 5
    skewed = rng().lognormal(0, 2, (10, 60))
    assert np.max([npext.from_data(x).isf(1e-6) / x.max() for x in skewed]) < 10


def test_shortcuts_spare_fits_that_could_not_win(monkeypatch):
    splines = count_calls(monkeypatch, _smooth, "LogSplineFit")
    mixtures = count_calls(monkeypatch, _normal_mixture, "_maximise")
    npext.from_data(rng().lognormal(0, 3, 3000))
    assert len(splines) == 1 and len(mixtures) < 5


def test_rules_on_a_grid():
    def on_grid(record):
        return npext.from_data(record, discrete=True)

    few_zeros = np.append(rng().poisson(2, 60), [0] * 5)
    assert on_grid(few_zeros).pmf(0) == pytest.approx(np.mean(few_zeros == 0))
    assert on_grid(rng().integers(11, 31, 300)).support() == (11, 30)
    counts = rng().poisson(30, 99)
    thirds = 3 * on_grid(counts / 3).ppf(np.linspace(0.001, 0.999, 50))
    assert_allclose(thirds, thirds.round(), rtol=1e-13)
    assert not on_grid(rng().lognormal(14, 1, 900).round())._law.atoms.size


@pytest.mark.slow
def test_a_fit_gets_more_knots_where_it_missed():
    exact = 50 + rng(1).gamma(10, 0.75, 10_000)
    law = follows(np.where(rng(9).random(exact.size) < 0.98, exact.round(), exact.round(1)))
    assert len(law.report.history) <= 5
