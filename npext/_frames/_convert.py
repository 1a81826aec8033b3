"""Turn frames into numbers and back, through the adapter of their library.

An adapter, `_pandas` or `_polars`, reads a series as a `Column` and its numbers. It writes a
series from the codes of categories, from the ticks of integers and times, or from real numbers.
"""

import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, as_reals
from ._plain import to_plain
from ._schema import Column, Schema

_LIBRARIES = ("pandas", "polars")
_MOST_LISTED_LEVELS = 10


def _library_of(data: Any, kind: str = "DataFrame") -> str | None:
    for name in _LIBRARIES:
        if (library := sys.modules.get(name)) and isinstance(data, getattr(library, kind)):
            return name
    return None


def _adapter(library: str | None) -> Any:
    try:
        return import_module(f"._{library}", __package__)
    except ImportError as absent:
        raise ImportError(
            f"this distribution was learned from a frame of {library}; install it, or use "
            "sample for an array of numbers"
        ) from absent


def is_frame(data: Any) -> bool:
    """Tell whether `data` is a frame of pandas or polars."""
    return _library_of(data) is not None


def frame_columns(frame: Any) -> list[tuple[Hashable, Any]]:
    """Return the name and the series of each of a frame's columns."""
    return list(_adapter(_library_of(frame)).split(frame)[0])


@contextmanager
def naming(name: Hashable) -> Iterator[None]:
    """Put a column's name in front of any complaint about it."""
    try:
        yield
    except (TypeError, ValueError, OverflowError) as problem:
        kind = TypeError if isinstance(problem, TypeError) else ValueError
        raise kind(f"column {name!r}: {problem}") from None


def read_frame(frame: Any) -> tuple[Schema, list[Floats]]:
    """Return a frame's names and types, and the numbers of each column."""
    library = str(_library_of(frame))
    adapter = _adapter(library)
    named, axis = adapter.split(frame)
    described: list[tuple[Column, Floats]] = []
    for name, series in named:
        with naming(name):
            described.append(adapter.read(to_plain(name), series))
    columns, numbers = zip(*described, strict=True)
    return Schema(library, columns, axis), list(numbers)


def wall_clock(
    schema: Schema, index: int
) -> Callable[[NDArray[np.int64]], NDArray[np.int64]] | None:
    """Return the map from UTC to a column's local time, in seconds, or None if it has no dates."""
    column = schema.columns[index]
    return _adapter(schema.library).wall_clock(column) if column.kind == "time" else None


def as_frame(
    schema: Schema, rows: NDArray[Any], bounds: Floats, given: Mapping[int, Any] | None = None
) -> Any:
    """Turn drawn rows into a frame. Rounding keeps each column within its row of `bounds`.

    The columns in `given` come back as the user's own values: one, or one for each row.
    """
    adapter, series = _adapter(schema.library), []
    numbers = np.asarray(rows.T, np.float64, order="C")
    with np.errstate(over="ignore", under="ignore"):
        for index, column in enumerate(schema.columns):
            drawn = numbers[index]
            if column.levels is not None:
                series.append(adapter.from_codes(column, column.codes(drawn)))
            elif column.grid is None:
                series.append(adapter.from_reals(column, drawn))
            else:
                if given and index in given:
                    ticks = np.resize(_given_ticks(schema, column, given[index])[0], drawn.size)
                else:
                    ticks = column.grid.ticks(drawn, bounds[index])
                series.append(adapter.from_ticks(column, ticks, np.isnan(drawn)))
        return adapter.join(schema, series)


def one_column_frame(schema: Schema, values: NDArray[Any], support: tuple[float, float]) -> Any:
    """Turn a `Distribution`'s draws into a frame. They are values, even those of a category."""
    if levels := schema.columns[0].values():
        numbers = np.array(levels, np.float64)
        order = np.argsort(numbers)
        values = order[numbers[order].searchsorted(values).clip(max=order.size - 1)]
    return as_frame(schema, values[:, None], np.array([support]))


def plain_frame(rows: NDArray[Any], names: Sequence[Hashable]) -> Any:
    """Make a frame of numbers with pandas, or with polars where only that is installed."""
    if find_spec("pandas"):
        return import_module("pandas").DataFrame(rows, columns=list(names))
    if find_spec("polars"):
        return import_module("polars").DataFrame(rows, schema=list(map(str, names)), orient="row")
    raise ImportError("sample_frame needs pandas or polars: pip install pandas")


def as_numbers(schema: Schema, frame: Any) -> Floats:
    """Undo `as_frame`. A category that the schema lacks gives NaN."""
    named = frame_columns(frame)
    if [to_plain(name) for name, _ in named] != [column.name for column in schema.columns]:
        raise ValueError(f"data must have the columns {list(schema.names())}, in that order")
    adapter = _adapter(_library_of(frame))
    return np.column_stack(
        [
            column_numbers(schema, index, series, unknown=np.nan)
            if schema.columns[index].levels is not None
            else adapter.read(None, series, keep_integers=False)[1]
            for index, (_, series) in enumerate(named)
        ]
    ).astype(np.float64)


def column_numbers(schema: Schema, index: int, values: Any, unknown: float | None = None) -> Floats:
    """Return the numbers that `sample` gives for a user's values of one column, in their shape.

    A missing value gives NaN. Plain numbers for a date or a text label are taken as they are. A
    label that the column lacks gives `unknown`, or without that an error.
    """
    column = schema.columns[index]
    with naming(schema.names()[index]):
        if column.levels is not None:
            numbers = _given_codes(schema, column, values, unknown)
        elif column.grid is not None:
            ticks, missing = _given_ticks(schema, column, values)
            numbers = np.where(missing, np.nan, column.grid.numbers(ticks))
        elif (plain := _plain_numbers(values)) is not None:
            numbers = plain
        else:
            adapter = _adapter(schema.library)
            numbers = as_reals(adapter.to_reals(adapter.as_series(_flat(values))), "its values")
    shape = (len(values),) if _library_of(values, "Series") else np.shape(values)
    return np.asarray(numbers, np.float64).reshape(shape)


def _flat(values: Any) -> Any:
    """Return a series as it is, and anything else as a 1-D array that keeps each value's type."""
    if _library_of(values, "Series") or getattr(values, "ndim", None) == 1:
        return values
    return np.asarray(values, None if hasattr(values, "dtype") else object).ravel()


def _plain_numbers(values: Any) -> NDArray[Any] | None:
    """Return numbers that need neither pandas nor polars as a 1-D array, or else None."""
    if _library_of(values, "Series") or np.ma.isMaskedArray(values):
        return None
    array = np.asarray(values)
    return array.ravel() if array.dtype.kind in "biuf" else None


def _given_codes(schema: Schema, column: Column, values: Any, unknown: float | None) -> Floats:
    if (plain := _plain_numbers(values)) is not None:
        distinct, codes = np.unique(plain, return_inverse=True)
        labels = distinct.tolist()
    else:
        adapter = _adapter(_library_of(values, "Series") or schema.library)
        codes, labels = adapter.factorize(adapter.as_series(_flat(values)))
    levels = column.values()
    places: dict[Hashable, float] = {level: place for place, level in enumerate(levels)}
    if not any(isinstance(level, int | float) for level in levels):
        places = {place: place for place in range(len(levels))} | places
    found = [np.nan if label != label else places.get(label, unknown) for label in labels]
    if None in found:
        more = ", ..." * (len(levels) > _MOST_LISTED_LEVELS)
        known = ", ".join(map(repr, levels[:_MOST_LISTED_LEVELS])) + more
        raise ValueError(f"{labels[found.index(None)]!r} is none of its categories: {known}")
    return np.array([*found, np.nan])[codes]  # a missing value has the code -1


def _given_ticks(
    schema: Schema, column: Column, values: Any
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Return the exact ticks of a user's integers or times, and which of them are missing."""
    assert column.grid is not None
    numbers = _plain_numbers(values)
    if numbers is None:
        adapter = _adapter(schema.library)
        ticks, missing = adapter.to_ticks(column, adapter.as_series(_flat(values)))
        if ticks is not None:
            return ticks, missing
        numbers = adapter.to_reals(adapter.as_series(_flat(values)))
    return column.grid.exact_ticks(numbers, whole=column.kind == "integer"), np.isnan(numbers)
