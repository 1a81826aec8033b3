"""Read and write the columns of a pandas frame."""

from datetime import time
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import Floats
from .._units import refuse_units
from ._plain import from_plain, to_plain
from ._schema import ANY_TICKS, SECONDS_PER_DAY, TICKS_PER_SECOND, Column, Grid, Schema, date_limits

# No float has a digit beyond this decimal place that tells it from its neighbours.
_MOST_PLACES = 340
# What the Python objects of a column become while they are numbers.
_OBJECT_TYPES = {
    "integer": "Int64",
    "floating": "float64",
    "mixed-integer-float": "float64",
    "date": "datetime64[s]",
    "timedelta": "timedelta64[us]",
}


def split(frame: Any) -> tuple[list[tuple[Any, Any]], list[Any]]:
    """Return each column with its name, and the plain names of the axis."""
    return list(frame.items()), list(map(to_plain, frame.columns.names))


def read(name: Any, series: Any) -> tuple[Column, Floats]:
    """Return a column's description and its numbers, with NaN for a missing cell."""
    refuse_units(series.array, "it")
    dtype, missing = series.dtype, series.isna().to_numpy()
    described = [_dtype_name(dtype)]
    if isinstance(dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    if isinstance(dtype, pd.CategoricalDtype):
        kind = "ordered" if dtype.ordered else "unordered"
        levels = list(map(to_plain, dtype.categories))
        column = Column(name, kind, ["category", _dtype_name(dtype.categories.dtype)], levels)
        return column, np.where(missing, np.nan, series.cat.codes)
    if dtype == np.dtype(object):
        refuse_units(series.to_numpy(), "it")
        series, held = _from_objects(series, missing)
        described += held

    dtype = series.dtype
    if isinstance(dtype, pd.PeriodDtype):
        grid, numbers = Grid.read(series.array.asi8, missing, 1, ANY_TICKS)
        return Column(name, "integer", [*described, "period"], grid=grid), numbers
    if dtype.kind in "mM":
        times = (pd.DatetimeIndex if dtype.kind == "M" else pd.TimedeltaIndex)(series)
        per_second = TICKS_PER_SECOND[times.unit]
        limits = date_limits(per_second) if dtype.kind == "M" else ANY_TICKS
        if "time" in described:
            limits = (0, SECONDS_PER_DAY * per_second - 1)
        grid, numbers = Grid.read(times.asi8, missing, per_second, limits)
        return Column(name, "time", [*described, _dtype_name(times.dtype)], grid=grid), numbers
    if dtype.kind in "iu":
        plain = getattr(dtype, "numpy_dtype", dtype)
        limits = (int(np.iinfo(plain).min), int(np.iinfo(plain).max))
        grid, numbers = Grid.read(series.to_numpy(plain, na_value=0), missing, 1, limits)
        return Column(name, "integer", described, grid=grid), numbers
    if dtype.kind == "f":
        numbers = series.to_numpy(np.float32 if dtype.itemsize == 4 else float, na_value=np.nan)
        # pandas turns a column of integers into floats as soon as a cell is missing.
        if described == ["float64"] and 0 < missing.mean() < 1 and _are_whole(numbers[~missing]):
            grid, _ = Grid.read(np.nan_to_num(numbers), missing, 1, ANY_TICKS)
            return Column(name, "integer", described, grid=grid), numbers
        return Column(name, "real", described), numbers
    if dtype.kind == "b":
        numbers = series.to_numpy(np.float64, na_value=np.nan)
        return Column(name, "ordered", described, [False, True]), numbers
    if dtype.kind == "c":
        raise TypeError("it holds complex numbers; take the real part or the modulus")
    try:
        codes, values = pd.factorize(series)
    except TypeError:
        raise TypeError(
            "it holds lists or other values that cannot be categories; give each of their parts "
            "a column, or leave it out"
        ) from None
    # Values of different types do not compare, but their texts do.
    order = np.argsort(np.array(list(map(str, values)), object), kind="stable")
    column = Column(name, "unordered", described, list(map(to_plain, values.take(order))))
    return column, np.append(np.argsort(order), np.nan)[codes]


def _are_whole(numbers: Floats) -> bool:
    return bool(np.abs(numbers).max() <= 2**53 and (numbers == np.rint(numbers)).all())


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


def _from_objects(series: Any, missing: Any) -> tuple[Any, list[Any]]:
    """Convert Python numbers, dates and times to a type of pandas, and say what they were."""
    seen = series[~missing]
    held = pd.api.types.infer_dtype(seen)
    cells = series.where(~missing, None)
    if held in _OBJECT_TYPES:
        return cells.astype(_OBJECT_TYPES[held]), [held]
    if held == "boolean":
        return cells.astype("boolean"), [held]
    if held == "datetime":
        return pd.to_datetime(cells), [held]
    if held == "decimal":
        places = max(-cell.as_tuple().exponent if cell.is_finite() else 0 for cell in seen)
        return cells.astype(np.float64), [held, max(places, 0)]
    if held == "time":
        return pd.to_timedelta(cells.map(time.isoformat, na_action="ignore")), [held]
    if held == "complex":
        return cells.astype(complex), [held]
    return series, ["category"]


def write(column: Column, numbers: Floats, bounds: Floats) -> Any:
    """Turn drawn numbers into a series of the column's type."""
    missing, (dtype, *held) = np.isnan(numbers), column.dtype
    if column.levels is not None:
        codes = column.codes(numbers)
        if dtype == "category":
            levels = pd.Index(column.values(), dtype=held[0], tupleize_cols=False)
            return pd.Series(pd.Categorical.from_codes(codes, levels, column.kind == "ordered"))
        levels = pd.Series(column.values(), dtype=dtype).array
        return pd.Series(levels.take(codes, allow_fill=missing.any()), dtype=dtype)
    if column.grid is None:
        if held[:1] == ["decimal"]:
            texts = (f"{number:.{min(int(held[1]), _MOST_PLACES)}f}" for number in numbers)
            return pd.Series(list(map(Decimal, texts)), dtype=object).where(~missing, None)
        return pd.Series(numbers).astype(dtype)

    ticks = column.grid.ticks(numbers, bounds)
    if held[-1:] == ["period"]:
        frequency = pd.api.types.pandas_dtype(dtype).freq
        return pd.Series(pd.PeriodIndex.from_ordinals(ticks, freq=frequency)).where(~missing)
    if column.kind == "integer":
        return pd.Series(pd.arrays.IntegerArray(ticks, missing) if missing.any() else ticks).astype(
            dtype
        )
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


def join(schema: Schema, series: list[Any]) -> Any:
    """Make a frame of its columns."""
    frame = pd.concat(series, axis=1, ignore_index=True)
    axis = list(map(from_plain, schema.axis))
    if len(axis) > 1:
        frame.columns = pd.MultiIndex.from_tuples(schema.names(), names=axis)
    else:
        frame.columns = pd.Index(list(schema.names()), name=axis[0], tupleize_cols=False)
    return frame
