"""Frames of pandas and polars come back with their own names and types."""

import datetime as dt
import pickle
from decimal import Decimal
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import npext
from npext._frames import Schema

pd = pytest.importorskip("pandas")
pl = pytest.importorskip("polars")

N = 60
RNG = np.random.default_rng(1)
SMALL, REAL = RNG.integers(0, 4, N), RNG.gamma(3, size=N)
WORDS = np.array(["pear", "fig", "äpple", ""])[SMALL]
DAYS = np.datetime64("2020-01-01") + RNG.integers(0, 900, N)
GAPS = RNG.random(N) < 0.25


@cache
def pandas_frame(gaps):
    days = pd.Series(DAYS).astype("datetime64[ns]")
    frame = pd.DataFrame(
        {
            "float32": REAL.astype(np.float32),
            "Float64": pd.array(REAL[::-1], "Float64"),
            "Int16": pd.array(SMALL * 5 - 10, "Int16"),
            "boolean": pd.array(SMALL > 1, "boolean"),
            "text": WORDS,
            "string": pd.array(WORDS, "string"),
            "mixed": pd.Series([("a", 1, (2, 3), 2.5)[i] for i in SMALL], dtype=object),
            "category": pd.Categorical(WORDS, ["unused", "pear", "fig", "äpple", ""]),
            "bins": pd.cut(REAL, 4),
            "date bins": pd.Categorical(days.dt.tz_localize("Asia/Tokyo").iloc[SMALL]),
            "day": days,
            "zoned": days.dt.tz_localize("UTC").dt.tz_convert("Europe/Oslo"),
            "duration": pd.to_timedelta(np.rint(REAL * 100), unit="s"),
            "month": days.dt.to_period("M"),
            "dates": days.dt.date,
            "times": pd.Series([dt.time(int(i) + 20, 30) for i in SMALL]),
            "flags": pd.Series(SMALL == 1, dtype=object),
            "counts": pd.Series(SMALL, dtype=object),
            "money": pd.Series([Decimal(f"{SMALL[i] / 4:.2f}") for i in range(N)]),
            "instant": pd.Timestamp("2021-03-04 05:06:07.123456789"),
        }
    )
    if gaps:
        frame = frame.mask(np.tile(GAPS[:, None], frame.shape[1])).assign(nothing=np.nan)
    frame[7], frame[("a", "b")] = np.uint8(255 - SMALL**3), SMALL > 0
    return frame.assign(key=np.uint64(2**64 - 3))


@cache
def polars_frame(gaps):
    day, words = pl.Series(DAYS), pl.Series(WORDS)
    frame = pl.DataFrame(
        {
            "float32": REAL.astype(np.float32),
            "uint8": np.uint8(255 - SMALL**3),
            "boolean": SMALL > 1,
            "text": words,
            "binary": words.cast(pl.Binary),
            "category": words.cast(pl.Categorical),
            "enum": words.cast(pl.Enum(["unused", "pear", "fig", "äpple", ""])),
            "day": day,
            "zoned": day.cast(pl.Datetime("ms", "Europe/Oslo")),
            "duration": pl.Series(np.rint(REAL * 100).astype(int)).cast(pl.Duration("us")),
            "times": [dt.time(int(i) + 20, 30) for i in SMALL],
            "money": pl.Series(SMALL / 4).cast(pl.Decimal(4, 2)),
        }
    )
    if gaps:
        frame = frame.select(pl.when(~pl.Series(GAPS)).then(pl.all()).name.keep())
        frame = frame.with_columns(nothing=None, nan=np.where(GAPS, np.nan, REAL))
    return frame


@cache
def learned(make, gaps):
    return npext.from_data(make(gaps), nan_policy="keep")


@pytest.mark.parametrize("gaps", [False, True])
def test_pandas_types_come_back(gaps):
    frame, law = pandas_frame(gaps), learned(pandas_frame, gaps)
    drawn = law.sample_frame(2000, rng=1)
    assert law.columns == tuple(frame.columns)
    for size in (0, 1):
        pd.testing.assert_series_equal(law.sample_frame(size, rng=1).dtypes, frame.dtypes)
    pd.testing.assert_series_equal(drawn.dtypes, frame.dtypes)
    assert np.abs(drawn.isna().mean() - frame.isna().mean()).max() < 0.04
    for name in frame:
        seen, new = frame[name].dropna(), drawn[name].dropna()
        assert set(map(type, new)) == set(map(type, seen)), name
        if seen.nunique() <= 4:
            assert set(new) == set(seen), name
    days = drawn["day"].dropna()
    assert (days == days.dt.normalize()).all()
    assert abs(days.mean() - frame["day"].mean()) < pd.Timedelta(days=40)
    assert abs(drawn["zoned"].mean() - frame["zoned"].mean()) < pd.Timedelta(days=40)
    assert (drawn["zoned"].dropna().dt.tz_convert("UTC").dt.hour == 0).all()


@pytest.mark.parametrize("gaps", [False, True])
def test_polars_types_come_back(gaps):
    frame, law = polars_frame(gaps), learned(polars_frame, gaps)
    drawn = law.sample_frame(2000, rng=1)
    assert drawn.schema == frame.schema == law.sample_frame(0).schema
    for name in frame.columns:
        assert abs(drawn[name].null_count() / 2000 - frame[name].null_count() / N) < 0.04, name
        if len(set(frame[name])) <= 5:
            assert set(drawn[name]) == set(frame[name]), name
    assert abs(drawn["day"].mean() - frame["day"].mean()) < dt.timedelta(days=40)
    assert (drawn["zoned"].dt.epoch("s").drop_nulls() % 86400 == 0).all()


@pytest.mark.parametrize("make", [pandas_frame, polars_frame])
def test_files_and_pickles_keep_the_frame(make, tmp_path):
    law = learned(make, True)
    law.save(tmp_path / "table.npz")
    for copy in (npext.load(tmp_path / "table.npz"), pickle.loads(pickle.dumps(law))):
        assert copy.columns == law.columns and copy.report == law.report
        assert_array_equal(copy.sample(200, rng=1), law.sample(200, rng=1))
        assert copy.sample_frame(200, rng=1).equals(law.sample_frame(200, rng=1))


def test_numbers_are_codes_and_seconds():
    frame = pd.DataFrame({"word": ["b", "a"] * 9, "when": pd.Timestamp("1970-01-02")})
    law = npext.from_data(frame.assign(wait=pd.Timedelta(minutes=2)))
    rows = law.sample(50, rng=1)
    assert_array_equal(rows[:, 1:], [[86400, 120]] * 50)
    assert_array_equal(
        np.array(["a", "b"])[rows[:, 0].astype(int)], law.sample_frame(50, rng=1).word
    )


def test_counts_that_pandas_made_floats_stay_whole():
    frame = pd.DataFrame({"count": np.where(GAPS, np.nan, np.rint(REAL * 30)), "size": REAL})
    drawn = npext.from_data(frame, nan_policy="keep").sample_frame(200, rng=1)["count"]
    assert drawn.dtype == float and drawn.hasnans and not (drawn.dropna() % 1).any()


def test_bounds_by_name_hold_after_rounding():
    frame = pd.DataFrame({"day": DAYS, "size": np.rint(REAL * 30).astype(int)})
    first, most = frame["day"].min(), frame["size"].max()
    bounds = {"day": (first - pd.Timedelta(hours=20), "2022-07-01"), "size": (None, most + 0.9)}
    drawn = npext.from_data(frame, bounds=bounds).sample_frame(20_000, rng=1)
    assert drawn["day"].min() == first and drawn["day"].max() <= pd.Timestamp("2022-07-01")
    assert drawn["size"].max() <= most


def test_names_of_several_levels_and_repeated_names():
    rows = np.column_stack([REAL, SMALL])
    levels = pd.MultiIndex.from_tuples([("a", 1), ("a", 2)], names=["group", None])
    for names in (levels, pd.Index(["x", "x"], name="field")):
        drawn = npext.from_data(pd.DataFrame(rows, columns=names)).sample_frame(3)
        pd.testing.assert_index_equal(drawn.columns, names)


@pytest.mark.slow
def test_arrays_with_text_or_fields_and_a_lone_category():
    fields = np.rec.fromarrays([REAL, WORDS], names="size,fruit")
    assert npext.from_data(fields).columns == ("size", "fruit")
    for data in (fields, fields.tolist(), pd.DataFrame({"fruit": WORDS})):
        assert set(npext.from_data(data).sample_frame(200, rng=1).iloc[:, -1]) == set(WORDS)
    assert isinstance(npext.from_data(pd.DataFrame({"size": REAL})), npext.Distribution)


@pytest.mark.filterwarnings("ignore::npext.AccuracyWarning")
@pytest.mark.slow
def test_the_network_keeps_names_and_its_draws():
    frame = pd.DataFrame({"a": REAL, "b": REAL[::-1]})
    rough = npext.methods.Network(iterations=2, points=64, hidden=(4, 4))
    law = pickle.loads(pickle.dumps(npext.from_data(frame, method=rough, rng=1)))
    bare = npext.from_data(frame.to_numpy(), method=rough, rng=1)
    assert law.columns == ("a", "b")
    assert_array_equal(law.sample_frame(9, rng=2), bare.sample(9, rng=2))


@pytest.mark.slow
def test_plot_reads_a_frame_with_other_categories():
    pytest.importorskip("matplotlib")
    law = npext.from_data(pd.DataFrame({"fruit": WORDS, "size": REAL}))
    other = pd.DataFrame({"fruit": ["pear", "lime"], "size": [1.0, 2.0]})
    assert_array_equal(law._as_rows(other), [[2, 1], [np.nan, 2]])
    assert law.plot(data=other).shape == (2, 2)


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(
    ("cells", "options", "error", "match"),
    [
        ([f"note {i}" for i in range(N)], {}, ValueError, "free text or an identifier"),
        ([[1, 2]] * N, {}, TypeError, "give each of"),
        (np.where(GAPS, np.nan, REAL), {}, ValueError, "nan_policy='keep'"),
        (np.full(N, np.nan), {"nan_policy": "omit"}, ValueError, "empty once"),
        (np.where(GAPS, np.inf, REAL), {}, ValueError, "infinite"),
        (REAL, {"bounds": {"odd": (0, 1)}}, ValueError, "outside bounds"),
        (WORDS, {"bounds": {"odd": (0, 1)}}, ValueError, "no bounds"),
        (REAL, {"discrete": {"odd": True}}, ValueError, "grid"),
    ],
)
def test_errors_name_the_column(library, cells, options, error, match):
    with pytest.raises(error, match=f"(?=.*column 'odd').*{match}"):
        npext.from_data(library.DataFrame({"good": SMALL, "odd": cells}), **options)


def test_row_numbers_get_a_warning():
    frame = pd.DataFrame({"id": np.arange(200), "flag": np.arange(200) % 3 == 0})
    with pytest.warns(npext.AccuracyWarning, match="column 'id' looks like an identifier"):
        npext.from_data(frame)


def test_integers_that_floats_blur_get_a_warning():
    with pytest.warns(npext.AccuracyWarning, match="column 'serial' holds integers"):
        npext.from_data(pl.DataFrame({"serial": 2**62 + 3 * np.arange(N), "flag": GAPS}))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("polars", "os"),
        ('"step": 1,', '"step": 0,'),
        ('"real"', '"time"'),
        ("}", ""),
        ('"day"', "[]"),
    ],
)
def test_an_altered_schema_is_refused(old, new):
    text = learned(polars_frame, False)._schema.to_json()
    assert old in text
    with pytest.raises(ValueError, match="names and types are not valid"):
        Schema.from_json(text.replace(old, new).encode())


def test_refused_frames():
    frame = pd.DataFrame({"a": SMALL, "b": REAL})
    for data, options, error, match in [
        (frame[:0], {}, ValueError, "empty"),
        (frame.assign(c=1j), {}, TypeError, "column 'c'.*complex"),
        (frame.assign(c=object()), {}, TypeError, "column 'c'.*cannot be stored"),
        (frame, {"bounds": {"z": (0, 1)}}, ValueError, "bounds names 'z'"),
        (frame, {"discrete": "yes"}, TypeError, "discrete must be"),
        (pl.DataFrame({"a": SMALL}).lazy(), {}, TypeError, "collect"),
    ]:
        with pytest.raises(error, match=match):
            npext.from_data(data, **options)
