"""A joint density, learned as a chain of conditional distributions."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, stored, under_prefix, with_prefix
from ..distribution import Report
from ._chain_slices import Chain
from ._given import Conditional, Given, as_rows, part_of, require_drawn, require_within
from ._joint import Joint


class ChainDistribution(Joint):
    """Each column is drawn by inversion, given those before it. `from_density` makes it."""

    _kind = "chain"
    _chain: Chain

    @classmethod
    def _assemble(cls, chain: Chain, report: Report) -> Self:
        bounds = frozen(chain.bounds())
        return cls._blank(dimension=chain.dimension, report=report, _bounds=bounds, _chain=chain)

    def _map(self, uniforms: Floats) -> Floats:
        return self._chain.map(uniforms)

    @cached_property
    def _edge_widths(self) -> Floats:
        """The outermost nodes stop short of the domain's ends, by less than the tolerance allows.

        So that the ends themselves can be given, a value this near to those nodes counts as inside.
        """
        quartiles = self._map(np.repeat([[0.25], [0.5], [0.75]], self.dimension, axis=1))
        return np.asarray(self.report.details.get("tol", 0) * np.ptp(quartiles, axis=0))

    def _off_the_edges(self, values: Floats, axis: int) -> Floats:
        """Move the values that are on an edge just inside it."""
        (low, high), width = self._bounds[axis], self._edge_widths[axis]
        inner = values.clip(low + width, high - width)
        return np.where(np.abs(inner - values) <= 2 * width, inner, values)

    def _log_density(self, rows: Floats) -> Floats:
        rows = as_rows([self._off_the_edges(values, axis) for axis, values in enumerate(rows.T)])
        inside = ((rows >= self._bounds[:, 0]) & (rows <= self._bounds[:, 1])).all(axis=1)
        logs = np.where(np.isnan(rows).any(axis=1), np.nan, -np.inf)
        logs[inside] = self._chain.unmap(rows.compress(inside, axis=0))
        return logs

    def _conditional(self, given: Given) -> Conditional:
        if list(given) != list(range(len(given))):
            order = [*given, *(axis for axis in range(self.dimension) if axis not in given)]
            raise ValueError(
                "a joint density can be given only its first variables, since each is learned "
                f"given those before it, but given has {list(given)}; reorder the variables of the "
                f"density and of its domain to {order}, and learn it again"
            )
        given = {axis: self._off_the_edges(values, axis) for axis, values in given.items()}
        require_within(given, self._bounds)
        known = as_rows(list(given.values()))
        require_drawn(self._chain.unmap(known) > -np.inf, list(given))

        def draw(uniforms: Floats, part: slice) -> Floats:
            uniforms[:, : len(given)] = part_of(known, part)
            return self._chain.map(uniforms)

        return Conditional(draw, self._block_rows)

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = self._chain.arrays | {"dimension": np.array(self.dimension, np.int64)}
        return arrays | with_prefix("report", self.report.to_arrays())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        chain = Chain.from_arrays(int(stored(arrays, "dimension", 0, np.int64)), arrays)
        return cls._assemble(chain, Report.from_arrays(under_prefix("report", arrays)))
