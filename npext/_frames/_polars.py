"""Read and write the columns of a polars frame.

A column's `dtype` is the name of its polars type, and then that type's arguments. For real numbers,
these follow a flag that tells whether a missing cell is NaN rather than null.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._arguments import Floats
from ._plain import to_plain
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
# The most digits that a decimal of polars has.
_DECIMAL_DIGITS = 38


def split(frame: Any) -> tuple[list[tuple[Any, Any]], list[Any]]:
    """Return each column with its name. The axis of a polars frame has no name."""
    return [(series.name, series) for series in frame.get_columns()], []


def join(schema: Schema, series: list[Any]) -> Any:
    """Make a frame of its columns."""
    return pl.DataFrame(dict(zip(schema.names(), series, strict=True)))


def read(name: Any, series: Any, keep_integers: bool = True) -> tuple[Column, Floats]:
    """Return a column's description and its numbers, with NaN for a missing cell."""
    dtype, missing = series.dtype, series.is_null().to_numpy()
    base = dtype.base_type().__name__
    if dtype.is_float() or base in ("Decimal", "Null"):
        numbers = series.cast(pl.Float32 if base == "Float32" else pl.Float64).to_numpy()
        # A missing float is drawn as null, unless the column marks them all by NaN.
        as_nan = bool(np.isnan(numbers).any() and not missing.any())
        extra = [dtype.precision, dtype.scale] if base == "Decimal" else []
        return Column(name, "real", [base, as_nan, *extra]), numbers
    if base == "Boolean":
        return Column(name, "ordered", [base], [False, True]), to_reals(series)
    if base in ("String", "Categorical", "Enum", "Binary"):
        codes, levels = factorize(series)
        column = Column(name, "unordered", [base], list(map(to_plain, levels)))
        return column, np.where(missing, np.nan, codes)
    if dtype.is_integer():
        return integer_column(name, [base], _physical(series), missing, keep_integers)
    if dtype.is_temporal():
        return _read_times(name, series, missing)
    raise TypeError(f"it holds a {base}; give each of its parts a column, or leave it out")


def _physical(series: Any) -> NDArray[Any]:
    """Return the ticks of integers or times, with 0 for a missing cell and dates in seconds."""
    physical = series.to_physical().fill_null(0)
    if str(series.dtype).endswith("128"):
        unsigned = series.dtype.is_unsigned_integer() or (physical.max() or 0) >= 2**63
        physical = physical.cast(pl.UInt64 if unsigned else pl.Int64, strict=False)
        if physical.null_count():
            raise ValueError("it holds integers beyond 64 bits; cast it to floats")
    ticks = np.asarray(physical.to_numpy())
    return ticks.astype(np.int64) * SECONDS_PER_DAY if series.dtype == pl.Date else ticks


def _read_times(name: Any, series: Any, missing: Mask) -> tuple[Column, Floats]:
    dtype = series.dtype
    base = dtype.base_type().__name__
    extra: list[Any]
    if base == "Date":
        extra, per_second, limits = [], 1, date_limits(1)
    elif base == "Time":
        extra, per_second = [], TICKS_PER_SECOND["ns"]
        limits = (0, SECONDS_PER_DAY * per_second - 1)
    elif base == "Duration":
        extra, per_second, limits = [dtype.time_unit], TICKS_PER_SECOND[dtype.time_unit], ANY_TICKS
    else:
        extra, per_second = [dtype.time_unit, dtype.time_zone], TICKS_PER_SECOND[dtype.time_unit]
        limits = date_limits(per_second)
    grid, numbers = Grid.read(_physical(series), missing, per_second, limits)
    return Column(name, "time", [base, *extra], grid=grid), numbers


def _type_named(base: str) -> Any:
    kind = getattr(pl, base, None)
    if not (isinstance(kind, type) and issubclass(kind, pl.DataType)):
        raise ValueError(f"this polars has no type {base!r}; upgrade polars")
    return kind


def _with_nulls(integers: NDArray[Any], missing: Mask) -> Any:
    return pl.Series(integers).scatter(np.flatnonzero(missing), None)


def from_codes(column: Column, codes: NDArray[np.intp]) -> Any:
    """Make a series of a column's categories. The code -1 is a missing cell."""
    base = column.dtype[0]
    kind = pl.Enum(column.levels) if base == "Enum" else _type_named(base)
    return pl.Series(column.values(), dtype=kind).gather(_with_nulls(codes, codes < 0))


def from_reals(column: Column, numbers: Floats) -> Any:
    """Make a series of a column's floats or decimals."""
    base, as_nan, *extra = column.dtype
    kind = _type_named(base)
    if base == "Null":
        return pl.Series([None] * numbers.size, dtype=kind)
    if base == "Decimal":
        largest = largest_decimal(extra[0] or _DECIMAL_DIGITS, extra[1])
        numbers = numbers.clip(-largest, largest).round(extra[1])
    return pl.Series(np.ascontiguousarray(numbers), nan_to_null=not as_nan).cast(kind(*extra))


def from_ticks(column: Column, ticks: NDArray[Any], missing: Mask) -> Any:
    """Make a series of a column's integers or times."""
    base, *extra = column.dtype
    ticks = ticks // (SECONDS_PER_DAY if base == "Date" else 1)
    return _with_nulls(ticks, missing).cast(_type_named(base)(*extra))


def wall_clock(column: Column) -> Callable[[NDArray[np.int64]], NDArray[np.int64]] | None:
    """Return the map from UTC to a column's local time, in seconds, or None if it has no dates."""
    base, *extra = column.dtype
    if base not in ("Date", "Datetime"):
        return None

    def local_seconds(seconds: NDArray[np.int64]) -> NDArray[np.int64]:
        instants = pl.Series(seconds * 1000).cast(pl.Datetime("ms", extra[1] if extra else None))
        return _physical(instants.dt.replace_time_zone(None)) // 1000

    return local_seconds


def as_series(values: Any) -> Any:
    """Make a series of a 1-D array or of any library's series."""
    if isinstance(values, pl.Series):
        return values
    if hasattr(values, "isna"):  # pandas has marks of its own for a missing cell
        values = np.where(values.isna(), None, values.astype(object))
    if values.dtype.kind in "mM":
        coarse = np.datetime_data(values.dtype)[0] not in ("ms", "us", "ns")
        return pl.Series(values.astype(f"{values.dtype.kind}8[ms]") if coarse else values)
    if values.dtype.kind != "O" and not np.ma.isMaskedArray(values):
        return pl.Series(values)
    return pl.Series([None if cell != cell else cell for cell in values.tolist()], strict=False)


def factorize(series: Any) -> tuple[NDArray[np.intp], list[Any]]:
    """Return a code for each cell, which is -1 if it is missing, and the value of each code."""
    if series.null_count() == len(series) and series.dtype != pl.Enum:
        return np.full(len(series), -1), []
    cells = series.cast(pl.String) if series.dtype in (pl.Categorical, pl.Enum) else series
    is_enum = series.dtype == pl.Enum
    levels = series.dtype.categories if is_enum else cells.drop_nulls().unique().sort()
    places = pl.Series(np.arange(len(levels)))
    codes = cells.replace_strict(levels, places, default=None, return_dtype=pl.Int64)
    return codes.fill_null(-1).to_numpy(), levels.to_list()


def to_reals(series: Any) -> Floats:
    """Return a series of numbers as floats, with NaN for a missing cell."""
    if not (series.dtype.is_numeric() or series.dtype in (pl.Boolean, pl.Null)):
        raise TypeError("its values must be real numbers")
    return np.asarray(series.cast(pl.Float64).to_numpy())


def to_ticks(column: Column, series: Any) -> tuple[NDArray[Any] | None, Mask]:
    """Return a user's values as a column's ticks, or None if they are to be read as floats."""
    assert column.grid is not None
    missing = series.is_null().to_numpy()
    if series.dtype.is_integer():
        return column.grid.exact_ticks(_physical(series), whole=True), missing
    if column.kind == "integer" or series.dtype.is_numeric() or missing.all():
        return None, missing
    base, *extra = column.dtype
    try:
        if series.dtype == pl.String:
            series = series.str.to_time() if base == "Time" else series.str.to_datetime()
        if base == "Datetime" and not getattr(series.dtype, "time_zone", None):
            # A date with no time zone is read on the column's own clock.
            series = series.cast(pl.Datetime(extra[0])).dt.replace_time_zone(extra[1])
        return _physical(series.cast(_type_named(base)(*extra))), missing
    except pl.exceptions.PolarsError:
        raise ValueError(f"its values must be of the type {base}, not {series.dtype}") from None
