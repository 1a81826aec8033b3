"""Check the arguments of `from_data` for several columns."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Floats, as_flag
from ..._frames import Column, Schema, is_frame, naming, read_frame
from ..._units import refuse_units
from .._bounds import bound_pairs, clean_bounds
from .._record import as_rows, check_weight_kind, clean_rows
from .._spacing import are_whole
from .._totals import warn_of_totals
from .._weights import are_small_counts
from ._column_checks import check_cells, check_text


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of numbers, which are finite or NaN for a missing cell, in rows of positive weight.

    Each list has an entry for each column. `coded` tells which hold the codes of categories, and
    `unordered` for which of those the order means nothing. `bounds` and `discrete` are as for one
    column. An array has no `schema`.
    """

    columns: list[NDArray[Any]]
    names: Sequence[Hashable]
    coded: list[bool]
    unordered: list[bool]
    bounds: list[Any]
    discrete: list[Any]
    weights: Floats | None
    weight_kind: str | None
    schema: Schema | None


def is_table(data: Any, nan_policy: str) -> bool:
    """Tell whether `data` has several columns, or is a frame whose one column is no record."""
    if type(data).__name__ == "LazyFrame":
        raise TypeError("data is a LazyFrame; call its collect method first")
    if is_frame(data) and data.shape[1] == 1:
        try:
            as_rows(data)
        except TypeError:
            return True
        return str(nan_policy) == "keep"
    if isinstance(data, np.ndarray) and data.dtype.names:
        return data.ndim == 1
    try:
        # The first row of a list tells, and converting all of them would be slow.
        shape = (1, *np.shape(data[0])) if isinstance(data, list) and data else np.shape(data)
    except (TypeError, ValueError):
        return False
    return len(shape) == 2 and shape[1] > 1


def as_table(
    data: Any,
    weights: Any,
    bounds: Any,
    nan_policy: str,
    discrete: Any,
    weight_kind: str | None,
    most_columns: int,
) -> Table:
    """Return the columns that count, or raise an error that names the one at fault."""
    if not isinstance(nan_policy, str) or nan_policy not in ("raise", "omit", "keep"):
        raise ValueError(f"nan_policy must be 'raise', 'omit' or 'keep', got {nan_policy!r}")
    check_weight_kind(weight_kind, weights)
    schema, columns, masked = _read(data, most_columns)
    names = schema.names() if schema else range(len(columns))
    kinds = [column.kind for column in schema.columns] if schema else ["real"] * len(columns)
    coded = [kind in ("ordered", "unordered") for kind in kinds]
    # A row that is left out below may be what made a column text.
    doubts = check_text(schema, columns) if schema else {}

    dropped = np.zeros(masked.size, bool)
    if nan_policy != "keep":
        dropped = _incomplete_rows(columns, names, masked, nan_policy)
    _, weights, kept = clean_rows(np.where(dropped, np.nan, 0.0), weights, "omit")
    if not kept.all():
        columns = [column[kept] for column in columns]
    if weights is not None and weight_kind is None:
        weight_kind = _weight_kind(columns, weights)

    if isinstance(bounds, Mapping):
        bounds = _by_name(bounds, names, "bounds")
    pairs, choices = bound_pairs(bounds, len(columns)), _discrete_choices(discrete, names)
    for index, (name, column) in enumerate(zip(names, columns, strict=True)):
        with naming(name):
            if np.isinf(column).any():
                raise ValueError("data must be finite, but is infinite; drop or clip such values")
            if schema:
                described = schema.columns[index]
                check_cells(name, described, column, doubts.get(index), weight_kind == "frequency")
                pairs[index] = _bounds_as_numbers(described, pairs[index])
    amounts = [index for index, kind in enumerate(kinds) if kind in ("real", "integer")]
    warn_of_totals([columns[index] for index in amounts], [names[index] for index in amounts], kept)
    unordered = [kind == "unordered" for kind in kinds]
    return Table(columns, names, coded, unordered, pairs, choices, weights, weight_kind, schema)


def _read(
    data: Any, most_columns: int
) -> tuple[Schema | None, list[NDArray[Any]], NDArray[np.bool_]]:
    """Return the schema, the columns, and which rows have a masked cell."""
    if not is_frame(data):
        refuse_units(data, "data")
        try:
            rows = as_rows(data)
        except TypeError:
            # Text, dates and named fields are for pandas to tell apart.
            if not find_spec("pandas"):
                raise
            import pandas

            data = pandas.DataFrame(data).infer_objects()
        else:
            _check_width(rows.shape[1], most_columns)
            if not np.ma.is_masked(data):
                return None, list(rows.T), np.zeros(len(rows), bool)
            mask = np.ma.getmaskarray(data)
            return None, list(np.where(mask, np.nan, rows).T), np.asarray(mask.any(axis=1))
    if 0 in data.shape:
        raise ValueError("data is empty; at least one value is needed")
    _check_width(data.shape[1], most_columns)
    return *read_frame(data), np.zeros(len(data), bool)


def _check_width(width: int, most: int) -> None:
    if width > most:
        raise ValueError(
            f"data has {width:,} columns, and at most {most} can be learned; leave some out, "
            "or learn each by itself and join them with npext.correlated"
        )


def _incomplete_rows(
    columns: list[NDArray[Any]], names: Sequence[Hashable], masked: NDArray[np.bool_], policy: str
) -> NDArray[np.bool_]:
    incomplete, counts = masked.copy(), []
    for column in columns:
        missing = np.isnan(column) & ~masked
        incomplete |= missing
        counts.append(np.count_nonzero(missing))
    worst = f"column {names[int(np.argmax(counts))]!r} has {max(counts):,} NaN or missing values"
    if policy == "raise" and any(counts):
        others = np.count_nonzero(counts) - 1
        raise ValueError(
            worst
            + f", and {others} more of the columns have some" * bool(others)
            + "; pass nan_policy='keep' to learn and draw them, or 'omit' to leave out their rows"
        )
    if incomplete.all() and any(counts):
        raise ValueError(
            f"data is empty once its incomplete rows are left out: {worst}; leave it out, or pass "
            "nan_policy='keep'"
        )
    return incomplete


def _weight_kind(columns: list[NDArray[Any]], weights: Floats) -> str:
    """Take small whole weights for counts, and larger ones too if they are a cross-table's."""
    if are_small_counts(weights):
        return "frequency"
    if not are_whole(weights):
        return "importance"
    codes = [np.unique(column, return_inverse=True)[1] for column in columns]
    cells = np.prod([code.max() + 1.0 for code in codes])
    listed_once = cells <= 2 * weights.size and len(np.unique(codes, axis=1).T) == weights.size
    return "frequency" if listed_once else "importance"


def _by_name(given: Mapping[Any, Any], names: Sequence[Hashable], argument: str) -> list[Any]:
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"{argument} names {unknown[0]!r}, but the columns are {list(names)}")
    return [given.get(name) for name in names]


def _discrete_choices(discrete: Any, names: Sequence[Hashable]) -> list[Any]:
    if isinstance(discrete, Mapping):
        discrete = _by_name(discrete, names, "discrete")
    choices = list(discrete) if np.iterable(discrete) else [discrete] * len(names)
    if len(choices) != len(names):
        raise TypeError(
            "discrete must be True, False or None, or one of those for each column, in a list or "
            f"by name, not {discrete!r}"
        )
    return [None if choice is None else as_flag(choice, "discrete", "None") for choice in choices]


def _bounds_as_numbers(column: Column, pair: Any) -> Any:
    """Convert the bounds of a frame's column to the numbers that stand for its cells."""
    if column.kind == "time":
        return tuple(map(_in_seconds, pair))
    if column.levels is None or all(end is None for end in pair):
        return pair
    if not column.lists_large_integers:
        raise ValueError("a category has no bounds; give None for it")
    clean_bounds([pair], np.array(column.levels, np.float64)[:, None])
    return None, None


def _in_seconds(bound: Any) -> Any:
    """Convert a bound that is a date or a duration. A date with no time zone is in UTC."""
    if isinstance(bound, datetime) and bound.tzinfo is not None:
        return bound.timestamp()
    if isinstance(bound, str | date | np.datetime64):
        bound = np.datetime64(bound) - np.datetime64(0, "s")
    if isinstance(bound, timedelta):
        return bound.total_seconds()
    return bound / np.timedelta64(1, "s") if isinstance(bound, np.timedelta64) else bound
