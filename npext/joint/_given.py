"""Reading ``given=``: which columns it names, and their values."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._frames import frame_columns, is_frame

# The numbers of each given column, by its place, in rising order of the places. Each is a flat
# array with a value for each draw, or with one value for all.
Given: TypeAlias = Mapping[int, Floats]


class Conditional(NamedTuple):
    """Draws for given values that have been checked."""

    # Maps the uniforms of a range of the draws to variates. It may overwrite the uniforms, and may
    # leave anything in the given columns.
    map: Callable[[Floats, slice], Floats]
    block_rows: int


class NeverDrawnError(Exception):
    """The values that a row of `Given` has in some columns have no probability."""

    def __init__(self, row: int, columns: Sequence[int]) -> None:
        super().__init__(row, columns)
        self.row, self.columns = row, columns


def require_drawn(is_drawn: NDArray[np.bool_], columns: Sequence[int]) -> None:
    if not is_drawn.all():
        raise NeverDrawnError(int(np.argmin(is_drawn)), columns)


def require_within(given: Given, bounds: Floats) -> None:
    for column, values in given.items():
        low, high = bounds[column]
        require_drawn((values >= low) & (values <= high), [column])


def part_of(values: NDArray[Any], part: NDArray[np.intp] | slice) -> NDArray[Any]:
    """Return the rows for some of the draws. A single row stands for all of them."""
    if len(values) == 1:
        return values
    return values[part] if isinstance(part, slice) else values.take(part, axis=0)


def as_rows(columns: Sequence[Floats]) -> Floats:
    """Put columns side by side in a new array. A column of one value is repeated."""
    rows = np.empty((max(map(len, columns), default=1), len(columns)))
    for index, column in enumerate(columns):
        rows[:, index] = column
    return rows


def by_place(given: Any, names: Sequence[Hashable], argument: str = "given") -> dict[int, Any]:
    """Return the user's values for each column that a mapping or a frame names."""
    if is_frame(given):
        items = frame_columns(given)
    elif hasattr(given, "items"):
        items = list(given.items())
    else:
        raise TypeError(
            f"{argument} must be a data frame, or map columns to values as in "
            f"{{{names[0]!r}: 1.5}}, not {type(given).__name__}"
        )
    found: dict[int, Any] = {}
    for key, values in items:
        place = _place_of(key, names, argument)
        if place in found:
            raise ValueError(f"{argument} names the column {names[place]!r} twice; keep one")
        found[place] = values
    return dict(sorted(found.items()))


def _place_of(key: Any, names: Sequence[Hashable], argument: str) -> int:
    """A name goes before a place. Frames without a header number their columns, some as text."""
    for spellings in (names, list(map(str, names))):
        if spellings.count(key) > 1:
            raise ValueError(f"several columns are named {key!r}; give this one by its place")
        if key in spellings and not isinstance(key, bool):
            return spellings.index(key)
    is_place = isinstance(key, int | np.integer) and not isinstance(key, bool)
    if is_place and -len(names) <= key < len(names):
        return int(key) % len(names)
    raise ValueError(f"{argument} names {key!r}, but the columns are {list(names)}")


def flattened(numbers: Mapping[int, Floats], shape: tuple[int, ...]) -> Given:
    """Broadcast to the shape of the draws. The copies let `out` be where the values came from."""
    return {
        column: (values if values.size == 1 else np.broadcast_to(values, shape)).flatten()
        for column, values in numbers.items()
    }


def never_drawn(
    row: int,
    ranges: Mapping[int, str],
    given: Mapping[int, Any],
    names: Sequence[Hashable],
    shape: tuple[int, ...],
) -> ValueError:
    """Put a `NeverDrawnError` into words. `ranges` has a sentence, or none, on each column."""
    index = np.unravel_index(row, shape)
    arrays = {column: _shown(given[column]) for column in ranges}
    values = " and ".join(
        f"{_value_text(np.broadcast_to(array, shape)[index])} for column {names[column]!r}"
        for column, array in arrays.items()
    )
    if any(array.size > 1 for array in arrays.values()):
        values += f" at index {', '.join(map(str, index))}"
    if len(ranges) > 1:
        return ValueError(
            f"given has {values}, but the distribution never draws these together; change one of "
            "them, or leave it out of given"
        )
    return ValueError(
        f"given has {values}, which is outside what was learned: the distribution never draws it. "
        + "".join(f"{sentence}. " for sentence in ranges.values() if sentence)
        + "Give a value that it draws, or learn it again from input that covers this one"
    )


def _shown(values: Any) -> NDArray[Any]:
    """A masked cell counts as missing, so the number under the mask would mislead."""
    if np.ma.isMaskedArray(values):
        return np.asarray(np.ma.filled(values.astype(object), np.nan))
    return np.asarray(values)


def _value_text(value: Any) -> str:
    return repr(str(value)) if isinstance(value, str) else str(value)
