"""A histogram or a table of densities on a grid, drawn exactly."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, pointer, stored, under_prefix, with_prefix
from .._errors import ignore_underflow
from .._native import ffi, lib
from ..distribution import Report
from ._joint import Joint

MOST_LINEAR_AXES: int = lib.NPEXT_GRID_MOST_LINEAR


class GridDistribution(Joint):
    """Each column is drawn by inversion, given those before it.

    `values` has either the mass of each bin, or the density at each node, with a multilinear one
    between them. `from_histogram` and `from_table` make it.
    """

    _kind = "grid"
    _axes: tuple[Floats, ...]
    _values: Floats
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
        tables, marginal = [], values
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
        if not marginal > 0:
            raise ValueError("the grid has no mass; give a positive value in a cell of some width")
        return cls._blank(
            dimension=len(axes),
            report=report,
            _bounds=frozen([x[[0, -1]] for x in axes]),
            _axes=axes,
            _values=values,
            _tables=tables,  # keeps alive what the struct points to
            _native=ffi.new("npext_grid_axis[]", tables[::-1]),
        )

    def _map(self, uniforms: Floats) -> Floats:
        lib.npext_grid_map(self._native, self.dimension, len(uniforms), pointer(uniforms))
        return uniforms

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
