"""A histogram or a table of densities on a grid, drawn exactly."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, pointer, stored, under_prefix, with_prefix
from .._errors import ignore_underflow
from .._law import Cells, Law
from .._native import ffi, lib
from ..distribution import Distribution, Report, compile_law
from ._given import Conditional, Given, as_rows, part_of, require_drawn, require_within
from ._joint import Joint

MOST_LINEAR_AXES: int = lib.NPEXT_GRID_MOST_LINEAR
# Each order of the axes that is kept for given columns takes as much memory as the grid itself.
_KEPT_ORDERS = 4


class GridDistribution(Joint):
    """Each column is drawn by inversion, given those before it.

    `values` has either the mass of each bin, or the density at each node, with a multilinear one
    between them. `from_histogram` and `from_table` make it.
    """

    _kind = "grid"
    _axes: tuple[Floats, ...]
    _values: Floats
    _leading: list[Floats]  # the values of the grid of the first 0, 1, 2 ... axes
    _native: Any

    @classmethod
    @ignore_underflow
    def _assemble(cls, axes: Sequence[Floats], values: Floats, report: Report) -> Self:
        """Check and take the parts. The axes rise, and the values are at most 1."""
        nodes = tuple(x.size for x in axes)
        linear = values.shape == nodes and len(axes) <= MOST_LINEAR_AXES
        if not (values.size and (linear or values.shape == tuple(n - 1 for n in nodes))):
            raise ValueError("the values do not fit the axes")
        with np.errstate(all="ignore"):
            if not all((np.diff(x) >= 0).all() and 0 < x[-1] - x[0] < np.inf for x in axes):
                raise ValueError("each axis must rise over a finite range")
        if not (values.min() >= 0 and values.max() <= 1):
            raise ValueError("the values must lie between 0 and 1")

        axes, values = tuple(frozen(x.copy()) for x in axes), frozen(values.copy())
        tables, marginal, leading = [], values, [values]
        for x in reversed(axes):
            masses = marginal
            if linear:
                masses = (marginal[..., :-1] + marginal[..., 1:]) * (np.diff(x) / (x[-1] - x[0]))
            # A running sum has the same order on every CPU, so the draws have the same bits.
            sums = np.zeros((*masses.shape[:-1], x.size))
            np.cumsum(masses, axis=-1, out=sums[..., 1:])
            tables.append(
                [x.size, pointer(x), pointer(sums), pointer(marginal) if linear else ffi.NULL]
            )
            marginal = sums[..., -1].copy()
            leading.insert(0, marginal)
        if not marginal > 0:
            raise ValueError("the grid has no mass; give a positive value in a cell of some width")
        return cls._blank(
            dimension=len(axes),
            report=report,
            _bounds=frozen([x[[0, -1]] for x in axes]),
            _axes=axes,
            _values=values,
            _leading=leading,
            _tables=tables,  # keeps alive what the struct points to
            _native=ffi.new("npext_grid_axis[]", tables[::-1]),
        )

    def _map(self, uniforms: Floats) -> Floats:
        lib.npext_grid_map(self._native, self.dimension, 0, len(uniforms), pointer(uniforms))
        return uniforms

    def _heights(self, rows: Floats) -> Floats:
        """Return the density of as many first axes as the rows have, as grid.h scales it."""
        (count, width), heights = rows.shape, np.empty(len(rows))
        values = pointer(self._leading[width])
        lib.npext_grid_density(self._native, width, values, count, pointer(rows), pointer(heights))
        return heights

    def _log_density(self, rows: Floats) -> Floats:
        low, high = self._bounds.T
        inside = rows.clip(low, high, order="C")
        logs = np.log(self._heights(inside)) - np.log(self._leading[0]) - np.log(high - low).sum()
        logs[(inside != rows).any(axis=1)] = -np.inf
        return np.where(np.isnan(rows).any(axis=1), np.nan, logs)

    @cached_property
    def _reordered(self) -> Callable[[tuple[int, ...]], Self]:
        """A function that returns the same grid with its axes in another order."""
        axes, values, report, assemble = self._axes, self._values, self.report, self._assemble
        return lru_cache(_KEPT_ORDERS)(
            lambda order: assemble([axes[i] for i in order], values.transpose(order), report)
        )

    def _conditional(self, given: Given) -> Conditional:
        require_within(given, self._bounds)
        order = (*given, *(axis for axis in range(self.dimension) if axis not in given))
        grid = self if order == tuple(range(self.dimension)) else self._reordered(order)
        known = as_rows(list(given.values()))
        require_drawn(grid._heights(known) > 0, list(given))

        def draw(uniforms: Floats, part: slice) -> Floats:
            rows = uniforms.take(order, axis=1)
            rows[:, : len(given)] = part_of(known, part)
            lib.npext_grid_map(grid._native, self.dimension, len(given), len(rows), pointer(rows))
            return rows.take(np.argsort(order), axis=1)

        return Conditional(draw, self._block_rows)

    @ignore_underflow
    def _find_marginals(self) -> tuple[Distribution, ...]:
        return tuple(
            compile_law(Law([self._marginal_cells(axis)]), self.report.method)
            for axis in range(self.dimension)
        )

    def _marginal_cells(self, axis: int) -> Cells:
        x, values = self._axes[axis], np.moveaxis(self._values, axis, 0)
        has_width = np.diff(x) > 0
        if len(values) < x.size:
            return Cells.flat(np.unique(x), values.reshape(len(values), -1).sum(axis=1)[has_width])
        for other in reversed(self._axes[:axis] + self._axes[axis + 1 :]):
            values = np.trapezoid(values, (other - other[0]) / np.ptp(other))
        return Cells.linear(np.unique(x), np.column_stack([values[:-1], values[1:]])[has_width])

    def _summary(self) -> str:
        return " by ".join(str(x.size - 1) for x in self._axes) + " cells"

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = {f"axis.{index}": x for index, x in enumerate(self._axes)}
        return arrays | {"values": self._values} | with_prefix("report", self.report.to_arrays())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        dimension = max(len(under_prefix("axis", arrays)), 2)
        axes = [stored(arrays, f"axis.{index}", 1) for index in range(dimension)]
        report = Report.from_arrays(under_prefix("report", arrays))
        return cls._assemble(axes, stored(arrays, "values", dimension), report)
