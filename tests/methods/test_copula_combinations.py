"""Columns of few values keep to the combinations that they occur in, and to their correlations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import npext
from npext.methods._copula import _sample


def draws_and_groups(frame, **options):
    law = npext.from_data(frame, **options)
    draws = law.sample_frame(20_000, rng=1)
    ranks = [table.select_dtypes(["number", "bool"]).rank().corr() for table in (draws, frame)]
    if "weights" not in options:
        assert_allclose(*ranks, atol=0.07)
    for group in map(list, law.report.combinations):
        assert len(draws[group].merge(frame[group].drop_duplicates())) == len(draws)
    return draws, set(law.report.combinations)


@pytest.mark.parametrize("drop_first", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_one_hot_columns_stay_exclusive(drop_first):
    rng = np.random.default_rng(1)
    month, region = rng.integers(12, size=300), rng.integers(3, size=300)
    months = pd.get_dummies(month, prefix="month", drop_first=drop_first)
    regions = pd.get_dummies(region, prefix="region", dtype=float)
    frame = pd.concat([months, regions], axis=1).assign(
        sales=month + 3 * region + rng.normal(size=300)
    )
    assert draws_and_groups(frame)[1] == {tuple(months), tuple(regions)}


def test_a_short_array_of_dummies():
    rows = np.column_stack([np.eye(3)[np.arange(15) % 3], np.sqrt(np.arange(15))])
    assert (npext.from_data(rows).sample(2000, rng=1)[:, :3].sum(axis=1) == 1).all()


@pytest.mark.parametrize("most_rows", [300, 30_000])
def test_a_threshold_and_an_implication(most_rows, monkeypatch):
    monkeypatch.setattr(_sample, "_MOST_ROWS", most_rows)
    rng = np.random.default_rng(1)
    talent, female = rng.normal(size=600), rng.random(600) < 0.5
    years = (14 + 4 * talent).round().clip(2, 28).astype(int)
    frame = pd.DataFrame({"years": years, "degree": years >= 16, "female": female})
    frame["pregnant"] = female & (rng.random(600) < 0.2)
    frame["wage"] = np.where(years < 10, np.nan, 0.8 * talent + 0.6 * rng.normal(size=600))
    law = npext.from_data(frame, nan_policy="keep")
    draws = law.sample_frame(40_000, rng=1)
    assert set(law.report.combinations) == {("years", "degree"), ("female", "pregnant")}
    assert (draws["degree"] == (draws["years"] >= 16)).all()
    assert not (draws["pregnant"] & ~draws["female"]).any()
    assert draws["wage"].corr(draws["years"]) == pytest.approx(
        frame["wage"].corr(frame["years"]), abs=0.08
    )
    u = np.linspace(0.05, 0.95, 10)
    assert_allclose(law.marginals[4].cdf(draws["wage"].quantile(u)), u, atol=0.008)


def test_a_category_of_many_levels_leaves_a_correlation_alone():
    rng = np.random.default_rng(1)
    sizes = rng.geometric(0.25, 200)
    family = np.repeat(np.arange(200), sizes)
    frame = pd.DataFrame({"family": pd.Categorical(family), "children": sizes[family]})
    frame["birth order"] = frame.groupby("family", observed=True).cumcount() + 1
    frame["height"] = rng.normal(size=200)[family] + rng.normal(size=family.size)
    assert ("family", "children") in draws_and_groups(frame)[1]


def test_a_cross_table_keeps_its_empty_cells(monkeypatch):
    monkeypatch.setattr(_sample, "_MOST_ROWS", 500)
    frame = pd.DataFrame({"a": [0, 0, 1, 1, 2], "b": [0, 1, 1, 2, 2]})
    for weights in ([90, 40, 70, 30, 50], [0.3, 0.2, 0.2, 0.1, 0.2]):
        assert draws_and_groups(frame, weights=weights, weight_kind="frequency")[1] == {("a", "b")}


@pytest.mark.slow
def test_strong_dependence_and_chance_are_no_rule():
    rng = np.random.default_rng(1)
    scores = rng.normal(size=(1500, 1)) + 0.6 * rng.normal(size=(1500, 4))
    answers = pd.DataFrame((1.2 * scores).round().clip(-2, 2)).add_prefix("answer ")
    rare = pd.DataFrame(rng.random((1500, 5)) < 0.01).add_prefix("rare ")
    months = pd.DataFrame(np.divmod(np.arange(1500) % 115, 12), ["year", "month"]).T
    lone = pd.Series(
        np.where(np.arange(1500) < 40, np.arange(1500), -1), dtype="category", name="lone"
    )
    assert not npext.from_data(pd.concat([answers, rare, months, lone], axis=1)).report.combinations


def test_a_column_that_is_to_be_smoothed_is_left_out():
    years = np.random.default_rng(1).integers(8, 20, 200)
    law = npext.from_data(np.column_stack([years, years > 15]), discrete=[False, None])
    assert not law.report.combinations and not law.marginals[0].report.discrete
