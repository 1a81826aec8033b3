"""Dates keep to their calendar, whether they are held as dates or as integers."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import npext

pl = pytest.importorskip("polars")

RNG = np.random.default_rng(1)
DAYS = pd.Timestamp("2019") + pd.to_timedelta(RNG.triangular(0, 400, 1500, 300).round(), "D")
HOURS = pd.to_timedelta(RNG.integers(9, 17, 300), "h")


def learned(column, **options):
    return npext.from_data(pd.DataFrame({"when": column}), nan_policy="keep", **options)


def drawn(column, **options):
    return learned(column, **options).sample_frame(4000, rng=1)["when"]


CALENDARS = {
    "local midnights": (DAYS.tz_localize("America/New_York"), lambda t: t.hour == 0),
    "month starts": (pd.date_range("1990", periods=200, freq="MS"), lambda t: t.is_month_start),
    "month ends": (pd.date_range("1990", periods=40, freq="ME"), lambda t: t.is_month_end),
    "quarters": (pd.date_range("1990", periods=30, freq="QE"), lambda t: t.is_quarter_end),
    "years": (pd.date_range("1990", periods=6, freq="YS"), lambda t: t.is_year_start),
    "every other year": (pd.date_range("1950", periods=30, freq="2YS"), lambda t: t.year % 2 == 0),
    "paydays": (
        pd.date_range("1990", periods=90, freq="SMS", tz="Europe/Oslo") + pd.Timedelta(hours=1),
        lambda t: t.day.isin([1, 15]) & (t.hour == 1),
    ),
    "working days": (pd.bdate_range("2020", periods=300), lambda t: t.day_of_week < 5),
    "office hours": (DAYS + HOURS, lambda t: t.hour.between(9, 16) & (t.minute == 0)),
    "months in UTC, shown elsewhere": (
        pd.date_range("1990", periods=90, freq="MS", tz="UTC").tz_convert("America/Denver"),
        lambda t: t.tz_convert("UTC").dt.is_month_start & (t.tz_convert("UTC").dt.hour == 0),
    ),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_draws_keep_to_the_calendar(name):
    dates, holds = CALENDARS[name]
    draws = drawn(dates)
    assert holds(draws.dt).all() and draws.dtype == dates.dtype
    assert (
        abs((draws <= dates.sort_values()[len(dates) // 2]).mean() - 0.5) < 1.3 / len(dates) ** 0.5
    )
    assert not draws.isin(dates).all()


def test_working_days_are_equally_likely():
    shares = drawn(CALENDARS["working days"][0]).dt.day_of_week.value_counts(normalize=True)
    assert_allclose(shares, 0.2, atol=0.02)


def test_polars_and_python_dates():
    midnights = pl.Series("when", DAYS.to_numpy()).dt.replace_time_zone("Australia/Sydney")
    months = pl.Series("month", DAYS.to_numpy()).dt.date().dt.month_start()
    draws = npext.from_data(pl.DataFrame([midnights, months])).sample_frame(1000, rng=1)
    assert (draws["when"].dt.hour() == 0).all() and (draws["month"].dt.day() == 1).all()
    assert {day.day for day in drawn(months.to_list())} == {1}


def test_an_exception_keeps_its_share_and_bounds_hold():
    dates = pd.date_range("1990", periods=199, freq="MS").append(pd.DatetimeIndex(["1995-05-17"]))
    law = learned(dates, bounds={"when": ("1990-01-01", "2006-07-20")})
    draws = law.sample_frame(20_000, rng=1)["when"]
    assert set(draws[draws.dt.day != 1]) == {pd.Timestamp("1995-05-17")}
    assert (draws.dt.day != 1).mean() == pytest.approx(1 / 200, abs=0.002)
    assert (draws.min(), draws.max()) == (dates[0], dates[-2])
    assert law.marginals[0].report.calendar == "days of the month"


@pytest.mark.parametrize(
    "dates",
    [DAYS, DAYS[:12], pd.date_range("2020", periods=60, freq="W"), DAYS + HOURS * RNG.random(300)],
    ids=["days", "a few days", "weeks", "instants"],
)
def test_dates_on_an_even_grid_or_on_none_get_no_calendar(dates):
    assert "calendar" not in learned(dates).marginals[0].report.details


@pytest.mark.parametrize("layout", ["%Y%m%d", "%Y%m", "%y%m%d", "%d%m%Y", "%m%d%Y", "%Y%m%d%H"])
def test_dates_held_as_integers(layout):
    dates = DAYS + HOURS
    digits = dates.strftime(layout)
    alone = npext.from_data(digits.astype(int)).sample(4000, rng=1).astype(np.int64)
    for draws in (drawn(digits.astype(int)), pd.Series(alone)):
        parsed = pd.to_datetime(draws.astype(str).str.zfill(len(digits[0])), format=layout)
        assert abs(parsed.median() - dates.to_series().median()) < pd.Timedelta(days=60)


def test_times_of_day_and_a_code_for_no_date():
    minutes = RNG.normal(800, 200, 400).clip(0, 1439).astype(int)
    assert (
        npext.from_data(minutes // 60 * 100 + minutes % 60).sample(2000, rng=1) % 100 < 60
    ).all()
    law = npext.from_data(np.append(DAYS.strftime("%Y%m%d").astype(int), [0] * 10))
    assert law.pmf(0) == pytest.approx(10 / 310) and law.report.calendar == "YYYYMMDD"


def test_integer_timestamps_too_fine_to_list_get_a_warning():
    stamps = (DAYS + HOURS * RNG.random(300)).strftime("%Y%m%d%H%M%S").astype(int)
    with pytest.warns(npext.AccuracyWarning, match="column 'when' looks like dates"):
        learned(stamps)


@pytest.mark.parametrize(
    "numbers",
    [
        RNG.integers(20_190_101, 20_240_101, 300),
        50 * RNG.integers(1, 46, 300),
        np.append(RNG.integers(0, 60, 300), [112, 230, 305, 411, 520, 1200] * 9),
        100 * RNG.integers(1, 4, 300) + RNG.integers(0, 40, 300),
        201_901 + np.arange(12).repeat(3),
    ],
    ids=["amounts", "multiples of fifty", "counts", "rooms", "twelve in a row"],
)
def test_other_integers_are_no_dates(numbers):
    assert "calendar" not in npext.from_data(numbers).report.details


def test_a_plain_date_among_datetimes_is_its_midnight():
    for zone in (None, dt.UTC):
        cells = [dt.datetime(2024, 1, 1 + i % 20, 9 + i % 7, 30, tzinfo=zone) for i in range(99)]
        draws = drawn(pd.Series([*cells, dt.date(2024, 1, 5)], dtype=object))
        assert np.mean([9 <= cell.hour <= 15 and cell.minute == 30 for cell in draws]) > 0.97
