"""Arrow's types, large integers, frames of one column, and a user's values as numbers."""

import datetime as dt
import io
import sys
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import npext
from npext._frames import as_frame, column_numbers, read_frame

pl = pytest.importorskip("polars")

RNG = np.random.default_rng(1)
SMALL, REAL = RNG.integers(0, 4, 60), RNG.gamma(3, size=60)
WORDS = np.array(["pear", "fig", "lime", "plum"])[SMALL]
DAYS = np.datetime64("2020-01-01") + RNG.integers(0, 900, 60)
ACCOUNTS = np.array([1234567890123456789, 1234567890123456790, 1534567890123456711, -7])[SMALL]


def reopened(law):
    law.save(file := io.BytesIO())
    return npext.load(io.BytesIO(file.getvalue()))


@cache
def arrow_frame_and_law():
    pa = pytest.importorskip("pyarrow")
    times, gaps = [dt.time(int(i), 30) for i in SMALL], np.arange(60) % 7 == 0
    arrays = {
        "string": pa.array(WORDS),
        "large": pa.array(WORDS).cast(pa.large_string()),
        "binary": pa.array(WORDS).cast(pa.binary()),
        "dictionary": pa.array(WORDS).dictionary_encode(),
        "codes": pa.array(SMALL * 100).dictionary_encode(),
        "int8": pa.array(SMALL, pa.int8()),
        "account": pa.array(ACCOUNTS),
        "float": pa.array(REAL.astype("f4")),
        "double": pa.array(REAL.round()),
        "bool": pa.array(SMALL > 1),
        "date": pa.array(DAYS),
        "date64": pa.array(DAYS).cast(pa.date64()),
        "zoned": pa.array(DAYS).cast(pa.timestamp("ms", "Europe/Oslo")),
        "duration": pa.array(SMALL, pa.duration("s")),
        "time": pa.array(times),
        "time32": pa.array(times, pa.time32("s")),
        "money": pa.array([Decimal(f"{min(x * 3, 9.99):.2f}") for x in REAL], pa.decimal128(3, 2)),
    }
    rows = pa.array(np.arange(60), mask=gaps)
    columns = {name: array.take(rows) for name, array in arrays.items()} | {"null": pa.nulls(60)}
    frame = pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)
    frame["category"] = frame["string"].astype("category")
    frame["stored in Arrow"] = pd.array(WORDS, "string[pyarrow]")
    return frame, reopened(npext.from_data(frame, nan_policy="keep"))


def test_columns_that_arrow_backs_come_back():
    frame, law = arrow_frame_and_law()
    for size in (0, 1, 1000):
        drawn = law.sample_frame(size, rng=1)
        pd.testing.assert_series_equal(drawn.dtypes, frame.dtypes)
    assert np.abs(drawn.isna().mean() - frame.isna().mean()).max() < 0.04
    for name in frame:
        if len(seen := set(frame[name].dropna())) <= 4:
            assert set(drawn[name].dropna()) == seen, name


def test_a_saved_table_draws_without_pyarrow(monkeypatch):
    frame, law = arrow_frame_and_law()
    expected = law.sample_frame(50, rng=1)
    monkeypatch.delitem(sys.modules, "npext._frames._arrow")
    monkeypatch.setitem(sys.modules, "npext._frames._arrow", None)
    drawn = reopened(law).sample_frame(50, rng=1)
    assert not any(isinstance(dtype, pd.ArrowDtype) for dtype in drawn.dtypes)
    for name in frame:
        assert drawn[name].dropna().tolist() == expected[name].dropna().tolist(), name


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("accounts", [ACCOUNTS, np.uint64(2**64 - 9) + SMALL.astype(np.uint64)])
def test_integers_beyond_float64_come_back_exactly(library, accounts):
    frame = library.DataFrame({"account": accounts, "x": REAL})
    drawn = reopened(npext.from_data(frame, bounds={"account": (-9, None)})).sample_frame(
        300, rng=1
    )
    assert set(drawn["account"]) == set(accounts.tolist())
    assert drawn["account"].dtype == frame["account"].dtype


def test_integers_that_must_change_get_a_warning():
    accounts = np.array([1234567890123456789, 1534567890123456711] * 30)
    for data in (accounts, np.column_stack([accounts, SMALL])):
        with pytest.warns(
            npext.AccuracyWarning, match=r"beyond 2\*\*53, such as 1234567890123456789"
        ):
            npext.from_data(data)
    spread = np.append(RNG.integers(2**62, size=55), [2**62 + 1] * 5)
    with pytest.warns(npext.AccuracyWarning, match=f"column 'a' repeats the integer {2**62 + 1}"):
        npext.from_data(pd.DataFrame({"a": spread, "b": REAL}))
    assert npext.from_data(spread[:55]).support()[0] >= 0


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"x": REAL.astype("f4")}),
        pd.DataFrame({("a", 1): pd.array((100 * REAL).round(), "Int16")}),
        pd.DataFrame({"x": SMALL > 1}),
        pd.DataFrame({"x": pd.Categorical((1000 * REAL).round(), (1000 * REAL).round()[::-1])}),
        pl.DataFrame({"x": (100 * REAL).astype("u2")}),
    ],
    ids=["float32", "nullable", "bool", "categorical", "polars"],
)
def test_a_frame_of_one_column_stays_a_distribution_and_draws_frames(frame):
    law = npext.from_data(frame)
    assert type(law) is npext.Distribution
    for copy in (law, reopened(law), law.truncate(0, None)):
        drawn = copy.sample_frame(200, rng=1)
        assert type(drawn) is type(frame) and list(drawn.columns) == list(frame.columns)
        assert list(drawn.dtypes) == list(frame.dtypes)
        assert np.abs(drawn.to_numpy()[:, 0].astype(float) - law.sample(200, rng=1)).max() <= 0.5


def test_a_categorical_column_of_numbers_is_smoothed_only_on_request():
    codes = pd.Series(RNG.choice(RNG.integers(10_000, 99_999, 150), 300), dtype="category")
    for data in (codes, codes.to_frame()):
        assert npext.from_data(data).pmf(codes.cat.categories).sum() == pytest.approx(1)
    drawn = npext.from_data(codes.to_frame(), discrete=False).sample_frame(50, rng=1)
    assert drawn[0].dtype == float and not drawn[0].isin(codes).any()


def test_a_frame_that_is_too_wide_and_a_missing_name():
    with pytest.raises(ValueError, match="101 columns, and at most 100"):
        npext.from_data(pd.DataFrame(np.full((3, 101), 1j)))
    frame = pd.DataFrame(
        np.column_stack([REAL, SMALL]), columns=pd.to_datetime(["2020-01-01", None])
    )
    assert reopened(npext.from_data(frame)).sample_frame(2).columns.equals(frame.columns)


@pytest.mark.parametrize("library", [pd, pl])
def test_a_users_values_become_numbers_and_come_back_unchanged(library):
    zoned = pd.Series(DAYS).astype("M8[ns]").dt.tz_localize("Europe/Oslo")
    frame = pd.DataFrame({"word": WORDS, "tens": np.int16(10 * SMALL), "when": zoned, "x": REAL})
    if library is pl:
        when = pl.Series(DAYS).cast(pl.Datetime("ns")).dt.replace_time_zone("Europe/Oslo")
        frame = pl.DataFrame({"word": WORDS, "tens": np.int16(10 * SMALL), "when": when, "x": REAL})
    schema, numbers = read_frame(frame)
    for index, name in enumerate(frame.columns):
        assert_array_equal(column_numbers(schema, index, frame[name]), numbers[index])
    assert_array_equal(
        column_numbers(schema, 0, [["lime", None], ["fig", "plum"]]), [[1, np.nan], [0, 3]]
    )
    assert column_numbers(schema, 0, 2) == 2 and column_numbers(schema, 0, "kiwi", -1.0) == -1
    assert_array_equal(column_numbers(schema, 3, [1.5, None]), [1.5, np.nan])
    one_at_night = (dt.datetime(1970, 1, 2, 1), "1970-01-02T01:00", np.datetime64("1970-01-02T01"))
    for value in (*one_at_night, dt.datetime(1970, 1, 2, tzinfo=dt.UTC), 86_400, 86_400.0):
        assert column_numbers(schema, 2, value) == 86_400
    for index, value, match in [
        (0, "kiwi", "'kiwi' is none of its categories: 'fig'"),
        (1, 2.5, "whole numbers, so not 2.5"),
        (1, 40_000, "cannot hold 40000"),
        (3, "two", "real numbers"),
    ]:
        with pytest.raises((ValueError, TypeError), match=f"column .*{match}"):
            column_numbers(schema, index, value)

    instant = np.datetime64("2021-03-04T05:06:07.123456789")
    rows, bounds = np.column_stack(numbers)[:2], np.tile([-np.inf, np.inf], (4, 1))
    back = as_frame(schema, rows, bounds, {1: [7, 13], 2: instant})
    assert list(back["tens"]) == [7, 13] and list(back.dtypes) == list(frame.dtypes)
    ticks = back["when"].astype("int64") if library is pd else back["when"].cast(pl.Int64)
    assert list(ticks) == [(instant - np.timedelta64(1, "h")).astype(np.int64)] * 2
