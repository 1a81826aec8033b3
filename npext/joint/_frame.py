"""A joint distribution that remembers the names and types of the frame that it was learned from."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats, as_reals
from .._arrays import stored, under_prefix, with_prefix
from .._frames import Schema, as_frame, as_numbers, column_numbers, frame_columns, is_frame
from ..distribution import Distribution
from ._copula import CopulaDistribution
from ._given import Conditional, Given
from ._joint import Joint
from ._network import NetworkDistribution
from ._shares import Rounding

_NUMBERS: tuple[type[Joint], ...] = (CopulaDistribution, NetworkDistribution)


class FrameDistribution(Joint):
    """The distribution of a data frame's rows. `from_data` makes it.

    `sample` gives numbers: a category's code, seconds for a date or a duration, and NaN for a
    missing cell. `sample_frame` gives the frame's own types.
    """

    _kind = "frame"
    _numbers: Joint
    _schema: Schema

    @classmethod
    def _assemble(cls, numbers: Joint, schema: Schema) -> Self:
        if len(schema.columns) != numbers.dimension:
            raise ValueError("the names and types do not fit the columns")
        shared = ("dimension", "report", "_bounds", "_block_rows", "_dtypes")
        attributes = {name: getattr(numbers, name) for name in shared}
        return cls._blank(_numbers=numbers, _schema=schema, **attributes)

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The names of the columns."""
        return self._schema.names()

    def _map(self, uniforms: Floats) -> Floats:
        return self._numbers._map(uniforms)

    def _draw_source(self, rng: np.random.Generator, room: Floats) -> None:
        self._numbers._draw_source(rng, room)

    def _map_source(self, source: Floats) -> Floats:
        return self._numbers._map_source(source)

    @cached_property
    def _coarse_roundings(self) -> dict[int, Rounding]:
        roundings = {
            index: Rounding(grid.origin / grid.per_unit, grid.step / grid.per_unit)
            for index, column in enumerate(self._schema.columns)
            if (grid := column.grid)
        }
        return {j: one for j, one in roundings.items() if one.is_coarse(self.marginals[j]._law)}

    def _conditional(self, given: Given) -> Conditional:
        if isinstance(self._numbers, CopulaDistribution):
            return self._numbers._conditional(given, self._coarse_roundings)
        return self._numbers._conditional(given)

    def _log_density(self, rows: Floats) -> Floats:
        return self._numbers._log_density(rows)

    def _find_marginals(self) -> tuple[Distribution, ...]:
        return self._numbers.marginals

    def _fits_float32(self) -> bool:
        return self._numbers._fits_float32()

    def _check_for_frame(self, given: Mapping[int, Any]) -> None:
        for index, values in given.items():
            if self._schema.columns[index].grid is not None:
                column_numbers(self._schema, index, values)

    def _as_frame(self, rows: NDArray[Any], given: Mapping[int, Any]) -> Any:
        return as_frame(self._schema, rows, self._bounds, given)

    def _as_numbers(self, index: int, values: Any, unknown: float | None = None) -> Floats:
        # `sample` does not round, and must take its own numbers back.
        is_float = isinstance(values, float) or getattr(values, "dtype", None) == np.float64
        if is_float and self._schema.columns[index].levels is None:
            return as_reals(values, f"the values of column {self.columns[index]!r}")
        return column_numbers(self._schema, index, values, unknown)

    def _as_texts(self, index: int, numbers: Floats) -> list[str]:
        column = self._schema.columns[index]
        if column.grid is not None:
            with suppress(ImportError):  # The numbers will do where the frame's library is absent.
                alone = replace(self._schema, columns=(column,))
                frame = as_frame(alone, numbers[:, None], self._bounds[[index]])
                return list(map(str, frame_columns(frame)[0][1]))
        return super()._as_texts(index, numbers)

    def _as_rows(self, data: Any) -> Floats:
        return as_numbers(self._schema, data) if is_frame(data) else super()._as_rows(data)

    def _labels(self, index: int) -> Sequence[str] | None:
        return list(map(str, self._schema.columns[index].values())) or None

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = with_prefix(self._numbers._kind, self._numbers._to_arrays())
        return arrays | {"schema": np.frombuffer(self._schema.to_json().encode(), np.uint8)}

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        schema = Schema.from_json(stored(arrays, "schema", 1, np.uint8).tobytes())
        for kind in _NUMBERS:
            if part := under_prefix(kind._kind, arrays):
                return cls._assemble(kind._from_arrays(part), schema)
        raise ValueError("the distribution of the frame's numbers is missing")
