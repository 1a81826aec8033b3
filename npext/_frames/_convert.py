"""Between a frame of pandas or polars and columns of numbers. Neither is imported until needed."""

import sys
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._errors import warn_accuracy
from ._plain import to_plain
from ._schema import Column, Schema


def _library_of(data: Any) -> str | None:
    for name in ("pandas", "polars"):
        if (library := sys.modules.get(name)) is not None and isinstance(data, library.DataFrame):
            return name
    return None


def is_frame(data: Any) -> bool:
    """Tell whether `data` is a frame of pandas or polars."""
    return _library_of(data) is not None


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
    adapter = import_module(f"._{library}", __package__)
    named, axis = adapter.split(frame)
    described: list[tuple[Column, Floats]] = []
    for name, series in named:
        with naming(name):
            described.append(adapter.read(to_plain(name), series))
        if (grid := described[-1][0].grid) and grid.is_blurred():
            warn_accuracy(
                f"column {name!r} holds integers or ticks beyond 2**53, which float64 rounds by a "
                "visible share of their range; subtract an origin first"
            )
    columns, numbers = zip(*described, strict=True)
    return Schema(library, columns, axis), list(numbers)


def as_frame(schema: Schema, rows: NDArray[Any], bounds: Floats) -> Any:
    """Turn drawn rows into a frame. Rounding keeps each column within its row of `bounds`."""
    try:
        adapter = import_module(f"._{schema.library}", __package__)
    except ImportError as absent:
        raise ImportError(
            f"this distribution was learned from a frame of {schema.library}; install it, or use "
            "sample for an array of numbers"
        ) from absent
    columns = zip(schema.columns, np.asarray(rows.T, np.float64, order="C"), bounds, strict=True)
    with np.errstate(over="ignore", under="ignore"):
        return adapter.join(schema, [adapter.write(*column) for column in columns])


def as_numbers(schema: Schema, frame: Any) -> Floats:
    """Undo `as_frame`. A category that the schema lacks gives NaN."""
    found, numbers = read_frame(frame)
    if found.names() != schema.names():
        raise ValueError(f"data must have the columns {list(schema.names())}, in that order")
    for index, (column, theirs) in enumerate(zip(schema.columns, found.columns, strict=True)):
        if column.levels is not None and theirs.levels is not None:
            places = {value: place for place, value in enumerate(column.values())}
            codes = [*(places.get(value, np.nan) for value in theirs.values()), np.nan]
            numbers[index] = np.array(codes)[theirs.codes(numbers[index])]
    return np.column_stack(numbers).astype(np.float64)
