"""Each special case of the copula's learner, on a table that comes out worse without it."""

import numpy as np
import pandas as pd
import pytest

import npext
from npext.methods._copula._mixture import _shared_intervals
from npext.methods._copula._scores import Levels, levels_of, score_intervals

pytestmark = pytest.mark.slow


def rng():
    return np.random.default_rng(1)


def test_growth_ends_when_the_halves_merge_again():
    assert npext.from_data(rng().normal(size=(1500, 20))).report.iterations < 50


def test_the_prior_does_not_blur_a_thin_curve():
    x = rng().random(300)
    u, v = npext.from_data(np.column_stack([x, np.sin(9 * x)])).sample(4000, rng=1).T
    assert np.median(np.abs(v - np.sin(9 * u))) < 0.042


def test_a_wide_table_still_finds_a_curve():
    rows = rng().normal(size=(900, 30))
    rows[:, 1] = rows[:, 0] ** 2 + 0.1 * rows[:, 1]
    u, v = npext.from_data(rows).sample(3000, rng=1).T[:2]
    assert np.median(np.abs(v - u**2)) < 0.4


def test_point_masses_that_go_together_still_do():
    source = rng()
    wet = source.random(400) < 0.5
    rows = [
        wet * source.gamma(2, size=400),
        wet * source.gamma(2, size=400),
        source.normal(size=400),
    ]
    rain, hours, _ = npext.from_data(np.column_stack(rows)).sample(20_000, rng=1).T
    assert np.mean((rain == 0) != (hours == 0)) < 0.005


def test_a_category_of_two_levels_keeps_its_correlations():
    source = rng()
    frame = pd.DataFrame(source.normal(size=(150, 8)))
    frame["sex"] = np.where(frame[0] + source.normal(size=150) > 0, "m", "f")
    draws = npext.from_data(frame).sample_frame(5000, rng=1)
    drawn, recorded = ((table["sex"] == "m").corr(table[0]) for table in (draws, frame))
    assert drawn == pytest.approx(recorded, abs=0.06)


def test_independent_categories_are_not_linked_by_chance():
    frame = pd.DataFrame(rng().integers(20, size=(300, 2))).astype("category")
    draws = npext.from_data(frame).sample_frame(3000, rng=1)
    assert len(draws.merge(frame.drop_duplicates())) < 0.9 * len(draws)


def test_a_value_at_the_very_end_of_its_marginal_is_no_outlier():
    shares = np.linspace(0, 1, 100)
    scores = score_intervals(Levels(np.arange(100), shares, shares, shares[1:]))
    assert np.abs(scores[1]).max() < 3


def test_a_lone_value_does_not_claim_the_gap_beside_it():
    levels = levels_of(np.array([0.1, 0.11, 0.12, 0.13, 0.9]), npext.from_table([0, 1], [1, 1]))
    assert (levels.up_to - levels.below).max() == pytest.approx(0.01)


def test_a_component_of_one_row_is_not_narrowed_to_a_copy_of_it():
    ends = np.array([[0.0, 0, 2], [1, 1, 3]])[..., None]
    assert _shared_intervals(ends, np.array([0, 0, 1]))[2].ravel().tolist() == [True, False]
