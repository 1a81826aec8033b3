"""The family whose rows stand at values of a parameter. interpolated.h describes its members."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, as_finite_vector
from .._arrays import frozen, pointer, stored, under_prefix, with_prefix
from .._errors import ignore_underflow
from .._native import ffi
from ..distribution import Distribution, compile_law
from ._family import Family
from ._parameters import check_names, names_from_array, names_to_array
from ._rows import RowFamily, law_of_steps

# Solving for a probability asks the rows this many times, or about that.
_ROW_CALLS_TO_SOLVE = 32


def at_parameter(rows: RowFamily, params: Any) -> Family:
    """Put the rows at the values in `params`, if it is not None."""
    if params is None:
        return rows
    if not isinstance(params, Mapping):
        raise TypeError(
            'params must map a name to its value at each row, as in {"energy": [1, 2, 5]}; got a '
            f"{type(params).__name__}"
        )
    if len(params) != 1:
        raise ValueError(
            f"rows can stand at the values of one parameter, not of {len(params)}; for two, "
            "interpolate the table in a function for family.from_density"
        )
    check_names(list(params))
    ((name, values),) = params.items()
    return InterpolatedFamily._assemble(rows, name, as_finite_vector(values, name).copy())


class InterpolatedFamily(Family):
    """Rows at the rising values `_grid`, whose quantiles are interpolated linearly."""

    _kind = "family-interpolated"
    _rows: RowFamily
    _grid: Floats

    @classmethod
    def _assemble(cls, rows: RowFamily, name: str, grid: Floats) -> Self:
        _check_grid(rows, name, grid)
        fields = {"rows": rows._native.rows, "grid": pointer(grid)}
        table = ffi.new("npext_interpolated *", fields)
        low, high = float(grid[0]), float(grid[-1])
        self = object.__new__(cls)
        self.__dict__.update(
            params=MappingProxyType({name: (low, high)}),
            report=replace(rows.report, table_bytes=rows.report.table_bytes + grid.nbytes),
            _native=ffi.new(
                "npext_family *", {"interpolated": table, "low": [low], "high": [high]}
            ),
            _buffers=(table, fields),
            _mixed=rows._mixed,
            _step=max(min(rows._step, rows._longest_step // _ROW_CALLS_TO_SOLVE), 1),
            _rows=rows,
            _grid=frozen(grid),
        )
        return self

    @ignore_underflow
    def _member(self, values: dict[str, float]) -> Distribution:
        (value,) = values.values()
        rows, after = self._rows, int(np.searchsorted(self._grid, value))
        if self._grid[after] == value:
            law = rows._law_of(after)
        elif rows._shape == "step":
            law = law_of_steps(*self._corners(after, value))
        else:
            from ._one_member import continuous_member

            return continuous_member(self, values, np.zeros(2), self._corners(after, value)[0])
        return compile_law(law, self.report.method, details=values)

    def _corners(self, after: int, value: float) -> tuple[Floats, Floats]:
        """Return the x at which either row passes from one bin to the next, and the masses between.

        Each probability comes twice, for the two sides of a gap.
        """
        (start, stop), pair = self._grid[after - 1 : after + 1], (after - 1, after)
        weight = (value - start) / (stop - start)
        sums = [np.append(0.0, np.cumsum(self._rows._masses[row])) for row in pair]
        tables = [each / each[-1] for each in sums]
        shares = np.union1d(*tables)
        first, second = map(self._both_sides, pair, tables, [shares] * 2)
        x = ((1 - weight) * first + weight * second).clip(*np.sort([first, second], axis=0))
        return np.maximum.accumulate(x), np.diff(np.repeat(shares, 2))

    def _both_sides(self, row: int, table: Floats, shares: Floats) -> Floats:
        """Return the least and the largest x of one row at each share, in turn."""
        x = self._rows._x[row % len(self._rows._x)]
        least, after = (np.searchsorted(table, shares, side) for side in ("left", "right"))
        listed = np.column_stack([x[least], x[after - 1]])
        between = self._rows.ppf(shares, row)
        return np.where((least < after)[:, None], listed, between[:, None]).ravel()

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        own: dict[str, NDArray[Any]] = {
            "names": names_to_array(list(self.params)),
            "grid": self._grid,
        }
        return own | with_prefix("rows", self._rows._to_arrays())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        rows = RowFamily._from_arrays(under_prefix("rows", arrays))
        names = names_from_array(stored(arrays, "names", 1, np.uint8))
        if len(names) != 1 or rows._discrete:
            raise ValueError("only rows with a density can stand at the values of one parameter")
        return cls._assemble(rows, names[0], stored(arrays, "grid", 1))


def _check_grid(rows: RowFamily, name: str, grid: Floats) -> None:
    count = len(rows._masses)
    if grid.size != count or count < 2:
        raise ValueError(
            f"params needs a value of {name} for each row, and at least two rows, but has "
            f"{grid.size:,} values for {count:,} rows; transpose the table if its columns are meant"
        )
    with np.errstate(all="ignore"):
        steps = np.diff(grid)
    if not (rising := (steps > 0) & (steps < np.inf)).all():
        at = int(np.argmin(rising)) + 1
        raise ValueError(
            f"{name} must rise from row to row by finite steps, but {name}[{at}] is {grid[at]}, "
            f"after {grid[at - 1]}; sort the rows by {name}, and drop repeats"
        )
    if rows._empty is not None:
        row = int(np.argmax(rows._empty))
        raise ValueError(
            f"row {row}, at {name}={grid[row]:g}, has no mass, so nothing can be interpolated "
            "beside it; drop that row"
        )
