"""Read and write the columns of a polars frame."""

from typing import Any

import numpy as np
import polars as pl

from .._arguments import Floats
from ._plain import to_plain
from ._schema import ANY_TICKS, SECONDS_PER_DAY, TICKS_PER_SECOND, Column, Grid, Schema, date_limits

# The most digits that a decimal of polars has.
_DECIMAL_DIGITS = 38


def split(frame: Any) -> tuple[list[tuple[Any, Any]], list[Any]]:
    """Return each column with its name. The axis of a polars frame has no name."""
    return [(series.name, series) for series in frame.get_columns()], []


def read(name: Any, series: Any) -> tuple[Column, Floats]:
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
        return Column(name, "ordered", [base], [False, True]), series.cast(pl.Float64).to_numpy()
    if base in ("String", "Categorical", "Enum", "Binary"):
        cells = series if base == "Binary" else series.cast(pl.String)
        levels = dtype.categories if base == "Enum" else cells.drop_nulls().unique().sort()
        codes = cells.replace_strict(
            levels, range(len(levels)), default=None, return_dtype=pl.Int64
        )
        column = Column(name, "unordered", [base], list(map(to_plain, levels)))
        return column, codes.cast(pl.Float64).to_numpy()
    if not (dtype.is_integer() or dtype.is_temporal()):
        raise TypeError(f"it holds a {base}; give each of its parts a column, or leave it out")

    physical = series.to_physical().fill_null(0)
    if base.endswith("128"):
        physical = physical.cast(pl.Int64, strict=False)
        if physical.has_nulls():
            raise ValueError("it holds integers beyond 64 bits; cast it to floats")
    ticks = physical.to_numpy()
    if dtype.is_integer():
        limits = (
            int(np.iinfo(ticks.dtype).min) * dtype.is_signed_integer(),
            int(np.iinfo(ticks.dtype).max),
        )
        grid, numbers = Grid.read(ticks, missing, 1, limits)
        return Column(name, "integer", [base], grid=grid), numbers
    if base == "Date":
        extra, per_second, limits = [], 1, date_limits(1)
        ticks = ticks.astype(np.int64) * SECONDS_PER_DAY
    elif base == "Time":
        extra, per_second = [], TICKS_PER_SECOND["ns"]
        limits = (0, SECONDS_PER_DAY * per_second - 1)
    else:
        extra, per_second = [dtype.time_unit], TICKS_PER_SECOND[dtype.time_unit]
        limits = ANY_TICKS
        if base == "Datetime":
            extra, limits = [dtype.time_unit, dtype.time_zone], date_limits(per_second)
    grid, numbers = Grid.read(ticks, missing, per_second, limits)
    return Column(name, "time", [base, *extra], grid=grid), numbers


def write(column: Column, numbers: Floats, bounds: Floats) -> Any:
    """Turn drawn numbers into a series of the column's type."""
    base, *extra = column.dtype
    kind = getattr(pl, base, None)
    if not (isinstance(kind, type) and issubclass(kind, pl.DataType)):
        raise ValueError(f"this polars has no type {base!r}; upgrade polars")
    missing = np.flatnonzero(np.isnan(numbers))
    if column.levels is not None:
        levels = pl.Series(
            column.values(), dtype=pl.Enum(column.levels) if base == "Enum" else kind
        )
        return levels.gather(pl.Series(column.codes(numbers)).scatter(missing, None))
    if column.grid is not None:
        ticks = column.grid.ticks(numbers, bounds) // (SECONDS_PER_DAY if base == "Date" else 1)
        return pl.Series(ticks).scatter(missing, None).cast(kind(*extra))
    as_nan, *extra = extra
    if base == "Null":
        return pl.Series([None] * numbers.size, dtype=kind)
    if base == "Decimal":
        digits, places = extra[0] or _DECIMAL_DIGITS, extra[1]
        largest = (1 - max(10.0**-digits, 1e-15)) * 10.0 ** (digits - places)
        numbers = numbers.clip(-largest, largest).round(places)
    return pl.Series(np.ascontiguousarray(numbers), nan_to_null=not as_nan).cast(kind(*extra))


def join(schema: Schema, series: list[Any]) -> Any:
    """Make a frame of its columns."""
    return pl.DataFrame(dict(zip(schema.names(), series, strict=True)))
