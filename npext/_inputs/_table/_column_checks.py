"""Notice the columns of a frame that would be learned as something they are not."""

from collections.abc import Hashable, Sequence
from datetime import date
from numbers import Number

import numpy as np

from ..._arguments import Floats
from ..._errors import warn_accuracy
from ..._frames import Column, Schema
from ._misread_text import look_alike_labels, misread_text, separator_in_name

# Text is no category if most of its cells occur only once, and more than this many do.
_MOST_LONE_LABELS = 12
# Fewer whole numbers than this may well all differ, and fill their range, by chance or as years.
_FEWEST_ROW_NUMBERS = 200
# So many cells must lie on each side of 1,000 to show that a point separates thousands.
_FEWEST_ON_EACH_SIDE = 3
# The first so many cells are enough to show it.
_MOST_INSPECTED = 10_000


def check_text(schema: Schema, columns: Sequence[Floats]) -> dict[int, str]:
    """Return a complaint about each column of text that looks misread, by the column's index."""
    all_text = all(column.kind == "unordered" for column in schema.columns)
    complaints = {}
    for index, (name, column) in enumerate(zip(schema.names(), schema.columns, strict=True)):
        # With decimal commas, pandas makes an index of all but the digits after the last one.
        complaint = separator_in_name(name) if len(columns) == 1 else None
        if column.levels and not complaint:
            codes = columns[index][~np.isnan(columns[index])].astype(np.intp)
            cells = zip(column.values(), np.bincount(codes).tolist(), strict=False)
            # A column of Python objects may hold numbers beside its text.
            counts = {
                level if isinstance(level, str) else _as_text(level): count
                for level, count in cells
                if count
            }
            has_text = any(isinstance(level, str) for level in column.levels)
            if has_text and counts:
                declared = column.is_declared_category
                complaint = None if declared else misread_text(name, counts, all_text)
                complaint = complaint or look_alike_labels(counts, declared)
        if complaint:
            complaints[index] = complaint
    return complaints


def _as_text(level: Hashable) -> str:
    """Spell a number or a date as it would stand in a file, and anything else unlike either."""
    return str(level) if isinstance(level, Number | date) else f"<{level!r}>"


def check_cells(
    name: Hashable, column: Column, numbers: Floats, complaint: str | None, counted: bool
) -> None:
    """Refuse free text, and warn of a `complaint` about text or of any other doubt.

    In a table whose rows are `counted` by their weights, each value may well be listed once.
    """
    seen = numbers[~np.isnan(numbers)]
    if column.kind == "unordered" and not counted:
        lone = np.count_nonzero(np.bincount(seen.astype(np.intp)) == 1)
        if lone > max(seen.size / 2, _MOST_LONE_LABELS):
            advice = "leave it out, or convert it to numbers or dates"
            raise ValueError(
                f"{complaint}. As it is, "
                * bool(complaint)
                + f"{lone:,} of its {seen.size:,} values occur only once, so it is free text or an "
                f"identifier, and no category; {advice}"
            )
    if complaint:
        _warn(name, column, complaint)
    if not counted and _numbers_the_rows(column, seen):
        warn_accuracy(
            f"column {name!r} looks like an identifier, since it numbers the rows, and its draws "
            "will repeat; leave it out, or make it a column of floats"
        )
    _warn_of_points_for_thousands(name, column, seen)
    if column.grid and column.grid.is_blurred():
        warn_accuracy(
            f"column {name!r} holds integers or ticks beyond 2**53, which float64 rounds by a "
            "visible share of their range; subtract an origin first"
        )


def warn_of_one_column(schema: Schema, numbers: Floats) -> None:
    """Warn if a frame's only column holds numbers that look misread."""
    name = schema.names()[0]
    if complaint := separator_in_name(name):
        _warn(name, schema.columns[0], complaint)
    _warn_of_points_for_thousands(name, schema.columns[0], numbers)


def _warn(name: Hashable, column: Column, complaint: str) -> None:
    learned_as = "categories" if column.levels else "numbers"
    as_labels = "; if its cells are labels as they stand, give it a categorical type"
    warn_accuracy(
        f"column {name!r} is learned as {learned_as}, but {complaint}"
        + as_labels * (bool(column.levels) and not column.is_declared_category)
    )


def _warn_of_points_for_thousands(name: Hashable, column: Column, numbers: Floats) -> None:
    if column.kind == "real" and _has_points_for_thousands(numbers):
        warn_accuracy(
            f"column {name!r} has small numbers with three decimals beside large whole ones, so "
            "its points may be thousands separators; pandas' read_csv takes thousands='.'"
        )


def _numbers_the_rows(column: Column, seen: Floats) -> bool:
    whole = column.kind == "integer" and "period" not in column.dtype
    return whole and _FEWEST_ROW_NUMBERS <= seen.size == np.ptp(seen) + 1 == np.unique(seen).size


def _has_points_for_thousands(numbers: Floats) -> bool:
    """Tell whether a column looks like 987 and 1.234, where 987 and 1,234 were meant."""
    seen = numbers[:_MOST_INSPECTED][~np.isnan(numbers[:_MOST_INSPECTED])]
    if not (seen.size and seen.min() >= 0 and 100 <= seen.max() < 1000):
        return False
    fractional = seen[seen != np.rint(seen)]
    if min(fractional.size, np.unique(seen[seen >= 100]).size) < _FEWEST_ON_EACH_SIDE:
        return False
    thousandths = np.rint(1000 * fractional)
    return bool(
        1 < fractional.min() <= fractional.max() < 100
        and np.allclose(thousandths, 1000 * fractional, rtol=1e-7, atol=0)
        and 2 * np.count_nonzero(thousandths % 10) > thousandths.size
    )
