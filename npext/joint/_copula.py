"""A table's own marginals, joined by a learned copula."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._arrays import frozen, under_prefix, with_prefix
from .._native import ffi
from ..distribution import FLOATS, INTEGERS, Distribution, Report
from ._copula_given import KnownCells
from ._copula_map import MOST_COLUMNS, CopulaMap, numbered_parts
from ._given import Conditional, Given
from ._joint import Joint
from ._shares import Rounding

# A block of this many cells stays in the cache.
_BLOCK_CELLS = 1 << 15
# A block of this many rows repays loading a column's tables into the cache.
_FEWEST_BLOCK_ROWS = 1984


class CopulaDistribution(Joint):
    """The distribution of a table's rows. `from_data` makes it."""

    _kind = "copula"
    _copula: CopulaMap
    _tables: Any

    @classmethod
    def _assemble(
        cls, marginals: Sequence[Distribution], copula: CopulaMap, report: Report
    ) -> Self:
        whole = all(marginal._law.integer for marginal in marginals)
        return cls._blank(
            dimension=len(marginals),
            marginals=tuple(marginals),
            report=report,
            _bounds=frozen([marginal.support() for marginal in marginals]),
            _block_rows=max(_BLOCK_CELLS // len(marginals), _FEWEST_BLOCK_ROWS),
            _dtypes=INTEGERS if whole and not copula.draws_missing_cells() else FLOATS,
            _copula=copula,
            _tables=ffi.new("npext_table *[]", [marginal._table.native for marginal in marginals]),
        )

    def _map(self, uniforms: Floats) -> Floats:
        return self._copula(uniforms, self._tables)

    @cached_property
    def _known_cells(self) -> KnownCells:
        return KnownCells(self._copula, self.marginals, self.report.details.get("size", 1))

    def _conditional(
        self, given: Given, roundings: Mapping[int, Rounding] | None = None
    ) -> Conditional:
        return self._known_cells.conditional(given, self._tables, roundings or {})

    def _log_density(self, rows: Floats) -> Floats:
        return self._known_cells.log_density(rows)

    def _fits_float32(self) -> bool:
        return all(marginal._fits_float32 for marginal in self.marginals)

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = with_prefix("copula", self._copula.to_arrays())
        for index, marginal in enumerate(self.marginals):
            arrays |= with_prefix(f"marginal.{index}", marginal._to_arrays())
        return arrays | with_prefix("report", self.report.to_arrays())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        parts = numbered_parts("marginal", arrays, MOST_COLUMNS)
        marginals = list(map(Distribution._from_arrays, parts))
        with np.errstate(all="ignore"):
            copula = CopulaMap.from_arrays(len(marginals), under_prefix("copula", arrays))
        return cls._assemble(marginals, copula, Report.from_arrays(under_prefix("report", arrays)))
