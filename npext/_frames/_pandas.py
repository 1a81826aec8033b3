"""Read and write the columns of a pandas frame.

A column's `dtype` begins with the name of its pandas type. For Python objects, there follows what
they are; for a time, the type in which its ticks are counted.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, time
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arguments import Floats
from .._units import refuse_units
from ._plain import from_plain, to_plain
from ._schema import (
    ANY_TICKS,
    SECONDS_PER_DAY,
    TICKS_PER_SECOND,
    Column,
    Grid,
    Schema,
    date_limits,
    integer_column,
    largest_decimal,
)

Mask = NDArray[np.bool_]
# No float has a digit beyond this decimal place that tells it from its neighbours.
_MOST_PLACES = 340
# What the Python objects of a column become while they are numbers.
_OBJECT_TYPES = {
    "boolean": "boolean",
    "integer": "Int64",
    "floating": "float64",
    "mixed-integer-float": "float64",
    "complex": "complex128",
    "date": "datetime64[s]",
    "timedelta": "timedelta64[us]",
}


def split(frame: Any) -> tuple[list[tuple[Any, Any]], list[Any]]:
    """Return each column with its name, and the plain names of the axis."""
    return list(frame.items()), list(map(to_plain, frame.columns.names))


def join(schema: Schema, series: list[Any]) -> Any:
    """Make a frame of its columns."""
    typed = map(_in_arrow_if_possible, schema.columns, series)
    frame = pd.concat(list(typed), axis=1, ignore_index=True)
    axis = list(map(from_plain, schema.axis))
    if len(axis) > 1:
        frame.columns = pd.MultiIndex.from_tuples(schema.names(), names=axis)
    else:
        frame.columns = pd.Index(list(schema.names()), name=axis[0], tupleize_cols=False)
    return frame


def _in_arrow_if_possible(column: Column, series: Any) -> Any:
    if not column.arrow:
        return series
    try:
        from ._arrow import with_arrow
    except ImportError:
        return series
    return with_arrow(series, column.arrow)


def _without_arrow(series: Any) -> tuple[Any, list[Any] | None]:
    held = getattr(series.dtype, "categories", series)
    if not isinstance(held.dtype, pd.ArrowDtype):
        return series, None
    from ._arrow import without_arrow

    return without_arrow(series)


def read(name: Any, series: Any, keep_integers: bool = True) -> tuple[Column, Floats]:
    """Return a column's description and its numbers, with NaN for a missing cell."""
    refuse_units(series.array, "it")
    series, arrow = _without_arrow(series)
    column, numbers = _read_own_type(name, series, keep_integers)
    return replace(column, arrow=arrow), numbers


def _read_own_type(name: Any, series: Any, keep_integers: bool) -> tuple[Column, Floats]:
    dtype, missing = series.dtype, series.isna().to_numpy()
    if isinstance(dtype, pd.CategoricalDtype):
        kind = "ordered" if dtype.ordered else "unordered"
        levels = list(map(to_plain, dtype.categories))
        column = Column(name, kind, ["category", _dtype_name(dtype.categories.dtype)], levels)
        return column, np.where(missing, np.nan, series.cat.codes)
    described = [_dtype_name(dtype)]
    if isinstance(dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    if dtype == np.dtype(object):
        refuse_units(series.to_numpy(), "it")
        series, held = _from_objects(series, missing)
        described += held

    dtype = series.dtype
    if isinstance(dtype, pd.PeriodDtype):
        grid, numbers = Grid.read(series.array.asi8, missing, 1, ANY_TICKS)
        return Column(name, "integer", [*described, "period"], grid=grid), numbers
    if dtype.kind in "mM":
        return _read_times(name, described, series, missing)
    if dtype.kind in "iu":
        ticks = series.to_numpy(getattr(dtype, "numpy_dtype", dtype), na_value=0)
        return integer_column(name, described, ticks, missing, keep_integers)
    if dtype.kind == "f":
        return _read_floats(name, described, series, missing)
    if dtype.kind == "b":
        return Column(name, "ordered", described, [False, True]), to_reals(series)
    if dtype.kind == "c":
        raise TypeError("it holds complex numbers; take the real part or the modulus")
    codes, values = factorize(series)
    # Values of different types do not compare, but their texts do.
    order = np.argsort(np.array(list(map(str, values)), object), kind="stable")
    column = Column(name, "unordered", described, [to_plain(values[place]) for place in order])
    return column, np.append(np.argsort(order), np.nan)[codes]


def _read_times(
    name: Any, described: list[Any], series: Any, missing: Mask
) -> tuple[Column, Floats]:
    are_dates = series.dtype.kind == "M"
    times = pd.DatetimeIndex(series) if are_dates else pd.TimedeltaIndex(series)
    per_second = TICKS_PER_SECOND[times.unit]
    limits = date_limits(per_second) if are_dates else ANY_TICKS
    if "time" in described:
        limits = (0, SECONDS_PER_DAY * per_second - 1)
    grid, numbers = Grid.read(times.asi8, missing, per_second, limits)
    return Column(name, "time", [*described, _dtype_name(times.dtype)], grid=grid), numbers


def _read_floats(
    name: Any, described: list[Any], series: Any, missing: Mask
) -> tuple[Column, Floats]:
    numbers = series.to_numpy(np.float32 if series.dtype.itemsize == 4 else float, na_value=np.nan)
    # pandas turns a column of integers into floats as soon as a cell is missing.
    if described == ["float64"] and 0 < missing.mean() < 1:
        seen = numbers[~missing]
        if np.abs(seen).max() <= 2**53 and (seen == np.rint(seen)).all():
            grid, _ = Grid.read(np.nan_to_num(numbers), missing, 1, ANY_TICKS)
            return Column(name, "integer", described, grid=grid), numbers
    return Column(name, "real", described), numbers


def _dtype_name(dtype: Any) -> str:
    """Return a name from which pandas rebuilds the type."""
    name = str(dtype)
    if isinstance(dtype, pd.StringDtype) and name == "string":
        return f"string[{dtype.storage}]"
    try:
        pd.api.types.pandas_dtype(name)
    except (TypeError, ValueError, NotImplementedError):
        raise TypeError(
            f"its type {name} cannot be stored; convert it with astype or dt.tz_convert"
        ) from None
    return name


def _available(name: str) -> str:
    """Return the name of a type, or that of Python's strings where Arrow's cannot be had."""
    try:
        pd.api.types.pandas_dtype(name)
    except ImportError:
        return "string[python]" if name.startswith("string") else name
    return name


def _from_objects(series: Any, missing: Mask) -> tuple[Any, list[Any]]:
    """Convert Python numbers, dates and times to a type of pandas, and say what they were."""
    seen = series[~missing]
    held = pd.api.types.infer_dtype(seen)
    cells = series.where(~missing, None)
    # pandas calls a column "date" if even one cell is a plain date among datetimes.
    if held == "datetime" or (held == "date" and any(isinstance(c, datetime) for c in seen)):
        return _as_datetimes(cells, seen), ["datetime"]
    if held in _OBJECT_TYPES:
        beyond_int64 = held == "integer" and seen.max() >= 2**63
        return cells.astype("UInt64" if beyond_int64 else _OBJECT_TYPES[held]), [held]
    if held == "decimal":
        places = max(-cell.as_tuple().exponent if cell.is_finite() else 0 for cell in seen)
        return cells.astype(np.float64), [held, max(places, 0)]
    if held == "time":
        return pd.to_timedelta(cells.map(time.isoformat, na_action="ignore")), [held]
    return series, ["category"]


def _as_datetimes(cells: Any, seen: Any) -> Any:
    """Convert datetimes, among which a plain date stands for its midnight."""
    zone = next(cell.tzinfo for cell in seen if isinstance(cell, datetime))
    midnight = time(tzinfo=zone)
    return pd.to_datetime(
        cells.map(
            lambda cell: cell if isinstance(cell, datetime) else datetime.combine(cell, midnight),
            na_action="ignore",
        )
    )


def from_codes(column: Column, codes: NDArray[np.intp]) -> Any:
    """Make a series of a column's categories. The code -1 is a missing cell."""
    dtype, *held = column.dtype
    if dtype == "category":
        levels = pd.Index(column.values(), dtype=_available(held[0]), tupleize_cols=False)
        return pd.Series(pd.Categorical.from_codes(codes, levels, column.kind == "ordered"))
    dtype = _available(dtype)
    levels = pd.Series(column.values(), dtype=dtype).array
    return pd.Series(levels.take(codes, allow_fill=(codes < 0).any()), dtype=dtype)


def from_reals(column: Column, numbers: Floats) -> Any:
    """Make a series of a column's floats or decimals."""
    dtype, *held = column.dtype
    if held[:1] != ["decimal"]:
        return pd.Series(numbers).astype(dtype)
    if column.arrow:
        largest = largest_decimal(*column.arrow[1:])
        numbers = numbers.clip(-largest, largest)
    texts = (f"{number:.{min(int(held[1]), _MOST_PLACES)}f}" for number in numbers)
    return pd.Series(list(map(Decimal, texts)), dtype=object).where(~np.isnan(numbers), None)


def from_ticks(column: Column, ticks: NDArray[Any], missing: Mask) -> Any:
    """Make a series of a column's integers, periods or times."""
    dtype, *held = column.dtype
    if held[-1:] == ["period"]:
        frequency = pd.api.types.pandas_dtype(dtype).freq
        return pd.Series(pd.PeriodIndex.from_ordinals(ticks, freq=frequency)).where(~missing)
    if column.kind == "integer":
        integers = pd.arrays.IntegerArray(ticks, missing) if missing.any() else ticks
        return pd.Series(integers).astype(dtype)
    times = pd.api.types.pandas_dtype(held[-1])
    if isinstance(times, pd.DatetimeTZDtype):
        series = pd.Series(ticks.view(f"M8[{times.unit}]")).dt.tz_localize("UTC").astype(times)
    else:
        series = pd.Series(ticks.view(times))
    series = series.where(~missing)
    if held[0] == "date":
        series = series.dt.date
    elif held[0] == "time":
        series = (pd.Timestamp(0) + series).dt.time
    return series.astype(dtype).where(~missing, None) if dtype == "object" else series.astype(dtype)


def wall_clock(column: Column) -> Callable[[NDArray[np.int64]], NDArray[np.int64]] | None:
    """Return the map from UTC to a column's local time, in seconds, or None if it has no dates."""
    times = pd.api.types.pandas_dtype(column.dtype[-1])
    if times.kind != "M":
        return None

    def local_seconds(seconds: NDArray[np.int64]) -> NDArray[np.int64]:
        instants = pd.DatetimeIndex(seconds.view("M8[s]"), tz="UTC")
        return np.asarray(instants.tz_convert(getattr(times, "tz", "UTC")).tz_localize(None).asi8)

    return local_seconds


def as_series(values: Any) -> Any:
    """Make a series, in a type of pandas' own, of a 1-D array or of any library's series."""
    if hasattr(values, "to_list") and not isinstance(values, pd.Series | pd.Index):
        values = np.array(values.to_list(), object)
    return _without_arrow(pd.Series(values))[0]


def factorize(series: Any) -> tuple[NDArray[np.intp], list[Any]]:
    """Return a code for each cell, which is -1 if it is missing, and the value of each code."""
    try:
        codes, values = pd.factorize(series)
    except TypeError:
        raise TypeError(
            "it holds lists or other values that cannot be categories; give each of their parts "
            "a column, or leave it out"
        ) from None
    return codes, list(values)


def to_reals(series: Any) -> Floats:
    """Return a series of numbers as floats, with NaN for a missing cell."""
    if series.dtype.kind in "mMc" or pd.api.types.infer_dtype(series) == "string":
        raise TypeError("its values must be real numbers")
    return np.asarray(series.to_numpy(np.float64, na_value=np.nan))


def to_ticks(column: Column, series: Any) -> tuple[NDArray[Any] | None, Mask]:
    """Return a user's values as a column's ticks, or None if they are to be read as floats."""
    assert column.grid is not None
    missing = series.isna().to_numpy()
    held = pd.api.types.infer_dtype(series)
    if held == "integer":
        integers = series.astype("UInt64" if series.max() >= 2**63 else "Int64")
        numbers = integers.to_numpy(integers.dtype.numpy_dtype, na_value=0)
        return column.grid.exact_ticks(numbers, whole=True), missing
    if column.dtype[-1] == "period" and held not in ("floating", "empty"):
        return pd.PeriodIndex(series, dtype=column.dtype[0]).asi8, missing
    if column.kind == "integer" or held in ("floating", "mixed-integer-float", "empty"):
        return None, missing
    times = pd.api.types.pandas_dtype(column.dtype[-1])
    if times.kind == "m":
        durations = series.map(str, na_action="ignore") if held == "time" else series
        return pd.TimedeltaIndex(pd.to_timedelta(durations)).astype(times).asi8, missing
    dates = pd.DatetimeIndex(pd.to_datetime(series, format="ISO8601" if held == "string" else None))
    # A date with no time zone is read on the column's own clock.
    zone = getattr(times, "tz", None)
    dates = dates.tz_localize(zone) if dates.tz is None else dates.tz_convert(zone)
    return dates.astype(times).asi8, missing
