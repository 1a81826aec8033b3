"""The names and types of a frame's columns, and how their cells stand as numbers."""

import json
import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._errors import warn_accuracy
from ._plain import from_plain

TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
SECONDS_PER_DAY = 86_400
# The least int64 stands for a missing time.
ANY_TICKS = (1 - 2**63, 2**63 - 1)
# Python's dates run from the year 1 to 9999, which are these seconds from 1970.
_FIRST_SECOND = -62_135_596_800
_LAST_SECOND = 253_402_300_799
# A bound within this share of a step of a point of the grid is taken to lie on it.
_ON_GRID = 1e-3
# Rounding by more than this share of a column's range would show in its draws.
_VISIBLE_SHARE = 1e-4
_KINDS = ("real", "integer", "time", "ordered", "unordered")


@dataclass(frozen=True)
class Grid:
    """The whole ticks that a column can hold: `origin` plus any multiple of `step`, within limits.

    A tick stands for the number ``ticks / per_unit``, which for dates and durations is in seconds.
    """

    origin: int
    step: int
    per_unit: int
    least: int
    most: int
    span: int  # from the origin to the last tick that was recorded

    @property
    def _tick_type(self) -> type[np.integer]:
        return np.uint64 if self.most >= 2**63 else np.int64

    def numbers(self, ticks: NDArray[np.integer]) -> Floats:
        """Return the number that each tick stands for."""
        units, rest = np.divmod(ticks, self.per_unit)
        return units + rest / self.per_unit

    @classmethod
    def read(
        cls, ticks: NDArray[Any], missing: NDArray[np.bool_], per_unit: int, limits: tuple[int, int]
    ) -> tuple[Self, Floats]:
        """Return the coarsest grid that holds the ticks, and their numbers."""
        ticks = ticks if ticks.dtype == np.uint64 else ticks.astype(np.int64)
        seen = ticks[~missing]
        origin, last = (int(seen.min()), int(seen.max())) if seen.size else (0, 0)
        # Unsigned differences wrap around to the right value, however far apart the ticks are.
        step = int(np.gcd.reduce(seen.view(np.uint64) - np.uint64(origin % 2**64))) or 1
        grid = cls(
            origin, step, per_unit, min(limits[0], origin), max(limits[1], last), last - origin
        )
        return grid, np.where(missing, np.nan, grid.numbers(ticks))

    def is_blurred(self) -> bool:
        """Tell whether float64 rounds the numbers by a visible share of their range."""
        rounding = math.ulp((abs(self.origin) + self.span) / self.per_unit) * self.per_unit
        return self.span > 0 and rounding > max(self.step, _VISIBLE_SHARE * self.span)

    def ticks(self, numbers: Floats, bounds: Floats) -> NDArray[Any]:
        """Round numbers to the nearest ticks within the bounds. NaN gives the origin."""
        kind = self._tick_type
        start, scale = self.numbers(np.array(self.origin, kind)), self.per_unit / self.step
        low, high = (bounds - start) * scale
        # The inner neighbour of a float that was rounded from a large integer is within the limits.
        least, most = (
            float(steps) if steps < 2**53 else math.nextafter(steps, 0)
            for steps in (
                (self.origin - self.least) // self.step,
                (self.most - self.origin) // self.step,
            )
        )
        steps = np.rint((np.where(np.isnan(numbers), start, numbers) - start) * scale)
        steps = steps.clip(np.ceil(low - _ON_GRID), np.floor(high + _ON_GRID)).clip(-least, most)
        moves = np.abs(steps).astype(np.uint64) * np.uint64(self.step)
        origin = np.uint64(self.origin % 2**64)
        return np.where(steps < 0, origin - moves, origin + moves).view(kind)

    def exact_ticks(self, numbers: NDArray[Any], whole: bool) -> NDArray[Any]:
        """Return the ticks of a user's numbers, which need not lie on the grid. NaN gives 0."""
        if numbers.dtype.kind == "f" or self.per_unit > 1:
            scaled = np.where(np.isnan(numbers), 0.0, numbers) * float(self.per_unit)
            numbers = np.rint(scaled)
            if whole and (numbers != scaled).any():
                raise ValueError(f"it holds whole numbers, so not {scaled[numbers != scaled][0]}")
        for extreme in (numbers.min(initial=0).item(), numbers.max(initial=0).item()):
            if not self.least <= extreme <= self.most:
                raise ValueError(f"its type cannot hold {extreme / self.per_unit:.15g}")
        return numbers.astype(self._tick_type)


def date_limits(per_second: int) -> tuple[int, int]:
    """Return the ticks of the dates that both int64 and Python hold."""
    return max(_FIRST_SECOND * per_second, ANY_TICKS[0]), min(
        _LAST_SECOND * per_second, ANY_TICKS[1]
    )


@dataclass(frozen=True)
class Column:
    """One column of a frame. `name` and `levels` are plain, and `dtype` is its library's to read.

    An integer or a time has a `grid`. The numbers of an ordered or unordered category are places
    in `levels`. A pandas column that Arrow backs has the `dtype` of its nearest kin in pandas
    itself, and `arrow` describes its own.
    """

    name: Any
    kind: str
    dtype: list[Any]
    levels: list[Any] | None = None
    grid: Grid | None = None
    arrow: list[Any] | None = None

    @property
    def is_declared_category(self) -> bool:
        """Whether the column's type says that it holds categories, as text alone does not."""
        return self.dtype[0] in ("category", "Categorical", "Enum")

    @property
    def lists_large_integers(self) -> bool:
        """Whether the levels are those of a column of integers that float64 would change."""
        listed = self.kind == "ordered" and not self.is_declared_category
        return listed and self.levels != [False, True]

    def values(self) -> list[Hashable]:
        """Return the categories, if there are any."""
        return list(map(from_plain, self.levels or ()))

    def codes(self, numbers: Floats) -> NDArray[np.intp]:
        """Return the place of each drawn category, or -1 for a missing one."""
        places = np.rint(numbers).clip(0, None).clip(None, len(self.levels or ()) - 1)
        return np.nan_to_num(places, nan=-1).astype(np.intp)


def integer_column(
    name: Any, dtype: list[Any], ticks: NDArray[Any], missing: NDArray[np.bool_], keep: bool
) -> tuple[Column, Floats]:
    """Describe a column of integers, and return its numbers.

    With `keep`, integers that repeat and that float64 would change, such as account numbers,
    become ordered categories, so that they come back exactly.
    """
    limits = np.iinfo(ticks.dtype)
    grid, numbers = Grid.read(ticks, missing, 1, (int(limits.min), int(limits.max)))
    if keep and max(abs(grid.origin), abs(grid.origin + grid.span)) > 2**53:
        levels, codes, counts = np.unique(ticks[~missing], return_inverse=True, return_counts=True)
        changed = grid.ticks(grid.numbers(levels), np.array([-np.inf, np.inf])) != levels
        if changed.any() and 2 * np.count_nonzero(counts == 1) <= codes.size:
            numbers[~missing] = codes
            return Column(name, "ordered", dtype, levels.tolist()), numbers
        if (common := levels[changed & (counts > 2)]).size:
            warn_accuracy(
                f"column {from_plain(name)!r} repeats the integer {common[0]}, which is beyond "
                "2**53 and comes back changed; subtract an origin, or replace it by a missing value"
            )
    return Column(name, "integer", dtype, grid=grid), numbers


def largest_decimal(digits: int, places: int) -> float:
    """Return a float that stays within a decimal type when it is rounded to the type's places."""
    return (1 - max(10.0**-digits, 1e-15)) * 10.0 ** (digits - places)


@dataclass(frozen=True)
class Schema:
    """A frame without its rows. `axis` holds the plain names of pandas' levels of column names."""

    library: str
    columns: tuple[Column, ...]
    axis: list[Any]

    def names(self) -> tuple[Hashable, ...]:
        return tuple(from_plain(column.name) for column in self.columns)

    def with_floats(self) -> Self:
        """Return the schema of a frame that has the same names, but holds only float64."""
        dtype = ["float64"] if self.library == "pandas" else ["Float64", False]
        return replace(self, columns=tuple(Column(c.name, "real", dtype) for c in self.columns))

    def to_json(self) -> str:
        fields = asdict(self)
        # Arrow's types stand apart, where an older npext passes over them.
        arrow = [column.pop("arrow") for column in fields["columns"]]
        return json.dumps(fields | {"arrow": arrow} if any(arrow) else fields)

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        """Read what `to_json` wrote, which need not be trusted."""
        try:
            fields = json.loads(text)
            described = fields["columns"]
            types = fields.get("arrow", [None] * len(described))
            columns = tuple(
                Column(**column | {"grid": column["grid"] and Grid(**column["grid"])}, arrow=arrow)
                for column, arrow in zip(described, types, strict=True)
            )
            schema = cls(fields["library"], columns, list(fields["axis"]))
            if schema.library not in ("pandas", "polars") or not all(map(_is_sound, columns)):
                raise ValueError("a type is unknown")
        except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as problem:
            raise ValueError(f"the names and types are not valid: {problem}") from None
        return schema


def _is_sound(column: Column) -> bool:
    with suppress(ImportError):  # numbers can be drawn without pandas
        from_plain(column.name), column.values()
    grid = column.grid
    if column.kind not in _KINDS or not (isinstance(column.dtype, list) and column.dtype):
        return False
    if not isinstance(column.arrow, list | None):
        return False
    if column.kind not in ("integer", "time"):
        return grid is None and isinstance(column.levels, list) == (column.kind != "real")
    return (
        isinstance(grid, Grid)
        and all(type(field) is int for field in asdict(grid).values())
        and (0 if grid.most >= 2**63 else -(2**63))
        <= grid.least
        <= grid.origin
        <= grid.most
        < 2**64
        and 0 < grid.step < 2**64
        and 0 < grid.per_unit < 2**63
    )
