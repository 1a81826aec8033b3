"""The names and types of a frame's columns, and how their cells stand as numbers."""

import json
import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._plain import from_plain

TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
SECONDS_PER_DAY = 86_400
# The least int64 stands for a missing time.
ANY_TICKS = (1 - 2**63, 2**63 - 1)
# Python's dates run from the year 1 to 9999, which are these seconds from 1970.
_FIRST_SECOND, _LAST_SECOND = -62_135_596_800, 253_402_300_799
# A bound within this share of a step of a point of the grid is taken to lie on it.
_ON_GRID = 1e-3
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

    def _numbers(self, ticks: NDArray[np.integer]) -> Floats:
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
        return grid, np.where(missing, np.nan, grid._numbers(ticks))

    def is_blurred(self) -> bool:
        """Tell whether float64 rounds the numbers by a visible share of their range."""
        rounding = math.ulp((abs(self.origin) + self.span) / self.per_unit) * self.per_unit
        return self.span > 0 and rounding > max(self.step, _VISIBLE_SHARE * self.span)

    def ticks(self, numbers: Floats, bounds: Floats) -> NDArray[Any]:
        """Round numbers to the nearest ticks within the bounds. NaN gives the origin."""
        kind = np.uint64 if self.most >= 2**63 else np.int64
        start, scale = self._numbers(np.array(self.origin, kind)), self.per_unit / self.step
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


def date_limits(per_second: int) -> tuple[int, int]:
    """Return the ticks of the dates that both int64 and Python hold."""
    return max(_FIRST_SECOND * per_second, ANY_TICKS[0]), min(
        _LAST_SECOND * per_second, ANY_TICKS[1]
    )


@dataclass(frozen=True)
class Column:
    """One column of a frame. `name` and `levels` are plain, and `dtype` is its library's to read.

    An integer or a time has a `grid`. The numbers of an ordered or unordered category are places
    in `levels`.
    """

    name: Any
    kind: str
    dtype: list[Any]
    levels: list[Any] | None = None
    grid: Grid | None = None

    def values(self) -> list[Hashable]:
        """Return the categories, if there are any."""
        return list(map(from_plain, self.levels or ()))

    def codes(self, numbers: Floats) -> NDArray[np.intp]:
        """Return the place of each drawn category, or -1 for a missing one."""
        places = np.rint(numbers).clip(0, None).clip(None, len(self.levels or ()) - 1)
        return np.nan_to_num(places, nan=-1).astype(np.intp)


@dataclass(frozen=True)
class Schema:
    """A frame without its rows. `axis` holds the plain names of pandas' levels of column names."""

    library: str
    columns: tuple[Column, ...]
    axis: list[Any]

    def names(self) -> tuple[Hashable, ...]:
        return tuple(from_plain(column.name) for column in self.columns)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        """Read what `to_json` wrote, which need not be trusted."""
        try:
            fields = json.loads(text)
            columns = tuple(
                Column(**column | {"grid": column["grid"] and Grid(**column["grid"])})
                for column in fields["columns"]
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
    if column.kind not in _KINDS or not isinstance(column.dtype, list):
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
